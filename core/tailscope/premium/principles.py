"""Classical premium principles, computed on the claim distribution and never on the sample alone."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from tailscope.cautions import Caution
from tailscope.checks import Floats, check_choice, check_level, check_number, check_positive
from tailscope.claims.distribution import NEGLIGIBLE_HAZARD, ClaimDistribution, as_claims, claim_distribution
from tailscope.errors import InputError

_SHAPE_DIGITS = 12  # so that a product which should be a shape of 1 is so, and has no mean
_ALL_BUT_RUIN = -1 + 1e-15  # a change in wealth, as a share of it; keeps its logarithm finite


def expected_value(claim: ClaimDistribution, loading: float) -> float:
    """(1 + θ) E[X]."""
    return (1 + _at_least(0, loading, "expected-value loading")) * claim.mean


def variance(claim: ClaimDistribution, loading: float) -> float:
    """E[X] + α Var[X]."""
    return claim.mean + (loading * claim.variance if _at_least(0, loading, "variance loading") else 0.0)


def exponential(claim: ClaimDistribution, aversion: float) -> float:
    """log E[exp(aX)] / a (Gerber, 1974).

    Of the tails with no end, only the exponential has such a mean: E[exp(aX) | X > u] = exp(au) / (1 - aσ).
    """
    a = check_positive(aversion, "risk aversion")
    if claim.top < math.inf:
        # exp(aX) can make up for a hazard of as much as a times the largest claim.
        amounts, log_weights = claim.outcomes(far=NEGLIGIBLE_HAZARD + a * claim.top)
        if a * claim.top < 1:  # the logarithm of a number near 1 would lose digits
            return math.log1p(np.exp(log_weights) @ np.expm1(a * amounts)) / a
        return float(special.logsumexp(a * amounts + log_weights)) / a
    if claim.shape > 0 or a * claim.scale >= 1:
        return math.inf
    weights = np.r_[np.full(claim.body.values.size, (1 - claim.rate) / claim.body.values.size), claim.rate]
    exponents = np.r_[a * claim.body.values, a * claim.threshold - math.log1p(-a * claim.scale)]
    return float(special.logsumexp(exponents, b=weights)) / a


def tail_expectation(claim: ClaimDistribution, level: float) -> float:
    """The mean of the worst 1 - level of claims: VaR + E[max(X - VaR, 0)] / (1 - level).

    This form holds even where many claims equal the VaR (Rockafellar and Uryasev, 2002).
    """
    share = 1 - check_level(level, "CTE level")
    var = float(claim.inverse_survival(np.array([share]))[0])
    return var + claim.layer_mean(var, math.inf) / share


def wang(claim: ClaimDistribution, shift: float) -> float:
    """The integral of Φ(Φ⁻¹(S(x)) + λ) (Wang, 2000).

    In the tail it is taken over the cumulative hazard h, where S = rate · exp(-h) and dx = σ exp(ξh) dh.
    """
    shift = _at_least(0, shift, "Wang shift")

    def log_distorted(log_survival: Floats) -> Floats:
        return special.log_ndtr(special.ndtri_exp(log_survival) + shift)

    if claim.shape >= 1 and claim.top == math.inf:
        return math.inf
    # The integrand falls like exp(λ √(2h) - (1 - ξ) h) in the cumulative hazard h. Beyond `far` the first
    # term is under half of the second, and the other half is past the negligible hazard.
    decay = 1 - claim.shape
    far = (2 * NEGLIGIBLE_HAZARD + 8 * shift**2 / decay) / decay if decay > 0 else math.inf
    hazards, widths = claim.hazard_grid(far)
    with np.errstate(divide="ignore", over="ignore"):
        tail = widths @ np.exp(log_distorted(np.log(claim.rate) - hazards) + claim.shape * hazards)
    body = _distorted_body(claim, lambda s: special.ndtr(special.ndtri(s) + shift))
    return body + claim.scale * float(tail)


def proportional_hazards(claim: ClaimDistribution, index: float) -> float:
    """The integral of S(x)^(1/ρ) (Wang, 1995). The distorted tail is a GPD with shape ρξ and scale ρσ."""
    rho = _at_least(1, index, "proportional-hazards index")
    distorted = replace(
        claim,
        shape=round(rho * claim.shape, _SHAPE_DIGITS),
        scale=rho * claim.scale,
        rate=claim.rate ** (1 / rho),
    )
    return _distorted_body(claim, lambda s: s ** (1 / rho)) + distorted.layer_mean(claim.threshold, math.inf)


def zero_utility(claim: ClaimDistribution, wealth: float) -> float:
    """The P at which E[log(w + P - X)] = log w. No premium makes up for a chance of ruin.

    It is at least the mean, since the utility is concave, and at least the largest claim less the wealth.
    It is at most the largest claim, and is sought as a share of that, so that the units do not matter.
    """
    from scipy import optimize  # slow to load

    w = check_positive(wealth, "wealth")
    if claim.top == math.inf:
        return math.inf
    amounts, log_weights = claim.outcomes()
    weights = np.exp(log_weights)
    top = claim.top

    def gain(share_of_top: float) -> float:
        return float(weights @ np.log1p(np.maximum((share_of_top * top - amounts) / w, _ALL_BUT_RUIN)))

    least = max(claim.mean, top - w) / top
    if gain(least) >= 0 or least >= 1:
        return least * top
    return top * float(optimize.brentq(gain, least, 1.0, xtol=1e-300, rtol=1e-13, maxiter=500))


def _distorted_body(claim: ClaimDistribution, distortion: Callable[[Floats], Floats]) -> float:
    """The integral up to the threshold, where the survival function is a staircase."""
    values = claim.body.values
    steps = np.diff(np.minimum(np.r_[0.0, values, claim.threshold], claim.limit))
    return float(steps @ distortion(np.linspace(1, claim.rate, values.size + 1)))


def _at_least(least: float, value: float, name: str) -> float:
    if check_number(value, name) < least:
        raise InputError(f"The {name} must be at least {least:g}, not {value:g}.")
    return float(value)


@dataclass(frozen=True)
class Principle:
    title: str
    price: Callable[[ClaimDistribution, float], float]
    infinite_when: str


PRINCIPLES = {
    "expected_value": Principle("Expected value", expected_value, "the shape is 1 or more"),
    "variance": Principle("Variance", variance, "the shape is 0.5 or more"),
    "exponential": Principle("Exponential", exponential, "the tail is too heavy for exp(aX) to have a mean"),
    "cte": Principle("Conditional tail expectation", tail_expectation, "the shape is 1 or more"),
    "wang": Principle("Wang transform", wang, "the shape is 1 or more"),
    "proportional_hazards": Principle(
        "Proportional hazards", proportional_hazards, "the shape times the index is 1 or more"
    ),
    "zero_utility": Principle("Zero utility", zero_utility, "an unbounded claim can exceed any wealth"),
}


def default_parameters(losses: ArrayLike) -> dict[str, float]:
    """Those with units follow the size of the claims, so that the premiums do too.

    They are starting points, and no principle prescribes them.
    """
    claims = as_claims(losses)
    return {
        "expected_value": 0.2,
        "variance": 0.05 / float(claims.mean()),
        "exponential": 1 / float(claims.max()),
        "cte": 0.95,
        "wang": 0.25,
        "proportional_hazards": 1.25,
        "zero_utility": 3 * float(claims.max()),
    }


@dataclass(frozen=True, eq=False)
class PrincipleComparison:
    """The result of `compare_principles`.

    Attributes
    ----------
    premiums : Series
        Per claim, by principle. One whose integral diverges is infinite.
    parameters : dict
        Each principle's parameter, as used.
    expected_claim : float
        The mean claim under the same distribution and limit.
    warnings : tuple of Caution
    """

    premiums: pd.Series
    parameters: dict[str, float]
    expected_claim: float
    warnings: tuple[Caution, ...] = ()


def compare_principles(
    losses: ArrayLike,
    threshold: float,
    *,
    shape: float | None = None,
    scale: float | None = None,
    limit: float | None = None,
    parameters: Mapping[str, float] | None = None,
    censored: ArrayLike | None = None,
) -> PrincipleComparison:
    """The premium per claim under each classical principle.

    Parameters
    ----------
    losses : array_like
        The claims. A negative one counts as zero.
    threshold : float
        Claims follow the data up to it, and a GPD above it.
    shape, scale : float, optional
        Of that GPD. By default they are fitted by maximum likelihood.
    limit : float, optional
        The most that is paid on one claim.
    parameters : mapping, optional
        Overrides the parameter of "expected_value", "variance", "exponential", "cte", "wang",
        "proportional_hazards" or "zero_utility".
    censored : array_like of bool, optional
        Marks the claims that stopped at a policy limit. The premiums are then for the whole claim, up to
        `limit`.

    Returns
    -------
    PrincipleComparison

    Examples
    --------
    >>> comparison = ts.compare_principles(ts.load_example("danish").losses, 10)
    >>> round(comparison.expected_claim, 2), round(float(comparison.premiums["expected_value"]), 2)
    (3.37, 4.05)
    """
    claim, warnings = claim_distribution(losses, threshold, shape, scale, limit, censored)
    for name in parameters or {}:
        check_choice(name, "principle", PRINCIPLES)
    chosen = default_parameters(losses) | dict(parameters or {})
    premiums = pd.Series({name: rule.price(claim, chosen[name]) for name, rule in PRINCIPLES.items()})
    largest = as_claims(losses).max()
    for name, rule in PRINCIPLES.items():
        if premiums[name] == math.inf:
            text = f"{rule.title}: infinite, because {rule.infinite_when}. Set a policy limit."
            warnings += (Caution("infinite_premium", text),)
        elif premiums[name] > largest:
            text = f"{rule.title}: above the largest claim seen, so it rests on the far tail alone."
            warnings += (Caution("far_tail", text),)
    return PrincipleComparison(premiums, chosen, claim.mean, warnings)
