"""The price of an excess-of-loss layer, which pays min(max(claim - retention, 0), limit) on every claim."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from tailscope.averaging.estimate import TailEstimate
from tailscope.checks import check_choice, check_count, check_positive
from tailscope.claims.adjustments import ByYear
from tailscope.claims.counts import Counts
from tailscope.claims.distribution import as_claims, fitted_claim
from tailscope.claims.exposure import Years, years_of_record
from tailscope.claims.review import estimated_rate_cv
from tailscope.errors import InputError
from tailscope.record import observed_time
from tailscope.tails.censoring import as_flags
from tailscope.treaty import uncertainty
from tailscope.treaty.burning_cost import Experience
from tailscope.treaty.layer_price import LayerPrice as LayerPrice
from tailscope.treaty.model import ClaimsModel, check_complete
from tailscope.treaty.terms import check_not_negative, checked_layer

COUNTS = ("poisson", "fixed")
MOST_RATE_CV = 5.0


def price_layer(
    losses: ArrayLike,
    threshold: float,
    retention: float,
    limit: float | None = None,
    *,
    shape: float | None = None,
    scale: float | None = None,
    draws: tuple[ArrayLike, ArrayLike] | TailEstimate | None = None,
    claims_per_year: float | None = None,
    counts: str = "poisson",
    loading: float = 0.2,
    policy_limit: float | None = None,
    seed: int = 0,
    censored: ArrayLike | None = None,
    reporting_threshold: float | None = None,
    exposure: ByYear | None = None,
    next_exposure: float | None = None,
    reported: ByYear | None = None,
    rate_cv: float | str = 0.0,
    aggregate_deductible: float = 0.0,
    aggregate_limit: float | None = None,
    reinstatements: float | None = None,
    reinstatement_rate: float = 1.0,
    share: float = 1.0,
) -> LayerPrice:
    """Price the layer `limit` in excess of `retention` for one year.

    Claims follow the data up to `threshold` and a generalised Pareto tail above it. With S the year's total
    in a layer of width L, an annual deductible D and K reinstatements at the rate r, the layer recovers
    R = min(max(S - D, 0), (K + 1) L). The upfront pure premium is E[R] / (1 + r E[min(R, K L)] / L).

    Parameters
    ----------
    losses : array_like
        The claims, at today's prices (see `adjust_claims`). Dates give the years. A gain counts as zero.
    threshold : float
        Where the fitted tail starts.
    retention : float
        The part of each claim that is kept before the layer pays.
    limit : float, optional
        The layer's width. Unlimited by default.
    shape, scale : float, optional
        The tail. By default its maximum-likelihood values.
    draws : TailEstimate or pair of arrays, optional
        Gives the price a range. The `estimate_tail` of the same claims includes the uncertainty in the
        threshold. A pair holds shapes and scales at `threshold`, from a posterior or a bootstrap.
    claims_per_year : float, optional
        The expected number of `losses` next year. By default from the dates and the exposure.
    counts : {"poisson", "fixed"}
        "fixed" suits a regular series, such as daily losses.
    loading : float
        The premium's margin over the expected loss: 0.2 is 20%.
    policy_limit : float, optional
        Caps each of next year's claims before the layer applies.
    seed : int
        For the draws of the claim rate.
    censored : array_like of bool, optional
        Which claims stopped at a policy limit. The price is then for claims at their full size.
    reporting_threshold : float, optional
        The size above which every year is complete: after indexing, the highest indexed reporting threshold.
        Smaller claims are left out, and neither `threshold` nor `retention` may be lower.
    exposure : mapping, optional
        The size of the business in every year of the period, those with no claim included.
    next_exposure : float, optional
        That of the year to be priced. By default the last year's.
    reported : mapping, optional
        By year, the share of its claims that has been reported so far. A year left out is complete.
    rate_cv : float or "auto"
        The coefficient of variation of the yearly claim rate. 0 makes years alike. "auto" estimates it
        from the whole years, and takes 0 unless they show it.
    aggregate_deductible : float
        The part of the year's total in the layer that is kept.
    aggregate_limit : float, optional
        The most that a year recovers.
    reinstatements : int, optional
        How often the limit can be restored. By default without end, and free.
    reinstatement_rate : float
        The share of the upfront premium that is due for restoring the whole limit; less for less.
    share : float
        The part of the layer that is placed. The amounts above are for the whole layer.

    Returns
    -------
    LayerPrice

    Examples
    --------
    >>> claims = ts.load_example("danish").losses
    >>> layer = ts.price_layer(
    ...     claims, 10, 25, 25, shape=0.5, scale=7, claims_per_year=197, loading=0, reinstatements=1
    ... )
    >>> round(layer.expected_loss, 2), round(layer.premium, 2), layer.annual_quantile(0.995)
    (27.12, 15.65, 50.0)
    """
    check_choice(counts, "kind of counts", COUNTS)
    layer = checked_layer(
        retention, limit, aggregate_deductible, aggregate_limit, reinstatements, reinstatement_rate, share
    )
    loading = check_not_negative(loading, "loading")
    claims = as_claims(losses)
    flags = as_flags(censored, claims.size)
    years = years_of_record(losses, exposure, reported)
    has_figures = exposure is not None or reported is not None
    if next_exposure is not None and (exposure is None or claims_per_year is not None):
        raise InputError("next_exposure needs the exposure by year, and takes the place of claims_per_year.")
    per_year = _claims_per_year(losses, claims_per_year, years if has_figures else None, next_exposure)

    lowest = check_not_negative(reporting_threshold or 0.0, "reporting threshold")
    check_complete(threshold, "threshold", lowest)
    complete = claims >= lowest
    if not complete.any():
        raise InputError("Every claim lies below the reporting threshold. Lower it.")
    claims = claims[complete]
    flags = None if flags is None else as_flags(flags[complete], claims.size)
    years = years and replace(years, of_claim=years.of_claim[complete])

    claim, fit = fitted_claim(claims, threshold, shape, scale, policy_limit, flags)
    cv = _rate_cv(rate_cv, counts, years, claims, claim.threshold)
    yearly = Counts(per_year * float(complete.mean()), cv, counts == "fixed")
    experience = Experience.of(
        np.minimum(claims, claim.limit), years, 0 if flags is None else int(flags.sum())
    )
    rng = np.random.default_rng(check_count(seed, "seed", minimum=0))
    drawn = None
    if isinstance(draws, TailEstimate):
        tails = uncertainty.pooled_tails(draws, complete, lowest)
        drawn = uncertainty.draws_across_thresholds(tails, claims, flags, claim, yearly, experience, rng)
    elif draws is not None:
        drawn = uncertainty.draws_at_threshold(draws, claim, yearly, experience, rng)
    return LayerPrice(ClaimsModel(claim, yearly, experience, drawn, fit, lowest), layer, loading)


def _claims_per_year(
    losses: ArrayLike, given: float | None, years: Years | None, next_exposure: float | None
) -> float:
    if given is None:
        given = years.expected_claims(next_exposure) if years else observed_time.observations_per_year(losses)
    if given is None:
        raise InputError("The losses have no dates, so give the number of claims a year (claims_per_year).")
    return check_positive(given, "number of claims a year")


def _rate_cv(
    given: float | str, counts: str, years: Years | None, claims: np.ndarray, threshold: float
) -> float:
    if isinstance(given, str):
        check_choice(given, "rate_cv", ("auto",))
        return estimated_rate_cv(years, claims, threshold) if years and counts != "fixed" else 0.0
    if check_not_negative(given, "variation of the yearly rate (rate_cv)") > MOST_RATE_CV:
        raise InputError(
            f"rate_cv is a share, such as 0.3 for 30%, of at most {MOST_RATE_CV:g}, not {given:g}."
        )
    if given and counts == "fixed":
        raise InputError(
            "A fixed number of losses a year cannot vary. Set rate_cv to 0, or use Poisson counts."
        )
    return float(given)
