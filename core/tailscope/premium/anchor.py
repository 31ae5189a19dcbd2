"""Loadings under which the dynamic premium is the expected cost of a claim plus a margin.

The expected claim is E[min(X, u)] + P(X > u) · mean excess. So the tail loading starts at the chance of
passing the threshold, and the base at the rest. Volatility and stress take a share of it only where the
record shows that claims cost more with them.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from tailscope.cautions import Caution
from tailscope.checks import Floats, check_number
from tailscope.claims.distribution import as_claims, check_threshold, split_at
from tailscope.errors import InputError
from tailscope.premium.formula import Loadings
from tailscope.premium.model import Conditions, PremiumModel, Terms

CLEAR_SCORE = 3.0  # standard errors; more than the usual 2, as the volatility was fitted to these claims
_CAPPED_AT = 0.995  # the quantile at which claims are capped, so that no single one sets a slope
_STRETCHES = 50  # whose errors count as independent; fewer allow for longer spells, but are noisier
_NORMAL_95 = 1.959964  # standard errors on each side of a 95% range
_MOST_MOVING = 0.9  # of the average premium, which keeps a charge for the tail at all times


def suitability_warnings(record: str) -> tuple[Caution, ...]:
    if record not in ("regular", "maxima"):
        return ()
    rows = "regular readings" if record == "regular" else "yearly peaks"
    text = (
        f"These rows are {rows}, not claims. The premium pays each in full, which makes sense only if they "
        "are amounts of money. To price the part above a level, use Reinsurance."
    )
    return (Caution("unsuited_record", text),)


@dataclass(frozen=True)
class Bulk:
    """What the expected claim needs besides the tail."""

    threshold: float
    capped_mean: float  # of claims capped at the threshold
    capped_variance: float
    rate: float  # the share above it
    size: int

    def error(self, mean_excess: float) -> float:
        """The standard error of the expected claim, if its mean excess were known.

        Each claim then counts as min(X, u) + m [X > u], for a mean excess m. With p the share above u, the
        variance of that is Var min(X, u) + p (1 - p) m² + 2 p m (u - E[min(X, u)]).
        """
        counted = (
            self.rate
            * mean_excess
            * ((1 - self.rate) * mean_excess + 2 * (self.threshold - self.capped_mean))
        )
        return math.sqrt(max(self.capped_variance + counted, 0.0) / self.size)


def bulk_of(losses: ArrayLike, threshold: float, censored: np.ndarray | None = None) -> Bulk:
    claims = as_claims(losses)
    body, rate = split_at(claims, check_threshold(threshold), censored)
    mean = float((1 - rate) * body.limited_mean(threshold) + rate * threshold)
    return Bulk(threshold, mean, float(np.minimum(claims, threshold).var()), rate, claims.size)


@dataclass(frozen=True)
class Response:
    """The rise in a claim's expected cost, as a share of the average. Zero where the evidence is weak."""

    per_variance: float = 0.0  # for each unit of relative variance
    per_stress: float = 0.0
    per_variance_se: float = 0.0
    per_stress_se: float = 0.0


def cost_response(losses: ArrayLike, conditions: Conditions, *, two_states: bool) -> Response:
    """How claims have followed the variance and the state known before them.

    The state is tried only with `two_states`, which says that the evidence for them is strong.
    """
    claims = np.maximum(np.asarray(losses, float), 0.0)
    claims = np.minimum(claims, np.quantile(claims, _CAPPED_AT))
    if claims.min() == claims.max():
        return Response()
    claims /= claims.mean()
    variance = conditions.variance[:-1]
    drivers = {"per_variance": variance, "per_stress": conditions.stressed[:-1].astype(float)}
    if not two_states:
        del drivers["per_stress"]
    drivers = {name: values for name, values in drivers.items() if values.min() < values.max()}
    weights = 1 / (1 + variance)  # claims scatter more when it is high; the 1 keeps calm spells from ruling
    if len(drivers) > 1 and (both := _regression(claims, drivers, weights)).score > CLEAR_SCORE:
        return both.response
    alone = [_regression(claims, {name: values}, weights) for name, values in drivers.items()]
    clear = [each for each in alone if each.score > CLEAR_SCORE]
    return min(clear, key=lambda each: each.misfit).response if clear else Response()


@dataclass(frozen=True)
class _Regression:
    response: Response
    score: float  # of the least clear slope, in standard errors
    misfit: float


def _regression(claims: Floats, drivers: dict[str, Floats], weights: Floats) -> _Regression:
    """Weighted least squares, with errors that allow for dependence within a stretch.

    With B = (XᵀWX)⁻¹, the coefficients are B XᵀW y. Each stretch adds the square of its own part of B XᵀW e
    to their variances, for residuals e: the sandwich estimate for clusters (Liang and Zeger, 1986).
    """
    design = np.array([np.ones(claims.size), *drivers.values()])
    weighted = design * weights
    inverse = np.linalg.pinv(weighted @ design.T)
    coefficients = inverse @ (weighted @ claims)
    residuals = claims - coefficients @ design
    starts = np.unique(np.linspace(0, claims.size, _STRETCHES, endpoint=False).astype(int))
    by_stretch = np.square(inverse @ np.add.reduceat(weighted * residuals, starts, axis=1)).sum(axis=1)
    # A rare state can fall within one stretch, whose own error then looks like none.
    independent = np.square(inverse @ weighted).sum(axis=1) * claims.var()
    slopes, errors = coefficients[1:], np.sqrt(np.maximum(by_stretch, independent))[1:]
    moving = float(slopes @ design[1:].mean(axis=1))
    within_reach = slopes * _MOST_MOVING / max(moving, _MOST_MOVING)
    labels = [*drivers, *(f"{name}_se" for name in drivers)]
    response = Response(**dict(zip(labels, np.r_[within_reach, errors].tolist(), strict=True)))
    return _Regression(response, float((slopes / errors).min()), float(weights @ residuals**2))


def priced_at_cost(
    tails: Sequence[tuple[float, float]],
    bulk: Bulk,
    conditions: Conditions,
    response: Response,
    limit: float | None = None,
    tail_term: str = "excess",
    exceedances: Sequence[float] = (1.0, 0.0),
) -> PremiumModel:
    """The model with no margin.

    `tails` has one shape and scale, or a calm and a stressed pair with their shares of the `exceedances`.
    """
    unloaded = (0.0, 0.0, 0.0, 0.0)
    in_stress = tails[1] if len(tails) > 1 else (None, None)
    terms = Terms(*tails[0], *unloaded, *in_stress)
    model = PremiumModel(terms, unloaded, conditions, bulk.threshold, limit, tail_term)
    return with_margin(replace(model, cost=_cost_loadings(model, bulk, response, exceedances)), 0.0)


def _cost_loadings(
    model: PremiumModel, bulk: Bulk, response: Response, exceedances: Sequence[float]
) -> Loadings:
    """The expected cost at time t is C + a (vₜ - mean v) + b (sₜ - mean s), put in the premium's own form.

    C is the expected claim, v the relative variance and s the state. The slopes a and b are the response
    times C, and b leaves out what a stressed tail already charges.
    """
    conditions, tail_costs = model.conditions, model.tail_costs
    fixed = bulk.capped_mean
    if model.tail_term == "conditional_mean":  # which charges an exceedance's threshold itself
        fixed -= bulk.rate * bulk.threshold
    on_tail = bulk.rate
    size = bulk.capped_mean  # stands in for an infinite cost
    charged_in_stress = 0.0
    if np.isfinite(tail_costs).all():
        in_tail = bulk.rate * float(np.dot(exceedances, tail_costs))
        size = fixed + in_tail
        on_tail = in_tail / conditions.average(tail_costs)
        charged_in_stress = max(on_tail * float(tail_costs[1] - tail_costs[0]), 0.0)
    on_variance = response.per_variance * size
    on_stress = max(response.per_stress * size - charged_in_stress, 0.0)
    moving = on_variance * conditions.mean_variance + on_stress * conditions.share_stressed
    return fixed - moving, on_tail, on_variance, on_stress


def with_margin(model: PremiumModel, margin: float) -> PremiumModel:
    """With loadings, none negative, under which the average premium is the average cost plus this margin."""
    if check_number(margin, "target margin") <= -1:
        raise InputError(f"The target margin must be above -100%, not {margin:.0%}.")
    base, on_tail, on_variance, on_stress = model.cost
    if base < 0:  # a low threshold leaves the base too small to fund the moving parts
        on_tail += base / model.conditions.average(model.tail_costs)
        base = 0.0
    return model.with_loadings([(1 + margin) * each for each in (base, on_tail, on_variance, on_stress)])


def cost_range(
    model: PremiumModel, tail_range: Floats, bulk: Bulk, response: Response
) -> tuple[float, float]:
    """A 95% range for the next claim's expected cost, from the tail, the other claims and the slopes.

    Their errors are taken as independent, and add in squares. The tail's is skewed, so each side has its own.
    """
    known, cost = model.conditions, model.cost_now
    low, high = replace(model, conditions=known.at(np.array([]))).band(tail_range, model.cost)[:, -1]
    if math.inf in (cost, model.average_cost):
        return float(low), float(high)
    error = math.hypot(
        bulk.error((model.average_cost - bulk.capped_mean) / bulk.rate),
        model.average_cost * response.per_variance_se * (known.variance[-1] - known.mean_variance),
        model.average_cost * response.per_stress_se * (known.now_stressed - known.share_stressed),
    )
    below, above = (math.hypot(end - cost, _NORMAL_95 * error) for end in (low, high))
    return max(cost - below, 0.0), cost + above
