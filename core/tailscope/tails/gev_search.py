"""The GEV likelihood, and a compiled search for its maximum with one figure held fixed.

A point is (location, log scale, shape), followed by a trend in the location where there are `times`. A held
figure takes the place of one coordinate, which the point then lacks.
"""

import math

import numpy as np

from tailscope.checks import Floats
from tailscope.kernels import kernel

HIGHEST_SHAPE = 5.0  # the likelihood of a small sample grows without bound far beyond this
IMPOSSIBLE = 1e100  # finite, so that two impossible costs can be subtracted
NOTHING, SHAPE, QUANTILE, SHORTFALL = range(4)  # what is held

_SERIES_TERMS = 120  # the terms shrink once their number passes the rate, which stays far below this
_LEAST_SHAPE = 1e-7  # stands in for 0, where the mean's formula is 0 / 0; nearer, its digits would cancel
_MOST_MOVES = 2000  # ends a search that does not settle
_SETTLED = 1e-12  # the range of the corners' costs: near the rounding error of a log-likelihood
# Nelder and Mead's usual moves of the worst corner, as distances for `_along`.
_REFLECT, _EXPAND, _CONTRACT_OUTSIDE, _CONTRACT_INSIDE = -1.0, -2.0, -0.5, 0.5


@kernel
def negative_log_likelihood(maxima: Floats, location: float, scale: float, shape: float) -> float:
    """The sum of log(scale) + (1 + shape) * H + exp(-H), where H = log(1 + shape * z) / shape.

    z is a maximum's distance from the location, in scales. Below a shape of -1 the likelihood has no bound.
    """
    if not (scale > 0 and -1 <= shape <= HIGHEST_SHAPE):
        return IMPOSSIBLE
    total = maxima.size * math.log(scale)
    for value in maxima:
        z = (value - location) / scale
        if shape * z <= -1:
            return IMPOSSIBLE
        hazard = z if abs(shape) < 1e-100 else math.log1p(shape * z) / shape
        total += (1 + shape) * hazard + math.exp(-hazard)
    return total if total < IMPOSSIBLE else IMPOSSIBLE


@kernel
def growth(figure: int, rate: float, shape: float) -> float:
    """Scales from the location to the quantile at exp(-rate), or to the mean beyond it.

    The quantile is (rate**-shape - 1) / shape. A maximum's own rate is standard exponential, so for the mean,
    rate**-shape gives way to gamma(1 - shape, rate) / (1 - exp(-rate)). That lower incomplete gamma function
    is gamma(a, r) = r**a * exp(-r) * (1 / a + r / (a (a + 1)) + ...).
    """
    if figure == QUANTILE:
        return -math.log(rate) if abs(shape) < 1e-100 else math.expm1(-shape * math.log(rate)) / shape
    if shape >= 1:
        return math.inf
    if abs(shape) < _LEAST_SHAPE:
        shape = _LEAST_SHAPE
    term = series = 1 / (1 - shape)
    for k in range(2, _SERIES_TERMS):
        term *= rate / (k - shape)
        series += term
    return (series * rate ** (1 - shape) / math.expm1(rate) - 1) / shape


@kernel
def solves_for_scale(figure: int, rate: float) -> bool:
    """A figure far from the location pins down the scale best, and one near it the location."""
    return abs(growth(figure, rate, 0.0)) > 1


@kernel
def cost(point: Floats, maxima: Floats, times: Floats, held: int, value: float, rate: float) -> float:
    """The negative log-likelihood at a point, with the `held` figure at `value`.

    A held quantile or shortfall is location + scale * growth, which is solved for the scale or the location.
    The point then starts with the other one, not as a logarithm, and the shape.
    """
    if times.size:
        maxima = maxima - point[-1] * times
    if held == NOTHING:
        return negative_log_likelihood(maxima, point[0], math.exp(point[1]), point[2])
    if held == SHAPE:
        return negative_log_likelihood(maxima, point[0], math.exp(point[1]), value)
    distance = growth(held, rate, point[1])
    if solves_for_scale(held, rate):
        return negative_log_likelihood(maxima, point[0], (value - point[0]) / distance, point[1])
    return negative_log_likelihood(maxima, value - point[0] * distance, point[0], point[1])


@kernel
def simplex_search(
    start: Floats, step: float, maxima: Floats, times: Floats, held: int, value: float, rate: float
) -> Floats:
    """Nelder and Mead's (1965) method, which copes with the wall at the end of the support.

    SciPy's spends a hundred times as long between evaluations, and an interval needs thousands of them.
    """
    size = start.size
    corners = np.empty((size + 1, size))
    costs = np.empty(size + 1)
    for i in range(size + 1):
        for j in range(size):
            corners[i, j] = start[j] + (step if i == j + 1 else 0.0)
        costs[i] = cost(corners[i], maxima, times, held, value, rate)
    for _ in range(_MOST_MOVES):
        best = costs.argmin()
        worst = costs.argmax()
        if costs[worst] - costs[best] < _SETTLED:
            break
        trial = _along(corners, worst, _REFLECT)
        trial_cost = cost(trial, maxima, times, held, value, rate)
        second_move = _after_reflection(trial_cost, costs)
        if second_move != _REFLECT:
            further = _along(corners, worst, second_move)
            further_cost = cost(further, maxima, times, held, value, rate)
            if further_cost < trial_cost:
                trial, trial_cost = further, further_cost
        if trial_cost < costs[worst]:
            costs[worst] = trial_cost
            for j in range(size):
                corners[worst, j] = trial[j]
            continue
        for i in range(size + 1):  # no move helped, so shrink halfway towards the best corner
            for j in range(size):
                corners[i, j] = (corners[i, j] + corners[best, j]) / 2
            costs[i] = cost(corners[i], maxima, times, held, value, rate)
    return corners[costs.argmin()]


@kernel
def _after_reflection(reflected_cost: float, costs: Floats) -> float:
    """The move to try next: a poor reflection is drawn in, one that beats every corner goes further."""
    beaten = 0
    for other in costs:
        beaten += reflected_cost < other
    if beaten == 0:
        return _CONTRACT_INSIDE
    if beaten == 1:
        return _CONTRACT_OUTSIDE
    return _EXPAND if beaten == costs.size else _REFLECT


@kernel
def _along(corners: Floats, corner: int, distance: float) -> Floats:
    """A point on the line from the centre of the other corners (distance 0) to this one (distance 1)."""
    size = corners.shape[1]
    point = np.empty(size)
    for j in range(size):
        centre = -corners[corner, j] / size
        for i in range(size + 1):
            centre += corners[i, j] / size
        point[j] = centre + distance * (corners[corner, j] - centre)
    return point
