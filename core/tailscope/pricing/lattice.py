"""The sum of a year's claims on a lattice, by the fast Fourier transform.

A claim is split between its two neighbouring points, which keeps its mean. Claims beyond the lattice are
left out, since they cannot be part of a total on it. The transform is twice as long as the lattice and is
tilted exponentially, so that even a tail with no mean does not wrap around.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import fft

from tailscope.checks import Floats
from tailscope.pricing.counts import Counts

_TILT = 20.0  # what wraps around shrinks by exp(-20), and rounding errors grow by at most exp(10)
_SLACK = 1e-9


def tilt_of(size: int) -> Floats:
    return np.exp(-_TILT / (2 * size) * np.arange(size))


def compound(changes: Floats, counts: Counts, skipped: int = 0) -> Floats:
    """The chances of a total at each point after those `skipped`.

    Each row of `changes` is a claim: its chance of each point from zero, less 1 at the first.
    """
    size = changes.shape[-1]
    tilt = tilt_of(size)
    exponent = counts.log_generating(fft.rfft(changes * tilt, 2 * size))
    if skipped:
        exponent += skipped * (_TILT + 2j * np.pi * np.arange(size + 1)) / (2 * size)
    return fft.irfft(np.exp(exponent), 2 * size)[..., :size] / tilt


@dataclass(frozen=True, eq=False)
class Lattice:
    """A point's chance is spread over its cell. An atom keeps what its neighbours do not explain."""

    totals: Floats = field(repr=False)
    chances: Floats = field(repr=False)
    atoms: np.ndarray = field(repr=False)  # positions, such as those of whole limits

    def limited_moments(self, cap: float) -> Floats:
        """The mean and the mean square of the lesser of the total and the cap."""
        below = np.searchsorted(self.totals, cap)
        totals, chances = self.totals[:below], self.chances[:below]
        return np.array([cap - chances @ (cap - totals), cap**2 - chances @ (cap**2 - totals**2)])

    def survival(self, amount: float, or_equal: bool = False) -> float:
        nudged = amount * (1 - _SLACK if or_equal else 1 + _SLACK)
        return float(np.clip(1 - np.interp(nudged, *self._knots), 0.0, 1.0))

    def quantiles(self, levels: Floats) -> Floats:
        """Infinite beyond the lattice."""
        amounts, below = self._knots
        return np.interp(levels, below, amounts, right=np.inf)

    @cached_property
    def _knots(self) -> tuple[Floats, Floats]:
        """The distribution function, just before each point, just after it and at the end of its cell."""
        halves = np.maximum(self.chances, 0.0) / 2
        atoms = self.atoms
        before = halves.copy()
        after = halves.copy()
        padded = np.concatenate([[0.0], halves, [np.inf]])
        before[atoms] = np.minimum(halves[atoms], padded[atoms])
        after[atoms] = np.minimum(halves[atoms], padded[atoms + 2])
        steps = np.column_stack([before, 2 * halves - before - after, after])
        half_step = (self.totals[1] - self.totals[0]) / 2
        amounts = self.totals[:, None] + np.array([0.0, 0.0, half_step])
        return amounts.ravel(), np.cumsum(steps)
