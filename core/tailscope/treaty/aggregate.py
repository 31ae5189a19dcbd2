"""The distribution of a year's total, by the fast Fourier transform on a ladder of lattices.

A claim is split between the two nearest points of a lattice, so as to keep its mean (Gerber, 1982). If φ is
the transform of its chances and N the number of claims, the total has the transform E[φ^N]. Claims beyond the
lattice are left out, since they cannot be part of a total on it.

A discrete transform wraps large totals around to small ones. So it is made twice as long as the lattice, and
the chances are tilted: multiplied by a falling exponential before it, and divided by that after it (Grübel
and Hermesmeier, 1999). Even a tail with no mean then does no harm.

No one lattice resolves both an ordinary year and the far tail. Rung 0 of the ladder spans the ordinary years,
each rung is wider than the one below, and a figure comes from the narrowest that reaches it.
"""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import fft

from tailscope.checks import Floats
from tailscope.claims.counts import Counts
from tailscope.treaty.claim_parts import LayerPart, Outcomes

HIGHEST_LEVEL = 1 - 1e-6  # far enough from 1 for the transform's errors not to move the quantile
_TILT = 20.0  # what wraps around shrinks by exp(-20), and rounding errors grow by at most exp(10)
_NEGLIGIBLE = 1e-9  # a chance; about exp(-20), so a smaller one may be only what wrapped around
_SLACK = 1e-9  # relative; puts an amount on the intended side of an atom, whatever the rounding

# These trade time against accuracy.
_GROWTH = 8  # in width, from one rung to the next
_LOWEST_RUNG = -4
_MOST_POINTS = 2**19
_ORDINARY_DEVIATIONS = 8  # the standard deviations that rung 0 spans on each side of the mean
_WELL_INSIDE = 0.9  # of a narrower lattice; a rough quantile nearer its end may really lie beyond it
_COARSER_FOR_MEAN = 4  # a mean needs fewer points than a quantile, so it can share a wider lattice
_ADDED_VARIANCE = 0.002  # the share that a lattice may add to the variance of the total
_DEVIATIONS_IN_WIDTH = 20  # on a wide rung, that variance is taken to grow with the width


def tilt_of(size: int) -> Floats:
    """exp(-θk) at each point k, where θ is `_TILT` over the length of the transform."""
    return np.exp(-_TILT / (2 * size) * np.arange(size))


def compound(changes: Floats, counts: Counts, skipped: int = 0) -> Floats:
    """The chances of a total at each point after those `skipped`.

    Each row of `changes` is a claim: its chance of each point from zero, less 1 at the first. Its transform
    is then φ - 1, which keeps its digits where few claims add anything. The tilted transform is taken at
    z = exp(-θ - 2πij / length), and dividing it by z^skipped moves the total down by that many points.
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
        """The mean and the mean square of the lesser of the total and the cap.

        E[min(S, c)^p] = c^p - Σ P(S = s) (c^p - s^p), over s below c. So no chance beyond the cap is needed.
        """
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
        """The distribution function, just before each point, just after it and at the end of its cell.

        An ordinary point has half of its chance in each half of its cell. At an atom each half holds no more
        than the neighbour's on that side, and the rest is a jump.
        """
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


@dataclass(frozen=True)
class _OrdinaryYear:
    """It sets the first rung, from `start` for `width`. No year at all lies below `start`."""

    chance_of_any: float
    claims: float  # that add anything
    mean: float
    variance: float
    start: float
    width: float


@dataclass(frozen=True, eq=False)
class YearTotal:
    """The sum of one `part` of every claim in a year."""

    part: Outcomes | LayerPart
    counts: Counts

    def quantiles(self, levels: Floats) -> Floats:
        """Up the ladder until each level is reached, and then down it to sharpen the small ones."""
        year = self._ordinary
        quantiles = np.zeros(levels.size)
        positive = levels > 1 - year.chance_of_any
        quantiles[positive] = np.inf
        rung = 0
        while (beyond := np.isinf(quantiles)).any():
            quantiles[beyond] = self._lattice(rung).quantiles(levels[beyond])
            rung += 1
        for rung in range(-1, self._lowest_rung - 1, -1):
            if (within := positive & (quantiles < _WELL_INSIDE * self._top(rung))).any():
                quantiles[within] = np.minimum(self._lattice(rung).quantiles(levels[within]), self._top(rung))
        return quantiles

    def survival(self, amount: float, or_equal: bool = False) -> float:
        """The chance of a year above this amount."""
        year = self._ordinary
        if amount < year.start or (amount == 0 and or_equal):
            return 1.0
        if amount == 0 or year.claims == 0:
            return year.chance_of_any
        chance = self._lattice(self._rung_for(amount)).survival(amount, or_equal)
        return min(chance, year.chance_of_any) if chance > _NEGLIGIBLE else 0.0

    def limited_moments(self, cap: float) -> Floats:
        """The mean and the mean square of the lesser of the total and a finite cap."""
        year = self._ordinary
        if year.claims == 0:
            return np.zeros(2)
        if cap <= year.start:
            return np.array([cap, cap**2])
        first = min(self._rung_for(_COARSER_FOR_MEAN * cap), 0)
        moments = self._lattice(first).limited_moments(min(cap, self._top(0)))
        # Each wider rung adds only its own stretch, where it is fine enough.
        for rung in range(1, self._rung_for(cap) + 1):
            low, high = self._top(rung - 1), min(cap, self._top(rung))
            if self._lattice(rung - 1).survival(low) < _NEGLIGIBLE:
                break
            moments += self._lattice(rung).limited_moments(high) - self._lattice(rung).limited_moments(low)
        return moments

    @cached_property
    def _ordinary(self) -> _OrdinaryYear:
        counts = self.counts
        claim = self.part.ordinary(counts.mean)
        mean = counts.mean * claim.mean
        variance = counts.variance_of_total(claim.mean, claim.square)
        margin = _ORDINARY_DEVIATIONS * math.sqrt(variance) + claim.cap
        start = max(mean - margin, 0.0)
        chance = counts.chance_of_any(claim.chance)
        claims = counts.mean * claim.chance
        return _OrdinaryYear(chance, claims, mean, variance, start, mean + margin - start)

    @property
    def _lowest_rung(self) -> int:
        """Smaller lattices help only where some years have few claims."""
        return _LOWEST_RUNG if self._ordinary.start == 0 else 0

    def _top(self, rung: int) -> float:
        return self._ordinary.start + self._ordinary.width * float(_GROWTH) ** rung

    def _rung_for(self, amount: float) -> int:
        widths = max((amount - self._ordinary.start) / self._ordinary.width, 1e-300)
        return max(math.ceil(math.log(widths, _GROWTH)), self._lowest_rung)

    @cached_property
    def _lattices(self) -> dict[int, Lattice]:
        return {}

    def _lattice(self, rung: int) -> Lattice:
        if rung not in self._lattices:
            self._lattices[rung] = self._made(self._top(rung) - self._ordinary.start)
        return self._lattices[rung]

    def _made(self, width: float) -> Lattice:
        """With the widest step that is fine enough, shortened so that whole limits fall on points."""
        year = self._ordinary
        unit = self.part.unit
        # Splitting a claim x between points h apart adds a variance of at most x h, and at most h² / 4.
        # Over a year these come to mean · h and claims · h² / 4. Either may be held to what is allowed.
        allowed = _ADDED_VARIANCE * max(year.variance, (width / _DEVIATIONS_IN_WIDTH) ** 2)
        fine_enough = max(allowed / year.mean, 2 * math.sqrt(allowed / year.claims))
        step = max(min(width / self.part.points, fine_enough), width / _MOST_POINTS)
        per_unit = math.ceil(unit / step) if step < unit < 2 * width else 0
        if per_unit:
            step = unit / per_unit
        skipped = int(year.start / step)
        size = fft.next_fast_len(int(width / step) + 4, real=True)  # spare points, so that it passes the top
        points = skipped + np.arange(size)
        chances = compound(self.part.on_lattice(step, size), self.counts, skipped)
        if per_unit:
            return Lattice(
                unit * (points / per_unit), chances, np.arange(-skipped % per_unit, size, per_unit)
            )
        return Lattice(step * points, chances, np.flatnonzero(points == 0))
