"""The net loss of a year when one layer has annual terms, by a Fourier transform in two dimensions.

With T the year's total outside the layer, S the total in it, D the annual deductible and C the annual cover,
the net loss is T + min(S, D) + max(S - D - C, 0), the last two for the layer's share. That is T + D,
corrected by the joint distribution of T and S for the years with S below D or above D + C.

One claim adds to both T and S. If φ is the transform of that pair of amounts, the year's pair has the
transform E[φ^N]. Each axis is doubled and tilted as in `aggregate`.
"""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import fft

from tailscope.checks import Floats
from tailscope.claims.counts import Counts
from tailscope.treaty.aggregate import HIGHEST_LEVEL, YearTotal, tilt_of
from tailscope.treaty.claim_parts import Outcomes
from tailscope.treaty.terms import Layer

# These trade time, which grows with their product, against accuracy.
_POINTS = 2048  # for T
_LAYER_POINTS = 192  # for S
# A quantile that is small beside its lattice is worked out again, on one that ends just above it.
_PASSES = 3
_COARSE_RATIO = 3  # of the lattice's top to the quantile
_FIRST_HEADROOM, _LATER_HEADROOM = 1.02, 1.05  # for the error in the figure that sets the top
_MANY_CLAIMS = 500  # a year; splitting each between points then adds too much variance
_FINER = 64  # times as many points, for those claims alone
# The lattices resolve no more claims a year than these.
MOST_CLAIMS = 50_000
MOST_CLAIMS_IN_LAYER = 50


@dataclass(frozen=True, eq=False)
class NetYear:
    claim: Outcomes
    outside: Floats = field(repr=False)  # the part of each outcome that no layer takes
    counts: Counts
    layer: Layer

    def quantiles(self, levels: Floats) -> Floats:
        quantiles = np.zeros(levels.size)
        waiting = np.ones(levels.size, bool)
        top = _FIRST_HEADROOM * self._ceiling(levels.max())
        for _ in range(_PASSES):
            if top == 0:
                break
            totals, below = self._distribution(top)
            quantiles[waiting] = totals[np.minimum(np.searchsorted(below, levels[waiting]), _POINTS - 1)]
            waiting &= quantiles < top / _COARSE_RATIO
            if not waiting.any():
                break
            top = _LATER_HEADROOM * float(quantiles[waiting].max()) + 2 * totals[1]
        return quantiles

    def survival(self, amount: float) -> float:
        below = self._distribution(max(amount, 1e-100))[1][-1] if amount >= 0 else 0.0
        return float(np.clip(1 - below, 0.0, 1.0))

    @cached_property
    def _inside(self) -> Floats:
        return self.layer.part_of(self.claim.amounts)

    @cached_property
    def _worst_in_layer(self) -> float:
        return self._quantile_of(self._inside, HIGHEST_LEVEL)

    def _quantile_of(self, amounts: Floats, level: float) -> float:
        total = YearTotal(Outcomes(amounts, self.claim.chances), self.counts)
        return float(total.quantiles(np.array([level]))[0])

    def _ceiling(self, level: float) -> float:
        """The net loss is at most the gross one, and at most T + D while the cover lasts."""
        layer = self.layer
        gross = self._quantile_of(self.claim.amounts, level)
        rarer = (1 + level) / 2  # half of the chance is left for running out of cover
        if layer.annual_cover < self._quantile_of(self._inside, rarer):
            return gross
        return min(gross, self._quantile_of(self.outside, rarer) + layer.share * layer.aggregate_deductible)

    def _distribution(self, top: float) -> tuple[Floats, Floats]:
        """Net losses up to `top`, and the chance of a year at or below each.

        Every year is first taken to keep D. Then the years with each total s below D are moved to keep s, and
        those above D + C to keep s - C. A year with s beyond the lattice has a net loss beyond `top`.
        """
        layer = self.layer
        totals = np.linspace(0, top, _POINTS)
        deductible = layer.aggregate_deductible
        exhaustion = layer.aggregate_deductible + layer.annual_cover
        worst = self._worst_in_layer
        changes = self._transform_outside(totals[1], np.ones(self.outside.size, bool))
        outside = self._cumulative(np.exp(self.counts.log_generating(changes)))

        def with_kept(below: Floats, kept: float) -> Floats:
            """From the chances of T at or below each point, those of T plus the kept part of the layer."""
            return np.interp(totals - layer.share * kept, np.r_[-totals[1], totals], np.r_[0.0, below])

        chances = with_kept(outside, deductible)
        if deductible > 0:
            for total, below in zip(*self._joint(totals[1], min(deductible, worst)), strict=True):
                chances += with_kept(below, min(total, deductible)) - with_kept(below, deductible)
        if exhaustion < worst:
            in_layer, joint = self._joint(totals[1], min(worst, exhaustion + top / layer.share))
            chances -= with_kept(outside - joint[in_layer <= exhaustion].sum(axis=0), deductible)
            for total, below in zip(in_layer, joint, strict=True):
                if total > exhaustion:
                    chances += with_kept(below, total - layer.annual_cover)
        return totals, np.maximum.accumulate(chances)

    def _joint(self, step: float, top: float) -> tuple[Floats, Floats]:
        """Totals in the layer up to `top`, and for each a row: its chance with T at or below each point."""
        layer_step = top / (_LAYER_POINTS - 1) or 1.0
        if layer_step < self.layer.limit < math.inf:  # whole limits fall on the lattice
            layer_step = self.layer.limit / math.floor(self.layer.limit / layer_step)
        reaching = self._inside > 0
        rows, columns = self._inside[reaching] / layer_step, self.outside[reaching] / step
        masses = _on_plane(rows, columns, self.claim.chances[reaching]) * tilt_of(_POINTS)
        tilt = tilt_of(_LAYER_POINTS)[:, None]
        changes = fft.rfft2(masses * tilt, (2 * _LAYER_POINTS, 2 * _POINTS))
        changes += self._transform_outside(step, ~reaching)  # these add nothing to S, so every row is alike
        transform = np.exp(self.counts.log_generating(changes))
        by_total = fft.ifft(transform, axis=0)[:_LAYER_POINTS] / tilt
        return layer_step * np.arange(_LAYER_POINTS, dtype=np.float64), self._cumulative(by_total)

    def _transform_outside(self, step: float, among: np.ndarray) -> np.ndarray:
        """φ - 1 for what these outcomes add to T.

        A finer lattice of the same width starts with the same frequencies, so its transform is cut to those.
        """
        finer = _FINER if self.counts.mean > _MANY_CLAIMS else 1
        size = finer * _POINTS
        masses = Outcomes(self.outside[among], self.claim.chances[among]).on_lattice(step / finer, size)
        return fft.rfft(masses * tilt_of(size), 2 * size)[: _POINTS + 1]

    @staticmethod
    def _cumulative(transform: np.ndarray) -> Floats:
        """From a tilted transform in T, the chance at or below each point."""
        return np.cumsum(fft.irfft(transform, 2 * _POINTS)[..., :_POINTS] / tilt_of(_POINTS), axis=-1)


def _on_plane(rows: Floats, columns: Floats, chances: Floats) -> Floats:
    """`Outcomes.on_lattice` in two dimensions: each chance is shared among the four corners of its cell."""
    masses = np.zeros((_LAYER_POINTS + 2, _POINTS + 2))
    rows, columns = np.minimum(rows, _LAYER_POINTS), np.minimum(columns, _POINTS)
    for down, row_share in enumerate((1 - rows % 1, rows % 1)):
        for right, column_share in enumerate((1 - columns % 1, columns % 1)):
            corner = rows.astype(int) + down, columns.astype(int) + right
            np.add.at(masses, corner, chances * row_share * column_share)
    masses[0, 0] -= chances.sum()
    return masses[:_LAYER_POINTS, :_POINTS]
