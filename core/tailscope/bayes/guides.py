"""A normal approximation to each group's likelihood, where the posterior lies.

A short Gibbs run finds that place. A search for the mode would not: groups of one or two excesses drag
the joint mode towards a shape of -1, far from the posterior's mass.
"""

import numpy as np

from tailscope.bayes.gpd_density import END, LARGEST, START, likelihood_and_slopes, log_likelihood
from tailscope.checks import Floats
from tailscope.kernels import kernel
from tailscope.mcmc.chains import ModelData, Schedule
from tailscope.mcmc.gibbs import MEAN, SD, GibbsModel, sample_gibbs
from tailscope.progress import Progress
from tailscope.tails.gpd_likelihood import fit_mle

_PILOT = Schedule(chains=1, draws=60, warmup=40, seed=0)
_CLEAR_OF_WALL = -0.35  # near a shape of -1/2, the likelihood's slopes have infinite variance
_LEAST_CURVATURE = 0.01
_FEWEST_FOR_MLE = 20


def find_guides(
    data: ModelData, priors: Floats, learns_population: bool, progress: Progress
) -> tuple[Floats, Floats]:
    """The table of guides that `gpd_density` describes, and a generous value of each spread."""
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
    state[:, -1] = (0.3, 1.0) if learns_population else priors[:, SD]
    return state


def _expected_information(shapes: Floats, counts: Floats) -> Floats:
    """Fisher information of (shape, log scale) in each group.

    It is infinite from a shape of -1/2 down, where the likelihood becomes a ridge along the wall. So the
    shape's precision is capped there, and the shape follows the log scale as the wall does.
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
