"""A distribution that is the sample up to a threshold and a GPD above it."""

import math
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from tailscope.checks import Floats, check_number
from tailscope.errors import InputError
from tailscope.tails import gpd
from tailscope.tails.gpd_fit import MIN_EXCEEDANCES, excesses_over
from tailscope.tails.gpd_likelihood import fit_mle
from tailscope.timeseries.optimiser import maximise
from tailscope.timeseries.stale import stillness

_BODY_KNOTS = 200  # of a weighted sample's distribution, so under half a percent of it lies between two
_LEAST_WEIGHTED_COUNT = 15  # the total weight in a tail, so that a rare state's has enough for two parameters
_NEGLIGIBLE_WEIGHT = 1e-3  # such a value adds nothing to the fit, yet a bounded tail would have to reach it
_MOST_SHARE = 0.5  # beyond the median there is no tail
# Shape and log scale, for excesses with mean 1. The search starts near the exponential. Below a shape of -0.5
# the estimate is irregular; the other bounds only keep the arithmetic finite.
_START = np.array([0.1, 0.0])
_LOW = np.array([-0.5, -30.0])
_HIGH = np.array([5.0, 30.0])
_SERIES_BELOW = 1e-5  # shape * z, where the closed form of a slope cancels and two terms of its series do not
MOST_OF_MOVES = 2 / 3  # the smallest moves of a volatile spell have residuals like those of no move


@dataclass(frozen=True, eq=False)
class ResidualTail:
    """`body` ascends to the threshold, and `body_survival` descends to the rate of exceedances."""

    shape: float
    scale: float
    body: Floats = field(repr=False)
    body_survival: Floats = field(repr=False)

    @property
    def threshold(self) -> float:
        return float(self.body[-1])

    @property
    def rate(self) -> float:
        return float(self.body_survival[-1])

    def survival(self, x: Floats) -> Floats:
        above = self.rate * gpd.survival(x - self.threshold, self.shape, self.scale)
        return np.where(x >= self.threshold, above, np.interp(x, self.body, self.body_survival, left=1.0))

    def quantile(self, levels: Floats) -> Floats:
        quantiles = gpd.value_at_risk(levels, self.threshold, self.shape, self.scale, self.rate)
        if (below := 1 - levels > self.rate).any():
            quantiles[below] = np.interp(levels[below], 1 - self.body_survival, self.body)
        return quantiles

    def mean_beyond(self, x: Floats) -> Floats:
        """The mean of max(X - x, 0); infinite for a shape of 1 or more.

        It is the area under the survival function beyond x. In the tail, that is the chance of passing x
        times the GPD's mean excess there. In the body, it is summed by trapezia.
        """
        if self.shape >= 1:
            return np.full(x.shape, np.inf)
        excess = np.maximum(x - self.threshold, 0)
        chance = self.rate * gpd.survival(excess, self.shape, self.scale)
        means = chance * (self.scale + self.shape * excess) / (1 - self.shape)
        if (x < self.threshold).any():
            strips = np.diff(self.body) * (self.body_survival[1:] + self.body_survival[:-1]) / 2
            areas = np.r_[np.cumsum(strips[::-1])[::-1], 0.0]
            means += np.interp(x, self.body, areas) + np.maximum(self.body[0] - x, 0)
        return means

    def risk(self, levels: Floats) -> tuple[Floats, Floats]:
        """VaR, and ES = VaR + E[max(X - VaR, 0)] / (1 - level)."""
        var = self.quantile(levels)
        return var, var + self.mean_beyond(var) / (1 - levels)


def check_tail_share(share: float) -> float:
    if not 0 < check_number(share, "tail share") <= _MOST_SHARE:
        raise InputError(f"The tail share must be above 0 and at most 0.5, such as 0.1, not {share}.")
    return float(share)


def share_that_moved(losses: Floats, share: float) -> float:
    """The tail's share, cut back where few losses lie above the commonest value, as when trades are rare.

    A threshold among the residuals of that value would mix them into the tail, whose shape then passes 1.
    """
    still = stillness(losses)
    if still.commonest.share < 0.5:
        return share
    live = losses[still.live]
    moved = np.count_nonzero(live > still.commonest.high)
    return min(share, max(MOST_OF_MOVES * moved, MIN_EXCEEDANCES + 1) / live.size) if moved else share


def top_threshold(values: Floats, share: float) -> float:
    """The value that this share of the others exceed, or at least enough of them for a fit."""
    count = min(max(round(share * values.size), MIN_EXCEEDANCES), values.size - 1)
    return float(np.partition(values, -count - 1)[-count - 1])


def tail_above(values: Floats, threshold: float) -> ResidualTail:
    ascending = np.sort(values)
    excesses = excesses_over(ascending, threshold)
    body = np.append(ascending[: values.size - excesses.size], threshold)
    counts = np.maximum(values.size - np.arange(1, body.size + 1), excesses.size)
    shape, scale = fit_mle(excesses)
    return ResidualTail(shape, scale, body, counts / values.size)


def weighted_tail(values: Floats, weights: Floats, share: float) -> ResidualTail:
    """The same for values that each count only in part, such as by the probability of a state."""
    kept = np.flatnonzero(weights > _NEGLIGIBLE_WEIGHT)
    kept = kept[np.argsort(values[kept], kind="stable")]
    values, weights, total = values[kept], weights[kept], weights[kept].sum()
    share = min(max(share, _LEAST_WEIGHTED_COUNT / total), _MOST_SHARE)
    survival = np.linspace(1, share, _BODY_KNOTS)
    body = np.interp(1 - survival, np.cumsum(weights) / total, values)
    excesses = excesses_over(values, body[-1])
    weights = weights[-excesses.size :]
    unit = float(np.average(excesses, weights=weights))
    likelihood = partial(_weighted_likelihood, excesses / unit, weights)
    point = maximise(likelihood, _START, _LOW, _HIGH).point
    return ResidualTail(float(point[0]), unit * math.exp(point[1]), body, survival)


def _weighted_likelihood(excesses: Floats, weights: Floats, point: Floats) -> tuple[float, Floats]:
    """Each excess's GPD log density is -log(scale) - (1 + shape) * hazard. The excesses ascend."""
    shape = point[0]
    z = excesses * math.exp(-point[1])
    if shape * z[-1] <= -1:  # the largest lies beyond the tail's end
        return -math.inf, np.empty(0)
    hazard, by_z, by_shape = hazard_and_slopes(z, shape)
    scores = np.array([-hazard - (1 + shape) * by_shape, (1 + shape) * z * by_z - 1])
    return -float(weights @ (point[1] + (1 + shape) * hazard)), weights * scores


def hazard_and_slopes(z: Floats, shape: Floats | float) -> tuple[Floats, Floats, Floats]:
    """log(1 + shape * z) / shape, and its derivatives by z and by the shape. Needs shape * z > -1."""
    product = np.multiply(shape, z)
    hazard = gpd.cumulative_hazard(z, shape, 1.0)
    by_z = 1 / (1 + product)
    with np.errstate(all="ignore"):
        series = z * z * (product / 1.5 - 0.5)
        by_shape = np.where(np.abs(product) < _SERIES_BELOW, series, (z * by_z - hazard) / shape)
    return hazard, by_z, by_shape
