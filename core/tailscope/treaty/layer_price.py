"""A priced layer: its figures, and the doubts about them."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import pandas as pd

from tailscope.cautions import Caution
from tailscope.checks import Floats
from tailscope.claims import review
from tailscope.claims.distribution import ClaimDistribution
from tailscope.errors import InputError
from tailscope.progress import Progress, no_progress
from tailscope.treaty.model import ClaimsModel, check_complete
from tailscope.treaty.programme import Programme
from tailscope.treaty.recoveries import LayerYear
from tailscope.treaty.simulation import AnnualLosses
from tailscope.treaty.terms import Layer
from tailscope.treaty.uncertainty import LayerUncertainty

_FEW_CLAIMS = 5


@dataclass(frozen=True, eq=False)
class LayerPrice:
    """The result of `price_layer`. Figures are for one year, after the annual terms and for the share.

    Attributes
    ----------
    expected_loss, standard_deviation : float
        Of what the layer recovers.
    uncertainty : LayerUncertainty or None
        With `draws`: the `low`, `median` and `high` of the expected loss, which hold 95%.
    premium : float
        The loaded premium that is paid upfront. `expected_premium` adds that for reinstatements.
    premium_range : pair of float, or None
        With `draws`: the 95% range of `premium`.
    rate_on_line : float
        The upfront premium over the limit; NaN for an unlimited layer.
    burning_cost : float
        What the layer would have paid in an average year of the data; NaN for annual terms without dates.
    reach_probability : float
        The chance that the layer pays anything.
    exhaust_probability : float
        The chance that the year's cover is used up or, with no end to it, that a claim uses the whole limit.
    expected_per_claim : float
        Before the annual terms.
    claims_per_year, rate_cv : float
        The expected number of claims, and the coefficient of variation of the yearly rate.
    warnings : tuple of Caution
        Worked out when first read.
    """

    model: ClaimsModel = field(repr=False)
    layer: Layer
    loading: float

    def __post_init__(self) -> None:
        check_complete(self.layer.retention, "retention", self.model.reporting_threshold)

    @property
    def retention(self) -> float:
        return self.layer.retention

    @property
    def limit(self) -> float:
        return self.layer.limit

    @property
    def claim(self) -> ClaimDistribution:
        return self.model.claim

    @property
    def claims_per_year(self) -> float:
        return float(self.model.counts.mean)

    @property
    def rate_cv(self) -> float:
        return self.model.counts.cv

    @property
    def expected_per_claim(self) -> float:
        return self.layer.share * self.claim.layer_mean(self.retention, self.layer.top)

    @property
    def expected_loss(self) -> float:
        return self._year.mean

    @property
    def standard_deviation(self) -> float:
        return self._year.standard_deviation

    @property
    def expected_premium(self) -> float:
        return (1 + self.loading) * self.expected_loss

    @property
    def premium(self) -> float:
        return self.expected_premium / self._year.premiums_paid

    @property
    def rate_on_line(self) -> float:
        return self.premium / (self.layer.share * self.limit) if self.limit < math.inf else math.nan

    @property
    def burning_cost(self) -> float:
        return self.model.experience.burning_cost(self.layer, self.claims_per_year)

    @property
    def burning_premium(self) -> float:
        """The upfront premium that, with its reinstatements, would just have paid the burning cost."""
        return self.model.experience.burning_premium(self.layer, self.claims_per_year)

    @property
    def burning_cost_per_claim(self) -> float:
        return self.model.experience.per_claim(self.layer)

    @property
    def claims_in_layer(self) -> int:
        """In the data."""
        return self.model.experience.reaching(self.layer)

    @property
    def reach_per_claim(self) -> float:
        return self.claim.survival(self.retention)

    @property
    def exhaust_per_claim(self) -> float:
        return self.claim.survival(self.layer.top, or_equal=True)

    @property
    def reach_probability(self) -> float:
        return self._year.reach_probability

    @property
    def exhaust_probability(self) -> float:
        return self._year.exhaust_probability

    @cached_property
    def uncertainty(self) -> LayerUncertainty | None:
        """A range over many thresholds is stretched, if need be, to the estimate at this one."""
        spread = self._over_draws
        draws = self.model.draws
        estimate = self.expected_loss
        if spread is None or draws is None or not draws.across_thresholds:
            return spread
        return replace(spread, low=min(spread.low, estimate), high=max(spread.high, estimate))

    @property
    def premium_range(self) -> tuple[float, float] | None:
        if self._over_draws is None:
            return None
        low, high = ((1 + self.loading) * end for end in self._over_draws.pure_premium)
        return min(low, self.premium), max(high, self.premium)

    def annual_quantile(self, level: float, of: str = "ceded") -> float:
        """The "gross", "ceded" or "net" total that a year passes with chance 1 - level."""
        return self._alone.annual_quantile(level, of)

    def by_year(self) -> pd.DataFrame:
        """Each year's `claims` in the layer, their total `in_layer`, and what it would have `recovered`.

        The recovery is on `as_if`, the total scaled to next year's exposure.
        """
        if self.model.experience.years is None:
            raise InputError(
                "The losses have no dates, so they have no history by year. Choose a date column."
            )
        return self.model.experience.by_year(self.layer, self.claims_per_year)

    def programme(self, *others: LayerPrice) -> Programme:
        """This layer with others that were priced on the same claims."""
        if any(not self.model.is_like(other.model) for other in others):
            raise InputError("The layers of a programme must be priced on the same claims, tail and counts.")
        return Programme(self.model, (self.layer, *(other.layer for other in others)))

    def simulate(
        self,
        years: int = 100_000,
        *,
        uncertain: bool = False,
        seed: int = 0,
        progress: Progress = no_progress,
    ) -> AnnualLosses:
        """Totals of years: gross, ceded and net. With `uncertain`, their parameters come from the draws."""
        return self._alone.simulate(years, uncertain=uncertain, seed=seed, progress=progress)

    def cost_by_retention(self, retentions: Floats) -> pd.DataFrame:
        """The expected loss, its range and the burning cost at other retentions, before the annual terms."""
        rows = []
        for retention in retentions:
            moved = replace(self, layer=Layer(float(retention), self.limit, share=self.layer.share))
            spread = vars(moved.uncertainty) if moved.uncertainty else {}
            rows.append({"expected": moved.expected_loss, "burning": moved.burning_cost, **spread})
        return pd.DataFrame(rows, retentions)

    @cached_property
    def warnings(self) -> tuple[Caution, ...]:
        return (*self.own_warnings, *self.model.warnings)

    @cached_property
    def own_warnings(self) -> tuple[Caution, ...]:
        """Those that concern this layer, and not the claims under every layer."""
        doubts = (self._reach_doubt(), self._terms_doubt(), self._burning_doubt(), self._range_doubt())
        return (*filter(None, doubts), *self._missing_claims())

    @property
    def _year(self) -> LayerYear:
        return self._alone.layer_years[0]

    @cached_property
    def _alone(self) -> Programme:
        return self.programme()

    @cached_property
    def _over_draws(self) -> LayerUncertainty | None:
        draws = self.model.draws
        return draws.uncertainty(self.layer, self.model.counts) if draws else None

    def _reach_doubt(self) -> Caution | None:
        claim = self.claim
        if self.expected_loss == math.inf:
            return Caution(
                "infinite_mean",
                "The shape is 1 or more, so an unlimited layer has an infinite premium. Give it a limit.",
            )
        if self.retention >= claim.limit:
            return Caution(
                "layer_out_of_reach",
                "The retention is not below the policy limit, so the layer never pays. Lower it.",
            )
        if claim.rate == 0 and self.layer.top > claim.threshold:
            return Caution(
                "layer_out_of_reach",
                "No claim exceeds the threshold, so the estimate gives the tail no weight. Read the range.",
            )
        if self.expected_per_claim == 0:
            return Caution(
                "layer_out_of_reach",
                "The fitted tail ends below the retention. That end is an estimate: the cover is not free.",
            )
        if self.layer.aggregate_deductible > 0 and self.reach_probability < 1e-4:
            return Caution(
                "layer_out_of_reach",
                "Hardly any year passes the annual deductible, so the layer would almost never pay. Lower "
                "it.",
            )
        if self.claims_in_layer < _FEW_CLAIMS:
            return Caution(
                "few_claims_in_layer",
                f"Fewer than {_FEW_CLAIMS} claims in the data reach the layer. The price rests on the fitted "
                "tail, and the burning cost says little.",
            )
        return None

    def _terms_doubt(self) -> Caution | None:
        layer = self.layer
        if layer.aggregate_limit < layer.limit < math.inf:
            return Caution(
                "terms_conflict",
                "The annual limit is below the limit for one claim, so no claim can use the whole layer. "
                "Check both.",
            )
        if layer.reinstatements is None or math.inf in (layer.reinstatements, layer.aggregate_limit):
            return None
        if math.isclose(layer.aggregate_limit, (layer.reinstatements + 1) * layer.limit):
            return None
        return Caution(
            "terms_conflict",
            "The annual limit and the reinstatements give different amounts of cover for a year, and the "
            "smaller is priced. Leave one of them out.",
        )

    def _burning_doubt(self) -> Caution | None:
        if not self.premium < self.burning_premium * (1 - 1e-9):
            return None
        return Caution(
            "below_burning_cost",
            f"The loaded premium would have paid only {100 * self.premium / self.burning_premium:.3g}% of "
            "the burning cost. A reinsurer will ask why. Check the tail against the largest claims, or "
            "raise the loading.",
        )

    def _range_doubt(self) -> Caution | None:
        if (spread := self._over_draws) is None:
            return None
        if spread.high == math.inf > self.expected_loss:
            return Caution(
                "infinite_mean",
                "A shape of 1 or more cannot be ruled out, so the cost of unlimited cover has no top.",
            )
        if self.uncertainty != spread and not math.isclose(spread.low, spread.high, rel_tol=0.01):
            return Caution(
                "outside_average",
                "The expected loss at this threshold lies outside the range that the other thresholds "
                "support. Try another threshold.",
            )
        return None

    def _missing_claims(self) -> list[Caution]:
        experience = self.model.experience
        lowest = min(self.retention, self.claim.threshold)
        if experience.years is None or self.model.counts.fixed or self.model.reporting_threshold:
            return []
        return review.missing_claims_warnings(experience.years, experience.claims.values, lowest)
