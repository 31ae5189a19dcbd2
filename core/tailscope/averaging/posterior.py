"""The posterior of a GPD above one threshold, on a grid: no sampler and no seed.

With theta, h and g as in `censoring.likelihood_terms`, and d uncensored excesses, the priors 1 / scale and
a flat shape give a posterior proportional to exp(-d (log(scale) + theta h + g / scale)) in theta and the
scale. The grid runs over t = log(1 + theta) and over the scale's distance from g.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from tailscope.checks import Floats
from tailscope.kernels import kernel
from tailscope.tails.censoring import likelihood_terms
from tailscope.tails.gpd_likelihood import HIGHEST_T, LOWEST_T

# The first grid of t is finest near 0, where most posteriors lie. Each refinement covers only the range that
# the last grid found plausible. The sizes trade time against the error of interpolating.
_COARSE_T = np.sinh(np.linspace(math.asinh(LOWEST_T), math.asinh(HIGHEST_T), 40))
_REFINEMENTS = np.linspace(0, 1, 24), np.linspace(0, 1, 56)
_SCALE_STEPS = np.linspace(-4.5, 5.5, 41)  # in standard errors of the log scale, which is skewed upwards
_NEGLIGIBLE = 11.0  # this far below the highest log density: 4.7 standard deviations of a normal
_LEAST_COUNT = 5  # of independent excesses; with fewer, the posterior would spill far over the scale's steps
_LEAST_DENSITY = 1e-30  # keeps every running total rising, so that it can be inverted
_PLASTIC = 1.324717957244746  # the real root of x**3 = x + 1


class ShapePrior(NamedTuple):
    """Student's t, with a spread of its own on each side, above a shape of -1.

    The defaults were chosen on simulated families. Few degrees of freedom let the data overrule them.
    """

    centre: float = 0.03
    below: float = 0.2
    above: float = 0.27  # wider, since understating a tail is the worse error
    degrees: float = 4.0


def posterior_draws(
    excesses: Floats, censored: np.ndarray | None, prior: ShapePrior, weight: float, uniforms: Floats
) -> tuple[Floats, Floats]:
    """A shape and a scale for each column of `uniforms`. Each excess counts as `weight` independent ones."""
    top = excesses.max()
    z = excesses / top
    exact = z.size if censored is None else np.count_nonzero(~censored)
    count = float(max(weight * exact, min(exact, _LEAST_COUNT)))

    def terms(t: Floats) -> tuple[Floats, Floats]:
        return likelihood_terms(z, censored, np.expm1(t))

    t = _COARSE_T
    for fractions in _REFINEMENTS:
        low, high = _plausible_range(t, *terms(t), count, prior)
        t = low + (high - low) * fractions
    h, g = terms(t)
    steps = _SCALE_STEPS / math.sqrt(count)
    drawn = _draw(t, g, steps, _density(t, h, g, steps, count, prior), uniforms)
    return drawn[0], top * drawn[1]


@kernel
def _prior_density(shape: float, prior: ShapePrior) -> float:
    distance = (shape - prior.centre) / (prior.below if shape < prior.centre else prior.above)
    return (1 + distance * distance / prior.degrees) ** (-(prior.degrees + 1) / 2)


@kernel
def _log_likelihood(t: float, h: float, g: float, scale: float, count: float) -> float:
    """With the change of variables to t and the log scale.

    As shape = theta * scale and theta = exp(t) - 1, that adds t + log(scale).
    """
    return t - (count - 1) * math.log(scale) - count * (math.expm1(t) * h + g / scale)


@kernel
def _plausible_range(t: Floats, h: Floats, g: Floats, count: float, prior: ShapePrior) -> tuple[float, float]:
    """The ends of the grid, moved inwards to the last negligible point on each side of the peak."""
    heights = np.empty(t.size)
    highest = -math.inf
    for i in range(t.size):
        theta = math.expm1(t[i])
        scale = g[i] / max(-theta * g[i], 1.0)  # the best that keeps the shape at -1 or above
        heights[i] = _log_likelihood(t[i], h[i], g[i], scale, count) + math.log(
            _prior_density(theta * scale, prior) + 1e-300
        )
        highest = max(highest, heights[i])
    first, last = 0, t.size - 1
    while first + 1 < last and _can_drop(heights[first], heights[first + 1], highest):
        first += 1
    while last - 1 > first and _can_drop(heights[last], heights[last - 1], highest):
        last -= 1
    return t[first], t[last]


@kernel
def _can_drop(end: float, next_in: float, highest: float) -> bool:
    return next_in < highest - _NEGLIGIBLE and end < highest


@kernel
def _density(t: Floats, h: Floats, g: Floats, steps: Floats, count: float, prior: ShapePrior) -> Floats:
    """A row for each t, and a column for each step of the log scale from g.

    A step s multiplies the likelihood by exp(-(count - 1) s - count (exp(-s) - 1)) whatever t is, so only
    the prior needs working out in every cell.
    """
    by_t = np.empty(t.size)
    highest = -math.inf
    for i in range(t.size):
        by_t[i] = _log_likelihood(t[i], h[i], g[i], g[i], count)
        if math.expm1(t[i]) * g[i] * math.exp(steps[0]) <= -1:  # the whole row lies below a shape of -1
            by_t[i] = -math.inf
        highest = max(highest, by_t[i])
    growth = np.exp(steps)
    by_step = np.exp(-(count - 1) * steps - count * (1 / growth - 1))
    density = np.empty((t.size, steps.size))
    for i in range(t.size):
        height = math.exp(by_t[i] - highest)
        best_shape = math.expm1(t[i]) * g[i]
        for j in range(steps.size):
            shape = best_shape * growth[j]
            density[i, j] = _LEAST_DENSITY + (
                height * by_step[j] * _prior_density(shape, prior) if shape > -1 else 0.0
            )
    return density


@kernel
def _draw(t: Floats, g: Floats, steps: Floats, density: Floats, uniforms: Floats) -> Floats:
    """Shapes and scales, by inverting the distribution of t and then that of the step in the nearest row."""
    by_step = np.zeros(density.shape)  # running totals by the trapezium rule, less its constant factor
    by_t = np.zeros(t.size)
    for i in range(t.size):
        for j in range(1, steps.size):
            by_step[i, j] = by_step[i, j - 1] + density[i, j - 1] + density[i, j]
        if i:
            by_t[i] = by_t[i - 1] + by_step[i - 1, -1] + by_step[i, -1]
    drawn = np.empty((2, uniforms.shape[1]))
    for draw in range(uniforms.shape[1]):
        row, part = _position(by_t, uniforms[0, draw])
        column, column_part = _position(by_step[row + (part > 0.5)], uniforms[1, draw])
        theta = math.expm1(t[row] + part * (t[1] - t[0]))
        step = steps[column] + column_part * (steps[1] - steps[0])
        scale = g[row] * math.exp(part * math.log(g[row + 1] / g[row]) + step)
        drawn[1, draw] = scale / max(-theta * scale, 1.0)  # keeps the shape at -1 or above
        drawn[0, draw] = theta * drawn[1, draw]
    return drawn


@kernel
def _position(running_total: Floats, share: float) -> tuple[int, float]:
    """The cell in which a running total reaches this share of its end, and how far into the cell."""
    target = share * running_total[-1]
    low, high = 0, running_total.size - 1
    while high - low > 1:
        middle = (low + high) // 2
        if running_total[middle] < target:
            low = middle
        else:
            high = middle
    return low, (target - running_total[low]) / (running_total[high] - running_total[low])


@lru_cache(256)
def even_uniforms(count: int) -> Floats:
    """Three rows of numbers between 0 and 1, which fill the cube more evenly than random ones.

    Each row holds (i + 0.5) / count for every i. The first is in order. The others are in the order of the
    fractional parts of 0.5 + i / p and 0.5 + i / p**2, for the plastic number p (Roberts, 2018).
    """
    index = np.arange(count)
    spread = [np.argsort(np.argsort((0.5 + index / _PLASTIC**power) % 1)) for power in (1, 2)]
    uniforms = (np.array([index, *spread]) + 0.5) / count
    uniforms.flags.writeable = False
    return uniforms
