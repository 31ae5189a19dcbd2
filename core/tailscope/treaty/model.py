"""Next year's claims as estimated from a record, and the doubts that the record raises about them."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy import special

from tailscope.cautions import Caution, without
from tailscope.checks import Floats, check_number
from tailscope.claims import review
from tailscope.claims.adjustments import years_named
from tailscope.claims.counts import Counts
from tailscope.claims.distribution import ClaimDistribution
from tailscope.claims.exposure import Years
from tailscope.errors import InputError
from tailscope.tails.gpd_fit import GpdFit
from tailscope.treaty.aggregate import YearTotal
from tailscope.treaty.burning_cost import Experience
from tailscope.treaty.claim_parts import outcomes_of
from tailscope.treaty.uncertainty import ParameterDraws

_ROUNDING = 1e-12  # relative; an amount typed as the indexed reporting threshold is not below it
_LEVEL = 0.01  # of each test; strict, since several are run on every record
_MATERIAL_CV = 0.2  # of the yearly rate, beyond the model's; a large book shows even a harmless one clearly
_LARGE_QUANTILE = 0.95  # of the claims; those above it drive the capital
_FEWEST_YEARS = 3


@dataclass(frozen=True, eq=False)
class ClaimsModel:
    """One claim's distribution, the number of them in a year, and the record that both came from."""

    claim: ClaimDistribution = field(repr=False)
    counts: Counts
    experience: Experience = field(repr=False)
    draws: ParameterDraws | None = field(repr=False)
    fit: GpdFit | None = field(repr=False)  # unless the tail was given
    reporting_threshold: float = 0.0

    def with_tail(self, shape: float, scale: float) -> "ClaimsModel":
        """A what-if. It is no estimate, so it has no range."""
        return replace(self, claim=replace(self.claim, shape=shape, scale=scale), draws=None, fit=None)

    def is_like(self, other: "ClaimsModel") -> bool:
        def features(model: ClaimsModel) -> tuple[object, ...]:
            claim = model.claim
            return claim.threshold, claim.shape, claim.scale, claim.rate, claim.limit, model.counts

        return features(self) == features(other)

    @cached_property
    def warnings(self) -> tuple[Caution, ...]:
        of_fit = tail_warnings(self.fit.warnings) if self.fit else ()
        return (*of_fit, *record_warnings(self.experience, self.claim, self.counts))


def check_complete(amount: float, name: str, reporting_threshold: float) -> None:
    if reporting_threshold and check_number(amount, name) < reporting_threshold * (1 - _ROUNDING):
        raise InputError(
            f"The {name} lies below {reporting_threshold:,.7g}, the highest reporting threshold at today's "
            f"prices. Below that, some years lack claims. Raise the {name}."
        )


def tail_warnings(warnings: tuple[Caution, ...]) -> tuple[Caution, ...]:
    """Those that bear on a price. It judges its mean and the years for itself."""
    return without(warnings, "infinite_mean", "clustered", "trend", "sorted")


def record_warnings(experience: Experience, claim: ClaimDistribution, counts: Counts) -> list[Caution]:
    years = experience.years
    claims = experience.claims.values
    if years is None:
        return []
    warnings = _years_differ(years, claims, claim.threshold, counts)
    if not counts.fixed:
        warnings += review.trend_warnings(years, claims, claims > claim.threshold, "large claims")
        warnings += review.late_report_warnings(years, claims >= 0)
    if (empty := years.empty_ends).any() and not counts.fixed:
        warnings.append(
            Caution(
                "empty_years",
                f"There is no claim in {years_named(years.labels[empty].tolist())}, where many were due. "
                "Counting such years lowers the price. If the record does not cover them, leave them out of "
                "the period and the exposure.",
            )
        )
    return warnings + _contradiction(experience, claim, counts)


def _years_differ(years: Years, claims: Floats, threshold: float, counts: Counts) -> list[Caution]:
    cure = "" if counts.fixed else " Let the yearly rate vary more, and see how far they move."
    large = claims > max(threshold, claims[int(_LARGE_QUANTILE * claims.size)])
    tested = [years.counts(large)] if counts.fixed else [years.counts(), years.counts(large)]
    variations = [review.rate_variation(years, yearly, counts.cv) for yearly in tested]
    if not any(_exceeds_model(variation, counts) for variation in variations):
        return []
    text = (
        "Large losses bunch in some years more than the model allows, so the capital is too low and the "
        "yearly chances too high."
    )
    return [Caution("years_differ", text + cure)]


def _exceeds_model(variation: review.Variation, counts: Counts) -> bool:
    """Both beyond chance, and by enough to matter."""
    return variation.p_value < _LEVEL and variation.cv**2 > counts.cv**2 + _MATERIAL_CV**2


def _contradiction(experience: Experience, claim: ClaimDistribution, counts: Counts) -> list[Caution]:
    """Each whole year is held against the model for a year with its own exposure.

    If the model holds, the number of years beyond a quantile is binomial. One such year is never enough.
    """
    years = experience.years
    assert years is not None
    totals = years.totals(experience.claims.values)[years.whole]
    shares = years.shares[years.whole]
    if totals.size < _FEWEST_YEARS:
        return []
    outcomes = outcomes_of(claim, counts)
    worse = np.empty(totals.size)
    for share in np.unique(shares):
        year = YearTotal(outcomes, replace(counts, mean=experience.size * share))
        worse[shares == share] = [year.survival(total, or_equal=True) for total in totals[shares == share]]
    # Capped claims make the actual years look better than they were.
    better = np.ones(totals.size) if experience.n_censored else np.where(totals > 0, 1 - worse, 1.0)
    tests = (
        (worse < 0.005, 0.005, "passed its 1-in-200 year"),
        (np.minimum(worse, better) < 0.025, 0.05, "lie outside the range that should hold 95% of years"),
    )
    for beyond, chance, words in tests:
        if beyond.sum() > 1 and special.bdtrc(beyond.sum() - 1, totals.size, chance) < _LEVEL:
            return [
                Caution(
                    "years_contradict",
                    f"The actual years contradict the model: {beyond.sum()} of {totals.size} {words}. Do not "
                    "rely on the capital. Index the claims, give each year's exposure, or let the yearly "
                    "rate vary more.",
                )
            ]
    return []
