"""Compiled GPD likelihood and its maximum.

With theta = shape / scale and h(theta) = mean(log(1 + theta * y)) / theta, the negative log-likelihood
per excess is log(scale) + (theta + 1 / scale) * h. For a given theta the best scale is h itself, so the
fit is a search in one dimension (Grimshaw, 1993). The kernels work on excesses z divided by their maximum,
which frees them of units, and search over t = log(1 + theta), which has no bounds.
"""

import math

import numpy as np

from tailscope.checks import Floats
from tailscope.kernels import kernel, vectorised_kernel

LOWEST_T = -30.0  # below this, 1 + theta has too few digits
HIGHEST_T = 300.0  # the square of theta still fits in a float
# The closed form of h's curvature loses digits as 1 / theta**2: four of them at this radius. Within it, the
# first term that the series of h leaves out is below 1e-20.
_SERIES_RADIUS = 0.01
_SERIES_TERMS = 10
_LOG_PRODUCT_LIMIT = 600.0  # a float overflows at exp(709)

_LOWEST_START = -0.8  # of theta; the moment estimate can fall below the limit of -1
_MOST_STEPS = 200  # enough to cross the whole range of t in the longest steps up, and then close in
_TOLERANCE = 1e-7  # of t; a Newton step this short leaves an error of about its square
_STEP_UP = 2.0
_STEP_DOWN = -0.5  # short, so as not to jump past a maximum close to shape -1


@kernel
def _h_by_series(z: Floats, theta: float) -> tuple[float, float, float]:
    """Near theta = 0 the closed forms cancel, so sum the power series by Horner's rule.

    h = mean(z * p(x)), where x = -theta * z and p(x) = 1 + x / 2 + x**2 / 3 + ...
    """
    h = slope = curvature = 0.0
    for value in z:
        x = -theta * value
        p = dp = ddp = 0.0
        for k in range(_SERIES_TERMS, 0, -1):
            ddp = ddp * x + 2.0 * dp
            dp = dp * x + p
            p = p * x + 1.0 / k
        h += value * p
        slope -= value**2 * dp
        curvature += value**3 * ddp
    return h / z.size, slope / z.size, curvature / z.size


@vectorised_kernel
def h_and_derivatives(z: Floats, theta: float) -> tuple[float, float, float]:
    """h(theta) and its first two derivatives, for 0 < z <= 1 and theta > -1.

    With r = z / (1 + theta * z), h' = (mean(r) - h) / theta and h'' = -(mean(r**2) + 2 h') / theta.
    """
    if abs(theta) < _SERIES_RADIUS:
        return _h_by_series(z, theta)
    # One logarithm for a block's product lets the loop vectorise. Each term lies between 1 and
    # 1 + theta, which bounds the block length that cannot overflow.
    block = max(1, int(_LOG_PRODUCT_LIMIT / abs(math.log1p(theta))))
    logs = ratios = squares = 0.0
    for start in range(0, z.size, block):
        part = z[start : start + block]
        product = 1.0
        for i in range(part.size):
            term = 1.0 + theta * part[i]
            ratio = part[i] / term
            product *= term
            ratios += ratio
            squares += ratio * ratio
        logs += math.log(product)
    h = logs / (z.size * theta)
    slope = (ratios / z.size - h) / theta
    return h, slope, (-squares / z.size - 2.0 * slope) / theta


@kernel
def h_at(z: Floats, thetas: Floats) -> Floats:
    h = np.empty(thetas.size)
    for i in range(thetas.size):
        h[i] = h_and_derivatives(z, thetas[i])[0]
    return h


@kernel
def _largest(values: Floats) -> float:
    largest = values[0]
    for value in values:
        largest = max(largest, value)
    return largest


@kernel
def _best_theta(z: Floats) -> float:
    """Newton's method on the profile likelihood, kept inside a shrinking bracket.

    Per excess, that log-likelihood is -log(h) - theta * h - 1. `score` is its slope and `bend` its curvature.
    Where it is not concave, or the shape theta * h is below -1, a fixed step goes towards the maximum.
    """
    low, high = LOWEST_T, HIGHEST_T
    # The moment estimate starts well for light tails and errs low for heavy ones.
    mean = variance = 0.0  # in plain loops, since loading Numba's own sums takes a third of a second
    for value in z:
        mean += value
    mean /= z.size
    for value in z:
        variance += (value - mean) ** 2
    r = mean * mean / max(variance / z.size, 1e-300)
    t = math.log1p(max((1.0 - r) / (mean * (1.0 + r)), _LOWEST_START))
    for _ in range(_MOST_STEPS):
        theta = math.expm1(t)
        h, slope, curvature = h_and_derivatives(z, theta)
        score = -slope / h - h - theta * slope
        bend = (slope / h) ** 2 - curvature / h - 2.0 * slope - theta * curvature
        bend = score + bend * (1.0 + theta)  # both in t, less a common factor 1 + theta
        feasible = theta * h > -1.0
        lies_above = score > 0.0 or not feasible
        if lies_above:
            low = t
        else:
            high = t
        fixed_step = _STEP_UP if lies_above else _STEP_DOWN
        step = -score / bend if bend < 0.0 and feasible else fixed_step
        if abs(step) < _TOLERANCE:
            return math.expm1(t + step)
        if high - low < _TOLERANCE:
            break
        t += min(max(step, _STEP_DOWN), _STEP_UP)
        if not low < t < high:
            t = 0.5 * (low + high)
    return math.expm1(t)


@kernel
def fit_mle(excesses: Floats) -> tuple[float, float]:
    """Maximum-likelihood shape and scale of positive excesses, with the shape kept at -1 or above."""
    top = _largest(excesses)
    z = excesses / top
    theta = _best_theta(z)
    h = h_and_derivatives(z, theta)[0]
    shape = theta * h
    # The uniform distribution on (0, 1], which is shape -1, has a log-likelihood of 0.
    if shape <= -1.0 or math.log(h) + shape + 1.0 >= 0.0:
        return -1.0, top
    return shape, h * top


@kernel
def mle_covariance(excesses: Floats, shape: float, scale: float) -> tuple[float, float, float]:
    """var(shape), cov(shape, scale) and var(scale) from the observed information at the maximum.

    The information is inverted in theta and s = scale / max(excesses), and shape = theta * s carries it over
    by the delta method. All are NaN for a shape of -1/2 or less, where the usual theory fails (Smith, 1985).
    """
    if shape <= -0.5:
        return math.nan, math.nan, math.nan
    top = _largest(excesses)
    s = scale / top
    theta = shape / s
    _, slope, curvature = h_and_derivatives(excesses / top, theta)
    tt = 2.0 * slope + (theta + 1.0 / s) * curvature  # the information in theta and s
    ts = -slope / s**2
    ss = 1.0 / s**2
    determinant = (tt * ss - ts * ts) * excesses.size
    if determinant <= 0.0:
        return math.nan, math.nan, math.nan
    var_theta, covariance, var_s = ss / determinant, -ts / determinant, tt / determinant
    var_shape = s * s * var_theta + 2.0 * s * theta * covariance + theta * theta * var_s
    return var_shape, (s * covariance + theta * var_s) * top, var_s * top * top
