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

_COARSE_T = np.sinh(np.linspace(math.asinh(LOWEST_T), math.asinh(HIGHEST_T), 40))
_REFINEMENTS = np.linspace(0, 1, 24), np.linspace(0, 1, 56)
_SCALE_STEPS = np.linspace(-4.5, 5.5, 41)  # in standard errors of the log scale
_NEGLIGIBLE = 11.0  # this far below the highest log density


class ShapePrior(NamedTuple):
    """Student's t, with a spread of its own on each side, above a shape of -1."""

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
    count = float(max(weight * exact, min(exact, 5)))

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
    """With the change of variables to t and the log scale."""
    return t - (count - 1) * math.log(scale) - count * (math.expm1(t) * h + g / scale)


@kernel
def _plausible_range(t: Floats, h: Floats, g: Floats, count: float, prior: ShapePrior) -> tuple[float, float]:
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
    while first + 1 < last and heights[first + 1] < highest - _NEGLIGIBLE and heights[first] < highest:
        first += 1
    while last - 1 > first and heights[last - 1] < highest - _NEGLIGIBLE and heights[last] < highest:
        last -= 1
    return t[first], t[last]


@kernel
def _density(t: Floats, h: Floats, g: Floats, steps: Floats, count: float, prior: ShapePrior) -> Floats:
    """A row for each t, and a column for each step of the log scale from g."""
    by_t = np.empty(t.size)
    highest = -math.inf
    for i in range(t.size):
        by_t[i] = _log_likelihood(t[i], h[i], g[i], g[i], count)
        if math.expm1(t[i]) * g[i] * math.exp(steps[0]) <= -1:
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
            density[i, j] = 1e-30 + (
                height * by_step[j] * _prior_density(shape, prior) if shape > -1 else 0.0
            )
    return density


@kernel
def _draw(t: Floats, g: Floats, steps: Floats, density: Floats, uniforms: Floats) -> Floats:
    """Shapes and scales, by inverting the distribution of t and then that of the step in the nearest row."""
    by_step = np.zeros(density.shape)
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
        drawn[1, draw] = scale / max(-theta * scale, 1.0)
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
    """Three rows of numbers between 0 and 1, which fill the cube more evenly than random ones."""
    plastic = 1.324717957244746
    index = np.arange(count)
    spread = [np.argsort(np.argsort((0.5 + index / plastic**power) % 1)) for power in (1, 2)]
    uniforms = (np.array([index, *spread]) + 0.5) / count
    uniforms.flags.writeable = False
    return uniforms
