"""Clustering in the hierarchical GPD, within groups and between those that share their dates.

There is a root for each group and a last one for the population. Each covers the shape, the log scale and
the log odds of an exceedance. A loss pulls on its own group directly, and on every group by way of the
population.
"""

import math
from dataclasses import dataclass

import numpy as np

from tailscope.bayes import clustering
from tailscope.bayes.clustering import Clustering, Codes, Periods
from tailscope.checks import Floats
from tailscope.tails import gpd

_POPULATION = "shape_mean", "log_scale_mean", "shape_spread", "log_scale_spread"
_LEAST_ROOM = 0.05  # of 1 + shape * excess / scale; the slopes are infinite at a tail's end
# The slopes of the log excess that one exceedance in five passes, by which `widening` is judged.
# They are those at a shape of 0, where that excess is scale * depth.
_DEPTH = math.log(5)
_TYPICAL_FIGURE = np.array([_DEPTH / 2, 1.0, 1 / _DEPTH])
_LEAST_SHAPE = 1e-6  # stands in for 0, where the shape's score is 0 / 0


@dataclass(frozen=True, eq=False)
class GroupedLosses:
    """Row for row, in the caller's order."""

    groups: Codes
    excesses: Floats  # zero or less for a loss that does not exceed its threshold
    censored: np.ndarray

    @property
    def exceeds(self) -> np.ndarray:
        return self.excesses > 0


@dataclass(frozen=True, eq=False)
class _Links:
    """The posterior covariance of (shape, log scale), in its parts."""

    own: Floats  # (group, 2, 2), given the population
    follows: Floats  # (group or population, 2, 4): the regression on the population
    moves: Floats  # (group, 4, 2): the covariance of the population with the group
    total: Floats  # (group or population, 2, 2)


def group_clustering(
    draws: dict[str, Floats], losses: GroupedLosses, periods: Periods, clustered: bool | str
) -> Clustering:
    """What clustering adds is the covariance of the periods' pulls, less that of independent losses."""
    size, exceeds = draws["shape"].shape[-1], losses.exceeds
    cells = periods.codes * size + losses.groups

    def by_cell(rows: np.ndarray | slice, weights: Floats | None = None) -> Floats:
        return np.bincount(cells[rows], weights, periods.count * size).reshape(-1, size).astype(float)

    observed, exceeded = by_cell(slice(None)), by_cell(exceeds)
    scores = _centred_scores(draws, losses)
    links = _links(draws)
    score_sums = np.stack([by_cell(exceeds, column) for column in scores.T], axis=-1)
    score_squares = np.zeros((size, 2, 2))
    np.add.at(score_squares, losses.groups[exceeds], scores[:, :, None] * scores[:, None, :])

    tail_pulls = _tail_pulls(clustering.without_own_pull(score_sums, exceeded), links)
    rate_pulls, rate_variances = _rate_pulls(_with_total(observed), _with_total(exceeded))
    pulls = np.concatenate([tail_pulls, rate_pulls], axis=-1)
    independent = _beside(_independent_covariances(score_squares, links), rate_variances)
    posterior = _beside(links.total, rate_variances)
    # Clustering may narrow a range in some directions. Those are dropped, in the posterior's own units.
    units = np.linalg.cholesky(posterior + 1e-12 * np.eye(3))
    to_units = np.linalg.inv(units)
    surplus = np.einsum("pgi,pgj->gij", pulls, pulls) - independent
    roots = units @ clustering.square_root(to_units @ surplus @ to_units.mT)

    added, known = (((_TYPICAL_FIGURE @ each[:-1]) ** 2).sum(axis=-1) for each in (roots, units))
    widening = float(np.sqrt(1 + np.median((added / known)[exceeded.any(axis=0)])))
    return Clustering(
        period=periods.name,
        n_periods=periods.count,
        widening=widening,
        freedom=clustering.degrees_of_freedom(exceeded),
        roots=roots,
        is_allowed_for=clustering.is_allowed_for(clustered, widening),
    )


def _centred_scores(draws: dict[str, Floats], losses: GroupedLosses) -> Floats:
    """Each exceedance's slopes of the log-likelihood in the shape and log scale, less its group's mean.

    With the cumulative hazard H, an excess known in full adds -log(scale) - (1 + shape) * H, and a censored
    one -H. For z = excess / scale and s = z / (1 + shape * z), H has the slope (s - H) / shape in the shape,
    and -s in the log scale.
    """
    groups, is_exact = losses.groups[losses.exceeds], ~losses.censored[losses.exceeds]
    shapes, scales = (np.median(draws[name], axis=(0, 1))[groups] for name in ("shape", "scale"))
    shapes = np.where(np.abs(shapes) < _LEAST_SHAPE, _LEAST_SHAPE, shapes)
    sizes = losses.excesses[losses.exceeds] / scales
    sizes = np.where(1 + shapes * sizes < _LEAST_ROOM, (_LEAST_ROOM - 1) / shapes, sizes)
    hazards = gpd.cumulative_hazard(sizes, shapes, 1.0)
    slopes = sizes / (1 + shapes * sizes)
    power = 1 + is_exact * shapes
    scores = power * (hazards - slopes) / shapes - is_exact * hazards, power * slopes - is_exact
    counts = np.bincount(groups)[groups]
    return np.column_stack([score - np.bincount(groups, score)[groups] / counts for score in scores])


def _links(draws: dict[str, Floats]) -> _Links:
    """Each tail is regressed on the population over the draws. What that leaves is the group's own."""
    population = np.stack([draws[name].ravel() for name in _POPULATION])
    count = population.shape[1]
    tails = np.stack([draws["shape"], np.log(draws["scale"])]).reshape(2, count, -1).transpose(2, 0, 1)
    tails = np.concatenate([tails, population[None, :2]])
    tails -= tails.mean(axis=-1, keepdims=True)
    total, moves = tails @ tails.mT / count, population @ tails.mT / count
    follows = moves.mT @ np.linalg.pinv(np.cov(population, bias=True), hermitian=True)
    return _Links((total - follows @ moves)[:-1], follows, moves[:-1], total)


def _tail_pulls(score_sums: Floats, links: _Links) -> Floats:
    """Scores times the posterior covariance, as (period, group or population, 2)."""
    on_population = np.einsum("ghi,pgi->ph", links.moves, score_sums)
    pulls = np.einsum("gih,ph->pgi", links.follows, on_population)
    pulls[:, :-1] += np.einsum("gij,pgj->pgi", links.own, score_sums)
    return pulls


def _independent_covariances(score_squares: Floats, links: _Links) -> Floats:
    """What the squares of `_tail_pulls` add up to if each loss has a period of its own."""
    of_population = (links.moves @ score_squares @ links.moves.mT).sum(axis=0)
    covariances = links.follows @ of_population @ links.follows.mT
    crossed = links.own @ score_squares @ links.moves.mT @ links.follows[:-1].mT
    covariances[:-1] += links.own @ score_squares @ links.own.mT + crossed + crossed.mT
    return covariances


def _rate_pulls(observed: Floats, exceeded: Floats) -> tuple[Floats, Floats]:
    """Each period's pull on the log odds of an exceedance, and their variance without clustering.

    The variance is 1 / (n p (1 - p)), kept finite where no loss or every loss exceeds. A pull is that times
    the period's exceedances beyond those expected.
    """
    totals = observed.sum(axis=0)
    rates = exceeded.sum(axis=0) / totals
    variances = 1 / np.maximum(totals * rates * (1 - rates), 0.5)
    surplus = (exceeded - rates * observed) * variances
    return clustering.without_own_pull(surplus[..., None], observed), variances


def _with_total(counts: Floats) -> Floats:
    return np.column_stack([counts, counts.sum(axis=1)])


def _beside(tails: Floats, rates: Floats) -> Floats:
    joined = np.zeros((len(tails), 3, 3))
    joined[:, :2, :2] = tails
    joined[:, 2, 2] = rates
    return joined
