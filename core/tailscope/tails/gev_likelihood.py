"""The generalised extreme value distribution: likelihood, estimators and profiles.

Parameters are (location, scale, shape), with a positive shape for a heavy tail. The optimisers expect
maxima that have been standardised.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special

from tailscope.checks import Floats
from tailscope.kernels import kernel
from tailscope.tails import gpd

Parameters = tuple[float, float, float]
_HIGHEST_SHAPE = 5.0  # the likelihood of a small sample grows without bound far beyond this
_IMPOSSIBLE = 1e100


@kernel
def negative_log_likelihood(maxima: Floats, location: float, scale: float, shape: float) -> float:
    if not (scale > 0 and -1 <= shape <= _HIGHEST_SHAPE):
        return _IMPOSSIBLE
    total = maxima.size * math.log(scale)
    for value in maxima:
        z = (value - location) / scale
        if shape * z <= -1:
            return _IMPOSSIBLE
        hazard = z if abs(shape) < 1e-100 else math.log1p(shape * z) / shape
        total += (1 + shape) * hazard + math.exp(-hazard)
    return total if total < _IMPOSSIBLE else _IMPOSSIBLE


def is_possible(maxima: Floats, parameters: Parameters) -> bool:
    return bool(negative_log_likelihood(maxima, *parameters) < _IMPOSSIBLE)


def quantile(probability: ArrayLike, location: float, scale: float, shape: float) -> Floats:
    return location + gpd.inverse_survival(-np.log(probability), shape, scale)


def fit_l_moments(maxima: Floats) -> Parameters:
    x, n = np.sort(maxima), maxima.size
    i = np.arange(n)
    b0, b1, b2 = x.mean(), np.mean(x * i / (n - 1)), np.mean(x * i * (i - 1) / ((n - 1) * (n - 2)))
    l2 = 2 * b1 - b0
    skewness = np.clip((6 * b2 - 6 * b1 + b0) / l2, -0.9, 0.999)

    def growth(base: float, shape: float) -> float:
        return float(gpd.inverse_survival(1 / base, shape, 1.0))

    shape = optimize.brentq(lambda s: 2 * growth(3, s) / growth(2, s) - 3 - skewness, -6, 1)
    scale = l2 / (growth(2, shape) * special.gamma(1 - shape))
    mean_offset = (special.gamma(1 - shape) - 1) / shape if abs(shape) > 1e-8 else np.euler_gamma
    return float(b0 - scale * mean_offset), float(scale), float(shape)


def _minimise(cost: Callable[[Floats], float], starts: list[Floats]) -> tuple[Floats, float]:
    """Nelder-Mead from the best start, restarted once: it copes with the wall at the support's end."""
    point = min(starts, key=cost)
    for step in (0.1, 0.01):
        simplex = np.vstack([point, point + step * np.eye(point.size)])
        options = {"initial_simplex": simplex, "xatol": 1e-6, "fatol": 1e-9, "maxfev": 3000}
        point = optimize.minimize(cost, point, method="Nelder-Mead", options=options).x
    return point, cost(point)


def fit_mle(maxima: Floats) -> Parameters:
    location, scale, shape = fit_l_moments(maxima)
    starts = [np.array([location, math.log(scale), shape])]
    starts += [np.array([-0.3, s, x]) for s in (-1.0, 0.0, 1.0, 3.0) for x in (-0.5, 0.0, 0.5, 1.0)]
    best, _ = _minimise(lambda p: negative_log_likelihood(maxima, p[0], np.exp(p[1]), p[2]), starts)
    return float(best[0]), math.exp(best[1]), float(best[2])


def mle_covariance(maxima: Floats, parameters: Parameters) -> Floats:
    """The inverse observed information; NaN for a shape of -1/2 or less, or away from a true maximum."""
    from statsmodels.tools.numdiff import approx_hess3

    step = 1e-5 * np.array([parameters[1], parameters[1], 1.0])
    information = approx_hess3(np.array(parameters), lambda p: negative_log_likelihood(maxima, *p), step)
    if parameters[2] <= -0.5 or not np.isfinite(information).all() or np.linalg.eigvalsh(information)[0] <= 0:
        return np.full((3, 3), np.nan)
    return np.linalg.inv(information)


def shape_interval(maxima: Floats, best: Parameters, limit: float) -> tuple[float, float]:
    def cost(shape: float, p: Floats) -> float:
        return negative_log_likelihood(maxima, p[0], np.exp(p[1]), shape)

    start = np.array([best[0], math.log(best[1])])
    ceiling = negative_log_likelihood(maxima, *best) + limit / 2
    low, high = (_profile_bound(cost, best[2], start, ceiling, step) for step in (-0.05, 0.05))
    return max(low, -1.0), high


def quantile_interval(
    maxima: Floats, best: Parameters, limit: float, probability: float
) -> tuple[float, float]:
    reduced = -math.log(-math.log(probability))

    def cost(level: float, p: Floats) -> float:
        growth = math.expm1(p[1] * reduced) / p[1] if 1e-100 < abs(p[1]) < 10 else reduced
        # Solve for whichever parameter the quantile pins down best.
        if abs(reduced) > 1:
            return negative_log_likelihood(maxima, p[0], (level - p[0]) / growth, p[1])
        return negative_log_likelihood(maxima, level - p[0] * growth, p[0], p[1])

    level = float(quantile(probability, *best))
    start = np.array([best[0] if abs(reduced) > 1 else best[1], best[2]])
    ceiling = negative_log_likelihood(maxima, *best) + limit / 2
    step = 0.05 * max(abs(level - best[0]), best[1])
    return _profile_bound(cost, level, start, ceiling, -step), _profile_bound(
        cost, level, start, ceiling, step
    )


def _profile_bound(
    cost: Callable[[float, Floats], float], inside: float, start: Floats, ceiling: float, step: float
) -> float:
    """Walk out from the estimate until the profiled cost passes `ceiling`, then solve for the crossing."""

    def profile(value: float) -> tuple[Floats, float]:
        # Moving `value` can put the last optimum outside the support, so offer wider starts too.
        shifts = [(0, 0), (0, 0.3), (0, -0.3), (0, 1), (0, 3), (-1, 0), (1, 0)]
        return _minimise(lambda p: cost(value, p), [start + shift for shift in shifts])

    for _ in range(25):
        point, lowest = profile(inside + step)
        if lowest > ceiling:
            ends = sorted([inside, inside + step])
            return float(
                optimize.brentq(lambda v: min(profile(v)[1] - ceiling, 10), *ends, xtol=abs(step) * 1e-4)
            )
        inside, start, step = inside + step, point, step * 1.6
    return math.copysign(math.inf, step)
