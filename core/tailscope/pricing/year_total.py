"""The distribution of a year's total, on a ladder of lattices: each figure comes from the finest one."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft

from tailscope.checks import Floats
from tailscope.pricing.claim_parts import LayerPart, Outcomes
from tailscope.pricing.counts import Counts
from tailscope.pricing.lattice import Lattice, compound

HIGHEST_LEVEL = 1 - 1e-6
_GROWTH = 8  # from one rung to the next
_LOWEST_RUNG = -4
_MOST_POINTS = 2**19
_ADDED_VARIANCE = 0.002  # the share that a lattice may add to the variance of the total
_NEGLIGIBLE = 1e-9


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
    part: Outcomes | LayerPart
    counts: Counts

    def quantiles(self, levels: Floats) -> Floats:
        year = self._ordinary
        quantiles = np.zeros(levels.size)
        positive = levels > 1 - year.chance_of_any
        quantiles[positive] = np.inf
        rung = 0
        while (beyond := np.isinf(quantiles)).any():
            quantiles[beyond] = self._lattice(rung).quantiles(levels[beyond])
            rung += 1
        for rung in range(-1, self._lowest_rung - 1, -1):
            if (within := positive & (quantiles < 0.9 * self._top(rung))).any():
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
        first = min(self._rung_for(4 * cap), 0)  # a mean needs fewer points than a quantile
        moments = self._lattice(first).limited_moments(min(cap, self._top(0)))
        for rung in range(
            1, self._rung_for(cap) + 1
        ):  # each adds only its own stretch, where it is fine enough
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
        margin = 8 * math.sqrt(variance) + claim.cap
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
        year = self._ordinary
        unit = self.part.unit
        # Splitting a claim x between points h apart adds a variance of at most x h, and at most h² / 4.
        allowed = _ADDED_VARIANCE * max(year.variance, (width / 20) ** 2)
        fine_enough = max(allowed / year.mean, 2 * math.sqrt(allowed / year.claims))
        step = max(min(width / self.part.points, fine_enough), width / _MOST_POINTS)
        per_unit = math.ceil(unit / step) if step < unit < 2 * width else 0  # whole limits fall on points
        if per_unit:
            step = unit / per_unit
        skipped = int(year.start / step)
        size = fft.next_fast_len(int(width / step) + 4, real=True)
        points = skipped + np.arange(size)
        chances = compound(self.part.on_lattice(step, size), self.counts, skipped)
        if per_unit:
            return Lattice(
                unit * (points / per_unit), chances, np.arange(-skipped % per_unit, size, per_unit)
            )
        return Lattice(step * points, chances, np.flatnonzero(points == 0))
