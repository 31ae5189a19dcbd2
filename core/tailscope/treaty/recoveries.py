"""What one layer recovers in a year, after its annual terms and for its share.

With S the year's total in the layer, D the annual deductible and C the annual cover, the recovery is
R = min(S, D + C) - min(S, D). So its moments need only those of S under a cap.
"""

import math
from dataclasses import dataclass
from functools import cached_property

from tailscope.checks import Floats
from tailscope.claims.counts import Counts
from tailscope.claims.distribution import ClaimDistribution
from tailscope.treaty.aggregate import YearTotal
from tailscope.treaty.claim_parts import LayerPart, outcomes_of
from tailscope.treaty.terms import Layer


@dataclass(frozen=True, eq=False)
class LayerYear:
    claim: ClaimDistribution
    counts: Counts
    layer: Layer

    @cached_property
    def mean(self) -> float:
        return self.layer.share * self._recovered(self.layer.annual_cover)

    @property
    def mean_kept(self) -> float:
        """What the annual terms hand back to the insurer."""
        if self.layer.annual_cover < math.inf:
            return self.layer.share * self._before_terms - self.mean
        return self.layer.share * self._limited(self.layer.aggregate_deductible)[0]

    @cached_property
    def premiums_paid(self) -> float:
        """The expected premium, reinstatements included, over the upfront premium."""
        paid_cover = self.layer.paid_cover
        return float(self.layer.premiums_paid(self._recovered(paid_cover))) if paid_cover else 1.0

    @cached_property
    def standard_deviation(self) -> float:
        """From E[R²] = E[min(S, D + C)²] - E[min(S, D)²] - 2 D E[R]."""
        layer = self.layer
        deductible = self.layer.aggregate_deductible
        if layer.annual_cover < math.inf:
            square = self._limited(deductible + layer.annual_cover)[1]
        else:
            per_claim = self._per_claim_square()
            if per_claim == math.inf:
                return math.inf
            variance = self.counts.variance_of_total(self._before_terms / self.counts.mean, per_claim)
            square = variance + self._before_terms**2
        mean = self.mean / layer.share
        square -= self._limited(deductible)[1] + 2 * deductible * mean
        return layer.share * math.sqrt(max(square - mean**2, 0.0))

    @cached_property
    def reach_probability(self) -> float:
        if self.layer.aggregate_deductible > 0:
            return self._total.survival(self.layer.aggregate_deductible)
        return self.counts.chance_of_any(self.claim.survival(self.layer.retention))

    @cached_property
    def exhaust_probability(self) -> float:
        layer = self.layer
        if layer.annual_cover < math.inf:
            return self._total.survival(layer.aggregate_deductible + layer.annual_cover, or_equal=True)
        return self.counts.chance_of_any(self.claim.survival(layer.top, or_equal=True))

    def quantiles(self, levels: Floats) -> Floats:
        return self.layer.share * self.layer.recovery(self._total.quantiles(levels))

    def survival(self, amount: float) -> float:
        whole = amount / self.layer.share
        if whole >= self.layer.annual_cover:
            return 0.0
        return 1.0 if whole < 0 else self._total.survival(self.layer.aggregate_deductible + whole)

    @cached_property
    def _before_terms(self) -> float:
        return self.counts.mean * self.claim.layer_mean(self.layer.retention, self.layer.top)

    @cached_property
    def _total(self) -> YearTotal:
        return YearTotal(LayerPart(self.claim, self.layer), self.counts)

    def _limited(self, cap: float) -> list[float]:
        return list(self._total.limited_moments(cap).tolist()) if cap else [0.0, 0.0]

    def _recovered(self, cover: float) -> float:
        """The mean of the year's total above the deductible, up to this cover."""
        deductible = self.layer.aggregate_deductible
        upper = self._limited(deductible + cover)[0] if cover < math.inf else self._before_terms
        return max(upper - self._limited(deductible)[0], 0.0)

    def _per_claim_square(self) -> float:
        if min(self.layer.top, self.claim.top) == math.inf:
            return self.claim.excess_square(self.layer.retention)
        claim = outcomes_of(self.claim, self.counts, [self.layer])
        return float(claim.chances @ self.layer.part_of(claim.amounts) ** 2)
