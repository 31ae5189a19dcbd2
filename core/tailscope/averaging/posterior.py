"""The posterior of a GPD above one threshold, on a grid: no sampler and no seed.

With theta, h and g as in `likelihood_terms`, and d uncensored excesses, the priors 1 / scale and a flat
shape give a posterior proportional to exp(-d (log(scale) + theta h + g / scale)) in theta and the scale.
The grid runs over t = log(1 + theta) and over the scale's distance from g.
"""

import math
from dataclasses import dataclass

import numpy as np

from tailscope.checks import Floats
from tailscope.tails.censoring import likelihood_terms
from tailscope.tails.gpd_likelihood import HIGHEST_T, LOWEST_T

_COARSE_T = np.sinh(np.linspace(math.asinh(LOWEST_T), math.asinh(HIGHEST_T), 41))
_T_POINTS = 56
_SCALE_STEPS = np.linspace(-4.5, 5.5, 41)  # in standard errors of the log scale
_NEGLIGIBLE = 11.0  # this far below the highest log density


@dataclass(frozen=True)
class ShapePrior:
    """Student's t with 4 degrees of freedom and a spread of its own on each side, above a shape of -1."""

    centre: float = 0.03
    below: float = 0.2
    above: float = 0.27  # wider, since understating a tail is the worse error

    def log_density(self, shape: Floats) -> Floats:
        spread = np.where(shape < self.centre, self.below, self.above)
        return -2.5 * np.log1p(((shape - self.centre) / spread) ** 2 / 4)


def posterior_draws(
    excesses: Floats, censored: np.ndarray | None, prior: ShapePrior, weight: float, uniforms: Floats
) -> tuple[Floats, Floats]:
    """A shape and a scale for each pair of `uniforms`. Each excess counts as `weight` independent ones."""
    top = excesses.max()
    z = excesses / top
    exact = z.size if censored is None else np.count_nonzero(~censored)
    count = max(weight * exact, min(exact, 5))
    steps = _SCALE_STEPS / math.sqrt(count)

    def log_density(t: Floats) -> tuple[Floats, Floats]:
        """A row for each t and a column for each step; and log g."""
        theta = np.expm1(t)
        h, g = likelihood_terms(z, censored, theta)
        log_g = np.log(g)
        shape = (theta * g)[:, None] * np.exp(steps)
        by_t = t - (count - 1) * log_g - count * theta * h
        by_step = -(count - 1) * steps - count * np.exp(-steps)
        return np.where(shape > -1, by_t[:, None] + by_step + prior.log_density(shape), -1e300), log_g

    t = _COARSE_T
    for points in (24, _T_POINTS):
        height = log_density(t)[0].max(axis=1)
        inside = np.flatnonzero(height > height.max() - _NEGLIGIBLE)
        t = np.linspace(t[max(inside[0] - 1, 0)], t[min(inside[-1] + 1, t.size - 1)], points)
    height, log_g = log_density(t)
    density = np.exp(height - height.max()) + 1e-14

    drawn_t = np.interp(uniforms[0], _cumulative(density.sum(axis=1)), t)
    row = np.rint((drawn_t - t[0]) / (t[1] - t[0])).astype(int)
    # Each row's distribution runs from its number to the next, so one interpolation inverts them all.
    stacked = _cumulative(density) + np.arange(t.size)[:, None]
    drawn_step = np.interp(row + uniforms[1], stacked.ravel(), np.tile(steps, t.size))
    theta = np.expm1(drawn_t)
    scale = np.exp(np.interp(drawn_t, t, log_g) + drawn_step)
    scale = np.minimum(scale, -1 / np.minimum(theta, -1e-300))
    return theta * scale, top * scale


def _cumulative(density: Floats) -> Floats:
    """The distribution function along the last axis, by the trapezium rule."""
    total = np.cumsum(density, axis=-1) - (density + density[..., :1]) / 2
    return total / total[..., -1:]


def even_uniforms(count: int) -> Floats:
    """Three rows of numbers between 0 and 1, which fill the cube more evenly than random ones."""
    plastic = 1.324717957244746
    index = np.arange(count)
    spread = [np.argsort(np.argsort((0.5 + index / plastic**power) % 1)) for power in (1, 2)]
    return (np.array([index, *spread]) + 0.5) / count
