"""The distribution of a year's total of claims, by the fast Fourier transform.

A claim is split between its two neighbours on a lattice, which keeps its mean. Claims beyond the lattice are
left out, since they cannot be part of a total on it. The transform is twice as long as the lattice and is
tilted exponentially, so that even a tail with no mean does not wrap around.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import fft

from tailscope.checks import Floats
from tailscope.pricing.claims import ClaimDistribution
from tailscope.pricing.counts import Counts
from tailscope.pricing.terms import Layer

TILT = 20.0  # what wraps around shrinks by exp(-20), and rounding errors grow by at most exp(10)
HIGHEST_LEVEL = 1 - 1e-6
_POINTS = 8192
_MOST_POINTS = 2**19
_ADDED_VARIANCE = 0.002  # the share that the lattice may add to the variance of the total
_CELLS = 16384
_CELLS_IN_LAYER = 2048
_SLACK = 1e-9


@dataclass(frozen=True, eq=False)
class Outcomes:
    """Ascending amounts and their chances, which stand for one claim or for a part of it."""

    amounts: Floats = field(repr=False)
    chances: Floats = field(repr=False)


def outcomes_of(
    claim: ClaimDistribution, counts: Counts, layers: Sequence[Layer] = (), *, only_within: bool = False
) -> Outcomes:
    """Thin cells of claim size, each at its exact mean. None straddles the end of a layer."""
    rarest = 1e-9 / max(counts.mean, 1.0)
    parts = [np.zeros(1), claim.inverse_survival(np.geomspace(1, rarest, _CELLS))]
    for layer in layers:
        last = layer.top if layer.top < math.inf else 2 * layer.retention
        parts.append(np.linspace(layer.retention, last, _CELLS_IN_LAYER + 1))
    edges = np.concatenate(parts)
    if only_within:
        edges = edges[(edges >= layers[0].retention) & (edges <= layers[-1].top)]
    edges = np.unique(edges[np.isfinite(edges)])
    above = claim.survivals(edges)
    chances, widths = np.maximum(-np.diff(above), 0.0), np.diff(edges)
    excess = np.diff(claim.limited_means(edges)) - widths * above[1:]
    inside = edges[:-1] + np.clip(excess / np.where(chances > 0, chances, 1.0), 0.0, widths)
    return Outcomes(np.r_[edges[0], inside, edges[-1]], np.r_[1 - above[0], chances, above[-1]])


def on_lattice(steps: Floats, chances: Floats, size: int) -> Floats:
    """The chance of each of `size` points, less 1 at the first. `steps` are the amounts, in lattice steps."""
    below = np.minimum(steps, size).astype(int)
    upper = chances * np.minimum(steps - below, 1.0)
    masses = np.bincount(below, chances - upper, size + 2) + np.bincount(below + 1, upper, size + 2)
    masses[0] = -masses[1:].sum()
    return masses[:size]


def tilt_of(size: int) -> Floats:
    return np.exp(-TILT / (2 * size) * np.arange(size))


def compound(changes: Floats, counts: Counts, skipped: int = 0) -> Floats:
    """The chances of a total at each point after those `skipped`, from a claim `on_lattice` in each row."""
    size = changes.shape[-1]
    tilt = tilt_of(size)
    exponent = counts.log_generating(fft.rfft(changes * tilt, 2 * size))
    if skipped:
        exponent += skipped * (TILT + 2j * np.pi * np.arange(size + 1)) / (2 * size)
    return fft.irfft(np.exp(exponent), 2 * size)[..., :size] / tilt


@dataclass(frozen=True)
class _Bulk:
    """An ordinary year: its claims are capped at a size that a year passes about once."""

    cap: float
    mean: float
    variance: float
    claims: float  # those that add anything


@dataclass(frozen=True, eq=False)
class YearTotal:
    """The sum of a year's claims. Multiples of `unit`, such as a layer's limit, fall on the lattice."""

    claim: Outcomes
    counts: Counts
    unit: float = math.inf

    def quantiles(self, levels: Floats) -> Floats:
        """Each comes from the finest lattice that reaches it."""
        bulk, quantiles = self._bulk, np.zeros(levels.size)
        waiting = levels > 1 - self.counts.chance_of_any(bulk.claims / self.counts.mean)
        top = bulk.mean + 8 * math.sqrt(bulk.variance) + bulk.cap
        while waiting.any():
            totals, chances = self._lattice(top)
            places = np.searchsorted(np.maximum.accumulate(np.cumsum(chances)), levels - _SLACK)
            reached = waiting & (places < totals.size)
            quantiles[reached] = totals[places[reached]]
            waiting &= ~reached
            top = self._start + 4 * (top - self._start)
        return quantiles

    def survival(self, amount: float, or_equal: bool = False) -> float:
        """The chance of a year above this amount."""
        if amount < self._start or (amount == 0 and or_equal):
            return 1.0
        if amount == 0:
            return self.counts.chance_of_any(self._bulk.claims / self.counts.mean)
        if amount > self._end:
            return 0.0
        totals, chances = self._lattice(amount)
        within = totals < amount * (1 - _SLACK) if or_equal else totals <= amount * (1 + _SLACK)
        return float(np.clip(1 - chances[within].sum(), 0.0, 1.0))

    def limited_moments(self, cap: float) -> tuple[float, float]:
        """The mean and the mean square of the lesser of the total and a finite cap."""
        cap = min(cap, self._end)
        if cap <= self._start:
            return cap, cap**2
        totals, chances = self._lattice(cap)
        capped = np.minimum(totals, cap)
        return float(cap - chances @ (cap - capped)), float(cap**2 - chances @ (cap**2 - capped**2))

    @cached_property
    def _bulk(self) -> _Bulk:
        amounts, chances = self.claim.amounts, self.claim.chances
        adding = min(float(chances[amounts > 0].sum()), 1.0)
        if adding == 0:
            return _Bulk(0.0, 0.0, 0.0, 0.0)
        from_top = np.searchsorted(np.cumsum(chances[::-1]), min(1 / self.counts.mean, adding / 2))
        cap = float(amounts[-1 - from_top])
        capped = np.minimum(amounts, cap)
        mean = float(chances @ capped)
        variance = self.counts.variance_of_total(mean, float(chances @ capped**2))
        return _Bulk(cap, self.counts.mean * mean, variance, self.counts.mean * adding)

    @property
    def _start(self) -> float:
        """No year is better than this, so the lattice of a large book need not begin at zero."""
        bulk = self._bulk
        return max(bulk.mean - 8 * math.sqrt(bulk.variance) - bulk.cap, 0.0)

    @cached_property
    def _end(self) -> float:
        """No year is worse than this."""
        amounts, chances = self.claim.amounts, self.claim.chances
        largest, mean = float(amounts[chances > 0].max()), self.counts.mean * float(chances @ amounts)
        return mean * (2 + 40 * self.counts.cv**2) + 40 * largest

    def _lattice(self, top: float) -> tuple[Floats, Floats]:
        """Totals up to at least `top`, and their chances."""
        bulk, width = self._bulk, max(top - self._start, 1e-6 * top)
        allowed = _ADDED_VARIANCE * max(bulk.variance, (width / 20) ** 2)
        fine_enough = max(allowed / bulk.mean, 2 * math.sqrt(allowed / bulk.claims))
        step = max(min(width / _POINTS, fine_enough), width / _MOST_POINTS)
        if step < self.unit < math.inf:
            step = self.unit / math.ceil(self.unit / step)
        skipped, size = int(self._start / step), fft.next_fast_len(int(width / step) + 3, real=True)
        claim = on_lattice(self.claim.amounts / step, self.claim.chances, size)
        return step * (skipped + np.arange(size)), compound(claim, self.counts, skipped)
