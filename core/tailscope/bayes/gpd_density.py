"""The compiled posterior of GPD groups, in coordinates that make it nearly standard normal.

Each group's likelihood has a normal approximation, its *guide*. Given the population, guide and prior imply
a normal for the group's log scale, and one for its shape given that. The coordinates are the standard
scores of those normals: non-centred for a small group, centred for a large one, and in between as the
spread demands. The population's means are treated likewise, given the spreads. The guide only chooses
coordinates. The density is exact, with the Jacobian of each step.

The guides are taken where the posterior lies, and a short Gibbs run finds that place. A search for the mode
would not: groups of one or two excesses drag the joint mode towards a shape of -1, far from the posterior's
mass.

The model's data are (excesses over their group's largest, priors, groups, guides). Values come as the
shapes, their mean and spread, then the log scales, their mean and spread.

A normal is held as its precision and its *pull*, which is the precision times the centre. To multiply two
normals is then to add both.
"""

import math
from typing import NamedTuple

import numpy as np

from tailscope.checks import Floats
from tailscope.kernels import kernel
from tailscope.mcmc.chains import ModelData, Schedule
from tailscope.mcmc.gibbs import (
    GAMMA_SHAPE,
    MEAN,
    SD,
    SPREAD_SCALE,
    GibbsModel,
    sample_gibbs,
    spread_log_prior,
)
from tailscope.progress import Progress
from tailscope.tails.gpd_likelihood import fit_mle, h_and_derivatives

START, CENSORED, END, LARGEST = range(4)  # the columns of the groups; censored excesses come last
# The columns of the guides: a precision matrix and its pull; then the same two for the shape alone and for
# the log scale alone.
_SHAPE_SHAPE, _CROSS, _SCALE_SCALE, _SHAPE_PULL, _SCALE_PULL, _MARGINAL = range(6)
# The priors are a row for the shape and a row for the log scale, laid end to end. A row adds a typical
# spread to the Gibbs sampler's columns. Where that is zero, there is no population to learn.
_TYPICAL_SPREAD, _PRIOR_ROW = 4, 5

_LEAST_SPREAD = 1e-6  # of the typical one; far below, rounding would swamp the groups' differences
_PILOT = Schedule(chains=1, draws=60, warmup=40, seed=0)  # a rough guide costs only speed
_CLEAR_OF_WALL = -0.35  # near a shape of -1/2, the likelihood's slopes have infinite variance
_LEAST_CURVATURE = 0.01  # a small group's likelihood need not be concave, but its guide must be
_FEWEST_FOR_MLE = 20  # a smaller group's estimate often lies on the wall
_FIRST_SPREADS = 0.3, 1.0  # of shapes and log scales: wide, so that the pilot's groups can move apart
_LINEAR_SOFTPLUS = 36.0  # from here, exp(-x) is lost in rounding


class _Population(NamedTuple):
    """Of the shapes or of the log scales. The slopes are in the spread's score."""

    mean: float
    spread: float
    log_prior: float  # with its Jacobian
    width: float  # the mean's slope in its own score
    mean_slope: float
    log_spread_slope: float
    own_slope: float  # of the Jacobian and the spread's prior together


@kernel
def likelihood_and_slopes(
    group: int, shape: float, log_scale: float, data: ModelData
) -> tuple[float, float, float]:
    """A group's log-likelihood, and its slopes in the shape and the log scale.

    With reach = largest excess / scale, theta = shape * reach and h as in `gpd_likelihood`, an excess adds
    -(log scale + (1 + shape) * reach * h) on average. A censored one adds its log survival, -reach * h.
    """
    excesses, _, groups, _ = data
    start, censored, end = int(groups[group, START]), int(groups[group, CENSORED]), int(groups[group, END])
    reach = groups[group, LARGEST] * math.exp(-log_scale)
    theta = shape * reach
    allows_largest = -1.0 < theta < math.inf
    if not (shape > -1.0 and allows_largest):
        return -math.inf, 0.0, 0.0
    fit = by_shape = by_log_scale = 0.0
    if start < censored:
        count, decay = censored - start, (1.0 + shape) * reach
        h, slope, _ = h_and_derivatives(excesses[start:censored], theta)
        fit = -count * (log_scale + decay * h)
        by_shape = count * (-reach * (h + decay * slope))
        by_log_scale = count * (decay * (h + theta * slope) - 1.0)
    if censored < end:
        weight = (end - censored) * reach
        h, slope, _ = h_and_derivatives(excesses[censored:end], theta)
        fit -= weight * h
        by_shape -= weight * reach * slope
        by_log_scale += weight * (h + theta * slope)
    return fit, by_shape, by_log_scale


@kernel
def log_likelihood(group: int, shape: float, log_scale: float, data: ModelData) -> float:
    return likelihood_and_slopes(group, shape, log_scale, data)[0]


@kernel
def _softplus(x: float) -> tuple[float, float]:
    """log(1 + exp(x)) and its slope."""
    if x > _LINEAR_SOFTPLUS:
        return x, 1.0
    grown = math.exp(x)
    return math.log1p(grown), grown / (1.0 + grown)


@kernel
def _population(which: int, mean_score: float, spread_score: float, data: ModelData) -> _Population:
    """The shapes (0) or the log scales (1), from their two coordinates.

    The spread is the typical one times softplus(spread_score). Given it, a group whose guide has the
    precision p tells of the mean with the precision p / (1 + p * spread**2). Those and the prior add up to a
    normal, of which `mean_score` is the standard score.
    """
    prior, guides = data[1][which * _PRIOR_ROW :], data[3]
    if prior[_TYPICAL_SPREAD] == 0.0:
        return _Population(prior[MEAN], prior[SD], 0.0, 0.0, 0.0, 0.0, 0.0)
    # Softplus rather than exp: a half-normal prior would be a cliff in the logarithm.
    size, rise = _softplus(spread_score)
    size += _LEAST_SPREAD
    spread, log_spread_slope = prior[_TYPICAL_SPREAD] * size, rise / size
    precision, pull = 1.0 / prior[SD] ** 2, prior[MEAN] / prior[SD] ** 2
    precision_slope = pull_slope = 0.0  # in the log spread
    for group in range(guides.shape[0]):
        column = _MARGINAL + 2 * which
        own_precision, own_pull = guides[group, column], guides[group, column + 1]
        share = 1.0 / (1.0 + own_precision * spread**2)
        share_slope = -2.0 * share * (1.0 - share)
        precision += own_precision * share
        pull += own_pull * share
        precision_slope += own_precision * share_slope
        pull_slope += own_pull * share_slope
    centre = pull / precision
    width = precision**-0.5
    log_width_slope = -0.5 * precision_slope / precision
    mean = centre + width * mean_score
    mean_slope = (pull_slope - centre * precision_slope) / precision + width * mean_score * log_width_slope
    log_prior, prior_slope = spread_log_prior(spread, prior[SPREAD_SCALE], prior[GAMMA_SHAPE])
    log_prior += math.log(width * log_spread_slope) - 0.5 * ((mean - prior[MEAN]) / prior[SD]) ** 2
    own_slope = (prior_slope + log_width_slope - 1.0) * log_spread_slope + 1.0 - rise
    mean_slope *= log_spread_slope
    return _Population(mean, spread, log_prior, width, mean_slope, log_spread_slope, own_slope)


@kernel
def density(position: Floats, gradient: Floats, values: Floats, data: ModelData) -> float:
    """The log posterior for NUTS. Names that start with `by_` are its slopes, gathered in reverse.

    It is the sum of the populations' log priors and, for each group, of its log-likelihood, its two normal
    log densities and the log Jacobian log(shape_width * scale_width * rise). A population's `weight` is one
    over its variance.
    """
    _, priors, groups, guides = data
    count = groups.shape[0]
    half = count + 2  # where the log scales start
    shapes = _population(0, position[count], position[count + 1], data)
    scales = _population(1, position[half + count], position[half + count + 1], data)
    shape_mean, shape_weight = shapes.mean, 1.0 / shapes.spread**2
    scale_mean, scale_weight = scales.mean, 1.0 / scales.spread**2
    total = shapes.log_prior + scales.log_prior + 0.5 * count * math.log(shape_weight * scale_weight)
    by_shape_mean = by_scale_mean = 0.0
    by_shape_weight, by_scale_weight = 0.5 * count / shape_weight, 0.5 * count / scale_weight

    for group in range(count):
        # Guide times population: a normal for the log scale, and one for the shape, which `tilt`s with it.
        cross = guides[group, _CROSS]
        shape_variance = 1.0 / (guides[group, _SHAPE_SHAPE] + shape_weight)
        shape_pull, tilt = guides[group, _SHAPE_PULL] + shape_weight * shape_mean, cross * shape_variance
        scale_variance = 1.0 / (guides[group, _SCALE_SCALE] + scale_weight - cross * tilt)
        scale_pull = guides[group, _SCALE_PULL] + scale_weight * scale_mean - tilt * shape_pull
        shape_width, scale_width = math.sqrt(shape_variance), math.sqrt(scale_variance)
        scale_centre = scale_pull * scale_variance
        log_scale = scale_centre + scale_width * position[half + group]
        shape_centre = shape_pull * shape_variance - tilt * log_scale

        # The shape must clear a wall: -1, or the value at which the tail would end at the largest excess.
        # A softplus bends the coordinate near the wall, and leaves it alone elsewhere.
        scale, largest = math.exp(log_scale), groups[group, LARGEST]
        wall, wall_slope = (-scale / largest, -scale / largest) if scale < largest else (-1.0, 0.0)
        room = (shape_centre - wall) / shape_width
        offset, offset_rise = _softplus(room + 1.0)  # a centre behind the wall leaves the mass just in front
        clearance, rise = _softplus(offset - 1.0 + position[group])
        shape = wall + shape_width * clearance

        fit, by_shape, by_log_scale = likelihood_and_slopes(group, shape, log_scale, data)
        shape_gap, scale_gap = shape - shape_mean, log_scale - scale_mean
        total += fit - 0.5 * (shape_weight * shape_gap**2 + scale_weight * scale_gap**2)
        total += math.log(shape_width * scale_width * rise)
        values[group], values[half + group] = shape, log_scale

        # The chain rule, back through the wall to the group's own two coordinates.
        by_shape -= shape_weight * shape_gap
        by_score = by_shape * shape_width * rise + 1.0 - rise
        by_centre = by_score * offset_rise / shape_width
        by_log_scale += (by_shape - by_centre) * wall_slope - by_centre * tilt - scale_weight * scale_gap
        gradient[group], gradient[half + group] = by_score, by_log_scale * scale_width

        # On back through the two normals, to the populations' means and weights.
        by_scale_pull = by_log_scale * scale_variance
        by_shape_pull = by_centre * shape_variance - by_scale_pull * tilt
        by_scale_precision = -by_scale_pull * scale_centre
        by_scale_precision -= 0.5 * scale_variance * (1.0 + gradient[half + group] * position[half + group])
        by_log_width = 1.0 + by_shape * shape_width * clearance - by_score * offset_rise * room
        by_shape_precision = -shape_variance * (by_centre * shape_centre + 0.5 * by_log_width)
        by_shape_precision += tilt * (by_scale_precision * tilt + by_scale_pull * shape_pull * shape_variance)
        by_shape_mean += shape_weight * (by_shape_pull + shape_gap)
        by_scale_mean += scale_weight * (by_scale_pull + scale_gap)
        by_shape_weight += by_shape_precision + by_shape_pull * shape_mean - 0.5 * shape_gap**2
        by_scale_weight += by_scale_precision + by_scale_pull * scale_mean - 0.5 * scale_gap**2

    # Last, from each population's mean and weight to its two coordinates.
    for which in range(2):
        own = scales if which else shapes
        by_mean, by_weight = (by_scale_mean, by_scale_weight) if which else (by_shape_mean, by_shape_weight)
        prior, at = priors[which * _PRIOR_ROW :], which * half + count
        by_mean -= (own.mean - prior[MEAN]) / prior[SD] ** 2
        by_log_spread = -2.0 * by_weight / own.spread**2
        values[at], values[at + 1] = own.mean, own.spread
        gradient[at] = by_mean * own.width
        gradient[at + 1] = by_mean * own.mean_slope + by_log_spread * own.log_spread_slope + own.own_slope
        if prior[_TYPICAL_SPREAD] == 0.0:  # the two scores stand for nothing, and are left standard normal
            total -= 0.5 * (position[at] ** 2 + position[at + 1] ** 2)
            gradient[at], gradient[at + 1] = -position[at], -position[at + 1]
    return total


def find_guides(
    data: ModelData, priors: Floats, learns_population: bool, progress: Progress
) -> tuple[Floats, Floats]:
    """The table of guides, and a generous value of each spread."""
    counts = data[2][:, END] - data[2][:, START]
    start = _first_state(data, priors, learns_population)
    rough = _expected_information(start[0, :-2], counts).reshape(-1, 4)[:, [0, 1, 3]].copy()
    model = GibbsModel(log_likelihood, data, rough, priors, learns_population)
    pilot = sample_gibbs(model, lambda _: start, _PILOT, progress)[0].reshape(_PILOT.draws, 2, -1)
    points = pilot[..., :-2].T.copy()
    means = pilot[..., -2]
    spreads = pilot[..., -1]
    centres = points.mean(axis=2)
    slopes = _slopes_at(points, data)

    # The curvature is how the slopes change from draw to draw, by least squares.
    moves = points - centres[..., None]
    fitted = -slopes @ np.linalg.pinv(moves)
    curvatures, axes = np.linalg.eigh((fitted + fitted.mT) / 2)
    information = axes * np.maximum(curvatures, _LEAST_CURVATURE)[:, None] @ axes.mT
    slope = slopes.mean(axis=2)
    # Near the wall, theory gives the curvature, and the likelihood's slope is what balances the prior's.
    near = (centres[:, 0] < _CLEAR_OF_WALL) & (counts > 0)
    information[near] = _expected_information(centres[near, 0], counts[near])
    slope[near] = (centres[near] - means.mean(axis=0)) / (spreads**2).mean(axis=0)

    pull = np.einsum("gij,gj->gi", information, centres) + slope
    cross = information[:, 0, 1]
    columns = [information[:, 0, 0], cross, information[:, 1, 1], *pull.T]
    for own, other in (0, 1), (1, 0):
        weight = 1 / np.mean(spreads[:, other] ** 2)  # the other is integrated out over its population
        tilt = cross / (information[:, other, other] + weight)
        other_pull = pull[:, other] + weight * means[:, other].mean()
        columns += [information[:, own, own] - tilt * cross, pull[:, own] - tilt * other_pull]
    return np.column_stack(columns) * (counts > 0)[:, None], spreads.mean(axis=0) + spreads.std(axis=0)


def _first_state(data: ModelData, priors: Floats, learns_population: bool) -> Floats:
    """Each group's MLE, moved off the wall, or an exponential tail for a small group."""
    excesses, _, groups, _ = data
    state = np.zeros((2, len(groups) + 2))
    for at, (start, end, largest) in enumerate(groups[:, [START, END, LARGEST]]):
        own = excesses[int(start) : int(end)] * largest
        if own.size:
            shape, scale = fit_mle(own) if own.size >= _FEWEST_FOR_MLE else (0.0, own.mean())
            state[:, at] = max(shape, 1 / own.size - 1), np.log(scale)
    state[:, -2] = state[:, :-2].mean(axis=1) if learns_population else priors[:, MEAN]
    state[:, -1] = _FIRST_SPREADS if learns_population else priors[:, SD]
    return state


def _expected_information(shapes: Floats, counts: Floats) -> Floats:
    """Fisher information of (shape, log scale) in each group.

    For one excess and a shape x, it is [[2, 1], [1, 1 + x]] / ((1 + x) (1 + 2 x)). So the log scale alone has
    the precision 1 / (2 (1 + x)), and the best shape falls by a `tilt` of 1/2 for each unit that it rises.

    The information is infinite from a shape of -1/2 down, where the likelihood becomes a ridge along the
    wall. So the shape is held one standard error above that for its precision, and follows the log scale as
    the wall does. The log scale's precision is capped too, short of its pole at -1.
    """
    regular = np.maximum(shapes, -0.5 + 0.5 / np.sqrt(counts + 1.0))
    shape_shape = 2 / ((1 + regular) * (1 + 2 * regular))
    tilt = np.maximum(0.5, -shapes)
    scale_scale = 0.5 / (1 + np.maximum(shapes, -0.9)) + tilt**2 * shape_shape
    return (counts * np.array([[shape_shape, tilt * shape_shape], [tilt * shape_shape, scale_scale]])).T


@kernel
def _slopes_at(points: Floats, data: ModelData) -> Floats:
    """Both are (group, shape or log scale, draw)."""
    slopes = np.empty(points.shape)
    for group in range(points.shape[0]):
        for draw in range(points.shape[2]):
            shape, log_scale = points[group, 0, draw], points[group, 1, draw]
            _, by_shape, by_log_scale = likelihood_and_slopes(group, shape, log_scale, data)
            slopes[group, 0, draw], slopes[group, 1, draw] = by_shape, by_log_scale
    return slopes
