"""Doubts that the record raises about a model of next year's claims."""

from dataclasses import replace

import numpy as np
from scipy import special

from tailscope.cautions import Caution
from tailscope.checks import Floats
from tailscope.pricing import year_checks
from tailscope.pricing.by_year import years_named
from tailscope.pricing.claim_parts import outcomes_of
from tailscope.pricing.claims import ClaimDistribution
from tailscope.pricing.counts import Counts
from tailscope.pricing.experience import Experience
from tailscope.pricing.year_total import YearTotal
from tailscope.pricing.years import Years

_MATERIAL_CV = 0.2
_LEVEL = 0.01


def record_warnings(experience: Experience, claim: ClaimDistribution, counts: Counts) -> list[Caution]:
    years = experience.years
    claims = experience.claims.values
    if years is None:
        return []
    warnings = _years_differ(years, claims, claim.threshold, counts)
    if not counts.fixed:
        warnings += year_checks.trend_warnings(years, claims, claims > claim.threshold, "large claims")
        warnings += year_checks.late_report_warnings(years, claims >= 0)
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
    large = claims > max(threshold, claims[int(0.95 * claims.size)])
    tested = [years.counts(large)] if counts.fixed else [years.counts(), years.counts(large)]
    variations = [year_checks.rate_variation(years, yearly, counts.cv) for yearly in tested]
    if not any(each.p_value < _LEVEL and each.cv**2 > counts.cv**2 + _MATERIAL_CV**2 for each in variations):
        return []
    text = (
        "Large losses bunch in some years more than the model allows, so the capital is too low and the "
        "yearly chances too high."
    )
    return [Caution("years_differ", text + cure)]


def _contradiction(experience: Experience, claim: ClaimDistribution, counts: Counts) -> list[Caution]:
    """Each whole year is held against the model for a year with its own exposure."""
    years = experience.years
    assert years is not None
    totals = years.totals(experience.claims.values)[years.whole]
    shares = years.shares[years.whole]
    if totals.size < 3:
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
