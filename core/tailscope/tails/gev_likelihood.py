"""Estimators and profile intervals for the generalised extreme value distribution.

A positive shape is a heavy tail. The maxima have been standardised. `times` is empty for a model without a
trend; with one, the location is that at time 0.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tailscope.checks import Floats
from tailscope.tails import gev_search as search
from tailscope.tails import gpd

NO_TIMES = np.empty(0)
# Moving a held figure can put the last optimum outside the support, so a search has wider starts too.
_SHIFTS = np.array([(0, 0), (0, 0.3), (0, -0.3), (0, 1), (0, 3), (-1, 0), (1, 0)])
# Starts of a fit besides the L-moments, which can rule out a maximum that was seen. They span light to very
# heavy tails, with the location a little below the median, where a Gumbel's lies.
_STARTS = [[-0.3, log_scale, shape] for log_scale in (-1.0, 0.0, 1.0, 3.0) for shape in (-0.5, 0.0, 0.5, 1.0)]
_SIMPLEX_SIZES = 0.1, 0.01  # a simplex can collapse short of the optimum, so a smaller one starts again
_SKEWNESS_LIMITS, _SHAPE_BRACKET = (-0.9, 0.999), (-6, 1)  # the bracket holds the root for each such skewness
_DIFFERENCE_STEP = 1e-5  # in scales: trades the error of a finite difference against that of rounding
# The walk to a bound starts with a short step and lengthens it, so as to stay near the last optimum. It gives
# up some 200,000 first steps out, and calls the bound infinite.
_FIRST_STEP, _STEP_GROWTH, _MOST_STEPS = 0.05, 1.6, 25
_BOUND_TOLERANCE = 1e-4  # of the last step
_MOST_OVERSHOOT = 10  # of the cost; an impossible point would stall the root finder's interpolation


class Parameters(NamedTuple):
    location: float
    scale: float
    shape: float
    trend: float = 0.0


def negative_log_likelihood(maxima: Floats, times: Floats, parameters: Parameters) -> float:
    """Infinite where the parameters rule out a maximum."""
    level = maxima - parameters.trend * times if times.size else np.array(maxima)
    total = float(search.negative_log_likelihood(level, *parameters[:3]))
    return total if total < search.IMPOSSIBLE else math.inf


def quantile(probability: ArrayLike, location: ArrayLike, scale: float, shape: float) -> Floats:
    return np.add(location, gpd.inverse_survival(-np.log(probability), shape, scale))


def fit_l_moments(maxima: Floats) -> Parameters:
    """Match the first three L-moments (Hosking, Wallis and Wood, 1985).

    With x for the shape, the L-skewness is 2 (3**x - 1) / (2**x - 1) - 3, the L-scale is
    scale * (2**x - 1) * Gamma(1 - x) / x, and the mean is location + scale * (Gamma(1 - x) - 1) / x.
    b0, b1 and b2 are the unbiased probability-weighted moments.
    """
    from scipy import optimize, special  # slow to import, and the averaged estimate seldom needs a GEV

    x = np.sort(maxima)
    n = x.size
    i = np.arange(n)
    b0 = x.mean()
    b1 = np.mean(x * i / (n - 1))
    b2 = np.mean(x * i * (i - 1) / ((n - 1) * (n - 2)))
    l2 = 2 * b1 - b0
    skewness = np.clip((6 * b2 - 6 * b1 + b0) / l2, *_SKEWNESS_LIMITS)

    def growth(base: float, shape: float) -> float:
        return float(gpd.inverse_survival(1 / base, shape, 1.0))

    shape = optimize.brentq(lambda s: 2 * growth(3, s) / growth(2, s) - 3 - skewness, *_SHAPE_BRACKET)
    scale = l2 / (growth(2, shape) * special.gamma(1 - shape))
    mean_offset = (special.gamma(1 - shape) - 1) / shape if abs(shape) > 1e-8 else np.euler_gamma
    return Parameters(float(b0 - scale * mean_offset), float(scale), float(shape))


def _minimise(
    starts: Floats,
    maxima: Floats,
    times: Floats,
    held: int = search.NOTHING,
    value: float = 0,
    rate: float = 1,
) -> tuple[Floats, float]:
    """From the best start, and restarted once."""
    problem = maxima, times, held, float(value), float(rate)
    point = min(starts, key=lambda start: search.cost(start, *problem))
    for step in _SIMPLEX_SIZES:
        point = search.simplex_search(point, step, *problem)
    return point, search.cost(point, *problem)


def fit_mle(maxima: Floats, times: Floats = NO_TIMES) -> Parameters:
    """A fit with a trend starts from the fit without one, and from that around the least-squares line."""
    if times.size:
        slope = np.polyfit(times, maxima, 1)[0]
        guesses = [fit_mle(maxima), fit_mle(maxima - slope * times)._replace(trend=slope)]
        starts = [[guess.location, math.log(guess.scale), guess.shape, guess.trend] for guess in guesses]
    else:
        guess = fit_l_moments(maxima)
        starts = [[guess.location, math.log(guess.scale), guess.shape], *_STARTS]
    location, log_scale, *rest = map(float, _minimise(np.array(starts), maxima, times)[0])
    return Parameters(location, math.exp(log_scale), *rest)


def standard_errors(maxima: Floats, times: Floats, best: Parameters) -> Parameters:
    """From the observed information; NaN for a shape of -1/2 or less, or away from a true maximum.

    The information is the cost's matrix of second derivatives, by central differences.
    """
    point = np.array(best if times.size else best[:3])
    sizes = _DIFFERENCE_STEP * np.array([best.scale, best.scale, 1.0, best.scale])[: point.size]
    steps = np.diag(sizes)

    def cost(shift: Floats) -> float:
        return negative_log_likelihood(maxima, times, Parameters(*(point + shift)))

    bends = [[cost(a + b) - cost(a - b) - cost(b - a) + cost(-a - b) for a in steps] for b in steps]
    information = np.array(bends) / (4 * np.outer(sizes, sizes))
    errors = np.full(4, np.nan)
    is_maximum = np.isfinite(information).all() and np.linalg.eigvalsh(information)[0] > 0
    if best.shape > -0.5 and is_maximum:
        errors[: point.size] = np.sqrt(np.diag(np.linalg.inv(information)))
    return Parameters(*map(float, errors))


@dataclass(frozen=True, eq=False)
class Profile:
    """The range of a figure over the parameters whose deviance is within `limit`. A `side` is -1 or 1."""

    maxima: Floats
    times: Floats
    best: Parameters
    limit: float

    def shape_bound(self, side: int) -> float:
        start = [self.best.location, math.log(self.best.scale)]
        return max(self._bound(search.SHAPE, 1.0, self.best.shape, start, _FIRST_STEP * side), -1.0)

    def figure_bound(self, figure: int, rate: float, side: int) -> float:
        """Of the quantile at probability exp(-rate), or of the mean beyond it."""
        location, scale, shape, _ = self.best
        distance = scale * search.growth(figure, rate, shape)
        start = [location if search.solves_for_scale(figure, rate) else scale, shape]
        step = _FIRST_STEP * side * max(abs(distance), scale)
        return self._bound(figure, rate, location + distance, start, step)

    def _bound(self, held: int, rate: float, inside: float, free: list[float], step: float) -> float:
        """Walk out from the estimate until the profiled cost passes the limit, then find the crossing."""
        from scipy import optimize

        ceiling = negative_log_likelihood(self.maxima, self.times, self.best) + self.limit / 2
        start = np.array([*free, self.best.trend] if self.times.size else free)
        shifts = np.pad(_SHIFTS, ((0, 0), (0, start.size - 2)))

        def profile(value: float) -> tuple[Floats, float]:
            return _minimise(start + shifts, self.maxima, self.times, held, value, rate)

        def overshoot(value: float) -> float:
            return min(profile(value)[1] - ceiling, _MOST_OVERSHOOT)

        for _ in range(_MOST_STEPS):
            point, lowest = profile(inside + step)
            if lowest > ceiling:
                ends = sorted([inside, inside + step])
                return float(optimize.brentq(overshoot, *ends, xtol=abs(step) * _BOUND_TOLERANCE))
            inside += step
            start = point
            step *= _STEP_GROWTH
        return math.copysign(math.inf, step)
