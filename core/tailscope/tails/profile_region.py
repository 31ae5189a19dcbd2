"""The edge of the GPD's likelihood region.

The profile-likelihood interval of any figure is its range over the parameters whose deviance is within
the chi-squared limit. Tracing that region once therefore gives the intervals of all figures. For a given
theta (see `gpd_likelihood`) the deviance in the scale has a closed form, so few passes over the data do.
"""

import math
from collections.abc import Callable

import numpy as np

from tailscope.checks import Floats
from tailscope.tails.censoring import likelihood_terms
from tailscope.tails.gpd_fit import GpdFit
from tailscope.tails.gpd_likelihood import HIGHEST_T, LOWEST_T

_THETAS = 121
_ANGLES = 48


def profile_region(fit: GpdFit, limit: float, vary_rate: bool) -> tuple[Floats, Floats, Floats]:
    """Shapes, scales and exceedance rates at which the deviance reaches `limit`."""
    top = fit.excesses[-1]
    z = fit.excesses / top
    n = z.size if fit.censored is None else np.count_nonzero(~fit.censored)
    lowest_cost = -fit.log_likelihood / n - math.log(top)

    def deviance(theta: Floats, h: Floats, g: Floats, scale: Floats) -> Floats:
        return 2 * n * (np.log(scale) + theta * h + g / scale - lowest_cost)

    def slices(t: Floats) -> Floats:
        """theta, h, g and the largest scale that keeps the shape at -1 or above, as columns."""
        theta = np.expm1(t)
        columns = [theta, *likelihood_terms(z, fit.censored, theta), -1 / np.minimum(theta, -1e-300)]
        return np.array(columns)[:, :, None]

    def inside(t: Floats) -> np.ndarray:
        theta, h, g, largest = slices(t)
        return deviance(theta, h, g, np.minimum(g, largest))[:, 0] <= limit

    best = math.log(max(1 + fit.shape * top / fit.scale, math.exp(LOWEST_T)))
    low, high = _edge(inside, best, LOWEST_T), _edge(inside, best, HIGHEST_T)
    theta, h, g, largest = slices(low + (high - low) * (1 - np.cos(np.linspace(0, np.pi, _THETAS))) / 2)

    # At each theta, share what is left of the limit between the scale and the rate.
    angle = np.linspace(0, 2 * np.pi, _ANGLES if vary_rate else 2, endpoint=False)
    spare = np.sqrt(np.maximum(limit - deviance(theta, h, g, g), 0))
    scale = np.minimum(g * _scale_ratio(spare * np.cos(angle) / math.sqrt(n)), largest)
    left = limit - deviance(theta, h, g, scale)
    keep = left > -1e-6
    root = (np.sqrt(np.maximum(left, 0)) * np.sign(np.sin(angle)))[keep]
    rate = np.full(root.size, fit.rate)
    if vary_rate:
        rate = np.minimum(fit.count_inflation * _rate_at(root, z.size, fit.n_observations), 1)
    shape = np.maximum(theta * scale, -1)[keep]
    return np.r_[fit.shape, shape], np.r_[fit.scale, top * scale[keep]], np.r_[fit.rate, rate]


def _edge(inside: Callable[[Floats], np.ndarray], start: float, end: float) -> float:
    """The furthest point from `start` towards `end` that is inside."""
    t = start + (end - start) * np.r_[0, np.geomspace(1e-6, 1, 30)]
    for _ in range(8):
        last = max(np.flatnonzero(inside(t)), default=0)
        if last == t.size - 1:
            return float(t[-1])
        t = np.linspace(t[last], t[last + 1], 6)
    return float(t[0])


def _scale_ratio(root: Floats) -> Floats:
    """The scale, over its best value, at which the signed root of the deviance per excess is `root`."""
    x = root * (1 + root / 6 + root**2 / 36)  # a series, which Newton's method then polishes
    for _ in range(3):
        decay = np.expm1(-x)
        x += np.divide(x + decay - root**2 / 2, decay, where=x != 0, out=np.zeros_like(x))
    return np.exp(x)


def _rate_at(root: Floats, count: int, total: int) -> Floats:
    """The binomial rates at which the signed root of the deviance is `root`."""
    best = count / total
    if count == total:
        return np.exp(-(np.minimum(root, 0) ** 2) / (2 * total))
    steps = np.linspace(-12, 12, 1201) / math.sqrt(count * (1 - best))
    rates = 1 / (1 + (1 / best - 1) * np.exp(-steps))
    deviance = 2 * (count * np.log(best / rates) + (total - count) * np.log((1 - best) / (1 - rates)))
    return np.interp(root, np.sign(steps) * np.sqrt(np.maximum(deviance, 0)), rates)
