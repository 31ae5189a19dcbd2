"""The four GPD estimators and their precision. Each takes ascending excesses and gives (shape, scale)."""

import math
from collections.abc import Callable

import numpy as np

from tailscope.checks import Floats
from tailscope.kernels import kernel
from tailscope.tails.censoring import censored_covariance
from tailscope.tails.gpd_likelihood import fit_mle, mle_covariance

_MOST_PAIRS = 1000  # neighbouring pairs say nearly the same, so more would only take time
_RARER = 10  # times, from an order statistic to its partner
_EPM_RESAMPLES = 200  # leaves a standard error uncertain by about 5%
_MOST_STEPS, _TOLERANCE = 50, 1e-9  # of Newton's method on a pair's shape
_SERIES_RADIUS = 1e-4  # within it the closed form cancels, and the series is exact to rounding
_LOWEST_PAIR_SHAPE = -5.0  # a tied pair solves at minus infinity


def fit_moments(excesses: Floats) -> tuple[float, float]:
    """Match the mean and the variance (Hosking and Wallis, 1987).

    The mean is scale / (1 - shape), and r = mean**2 / variance is 1 - 2 * shape.
    """
    mean = excesses.mean()
    r = 1 / (excesses / mean).var(ddof=1)
    return float((1 - r) / 2), float(mean * (1 + r) / 2)


def fit_weighted_moments(excesses: Floats) -> tuple[float, float]:
    """Match two probability-weighted moments (Hosking and Wallis, 1987).

    a_s = E[y * survival(y)**s] is scale / ((s + 1) * (s + 1 - shape)). The weights (n - i) / (n - 1) make the
    estimate of a_1 unbiased.
    """
    a0 = excesses.mean()
    a1 = np.mean(excesses * np.linspace(1, 0, excesses.size))
    return float(2 - a0 / (a0 - 2 * a1)), float(2 * a1 * (a0 / (a0 - 2 * a1)))


@kernel
def _log_growth(x: float) -> tuple[float, float]:
    """log(expm1(x) / x) and its derivative."""
    if abs(x) < _SERIES_RADIUS:
        return x / 2 + x * x / 24, 0.5 + x / 12
    decay = -math.expm1(-abs(x))
    slope = 1 / decay - 1 / abs(x)
    return max(x, 0.0) + math.log(decay / abs(x)), slope if x > 0 else 1 - slope


@kernel
def _match_pair(lower: float, upper: float, a: float, b: float) -> tuple[float, float]:
    """The GPD whose quantiles at cumulative hazards a < b are `lower` and `upper`.

    The quantile at a is scale * expm1(shape * a) / shape. So the ratio of the two is free of the scale:
    log(upper / lower) = log(b / a) + _log_growth(shape * b) - _log_growth(shape * a).
    """
    target = math.log(upper / lower) - math.log(b / a)
    shape = 0.0
    for _ in range(_MOST_STEPS):  # the equation is convex and rising, so Newton's method cannot fail
        at_a, slope_a = _log_growth(shape * a)
        at_b, slope_b = _log_growth(shape * b)
        step = (at_b - at_a - target) / (b * slope_b - a * slope_a)
        shape = max(shape - step, _LOWEST_PAIR_SHAPE)
        if abs(step) < _TOLERANCE or shape == _LOWEST_PAIR_SHAPE:
            break
    return shape, lower / (a * math.exp(_log_growth(shape * a)[0]))


@kernel
def _match_pairs(excesses: Floats) -> Floats:
    """Shapes (row 0) and scales (row 1). The excess of each rank has the survival rank / (n + 1)."""
    n = excesses.size
    stride = (n - 2) // _MOST_PAIRS + 1
    solutions = np.empty((2, (n - 2) // stride + 1))
    for pair in range(solutions.shape[1]):
        rank = n - pair * stride  # counted from the top
        partner = (rank + _RARER - 1) // _RARER
        solutions[0, pair], solutions[1, pair] = _match_pair(
            excesses[n - rank], excesses[n - partner], math.log((n + 1) / rank), math.log((n + 1) / partner)
        )
    return solutions


def fit_percentiles(excesses: Floats) -> tuple[float, float]:
    """The elemental percentile method (Castillo and Hadi, 1997): the medians of exact fits to pairs.

    Each order statistic is paired with the one ten times rarer. Pairing all of them with the maximum,
    the usual short cut, would let one value decide the estimate.
    """
    shape, scale = np.median(_match_pairs(excesses), axis=1)
    return float(shape), float(scale)


ESTIMATORS: dict[str, Callable[[Floats], tuple[float, float]]] = {
    "mle": fit_mle,
    "mom": fit_moments,
    "pwm": fit_weighted_moments,
    "epm": fit_percentiles,
}


def asymptotic_variances(method: str, shape: float) -> tuple[float, float]:
    """n * var(shape) and n * var(scale) / scale**2; NaN where no formula holds.

    From Hosking and Wallis (1987), whose k is minus the shape.
    """
    x = shape
    if method == "mle" and x > -0.5:
        return (1 + x) ** 2, 2 * (1 + x)
    if method == "mom" and x < 0.25:
        factor = (1 - x) ** 2 / ((1 - 2 * x) * (1 - 3 * x) * (1 - 4 * x))
        return factor * (1 - 2 * x) ** 2 * (1 - x + 6 * x**2), factor * 2 * (1 - 6 * x + 12 * x**2)
    if method == "pwm" and x < 0.5:
        factor = 1 / ((1 - 2 * x) * (3 - 2 * x))
        return (
            factor * (1 - x) * (2 - x) ** 2 * (1 - x + 2 * x**2),
            factor * (7 - 18 * x + 11 * x**2 - 2 * x**3),
        )
    return math.nan, math.nan


def standard_errors(
    method: str, excesses: Floats, censored: np.ndarray | None, shape: float, scale: float
) -> tuple[float, float]:
    """Of the shape and the scale; NaN where their theory fails."""
    n = excesses.size
    if method == "mle":
        var_shape, _, var_scale = covariance_at_maximum(excesses, censored, shape, scale)
        return math.sqrt(var_shape), math.sqrt(var_scale)
    if method == "epm":
        rng = np.random.default_rng(0)
        refits = [fit_percentiles(np.sort(rng.choice(excesses, n))) for _ in range(_EPM_RESAMPLES)]
        shape_se, scale_se = np.std(refits, axis=0, ddof=1)
        return float(shape_se), float(scale_se)
    # A moment estimate cannot leave its own range, so the MLE judges whether the formula holds.
    if math.isnan(asymptotic_variances(method, fit_mle(excesses)[0])[0]):
        return math.nan, math.nan
    var_shape, var_scale = asymptotic_variances(method, shape)
    return math.sqrt(var_shape / n), scale * math.sqrt(var_scale / n)


def covariance_at_maximum(
    excesses: Floats, censored: np.ndarray | None, shape: float, scale: float
) -> tuple[float, float, float]:
    """var(shape), cov(shape, scale) and var(scale) of the maximum-likelihood fit."""
    if censored is None:
        return mle_covariance(excesses, shape, scale)
    return censored_covariance(excesses, censored, shape, scale)


def relative_efficiency(method: str, shape: float) -> float:
    """The MLE's asymptotic variance of the shape over this method's; NaN where either has none."""
    return asymptotic_variances("mle", shape)[0] / asymptotic_variances(method, shape)[0]
