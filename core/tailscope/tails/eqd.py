"""Expected quantile discrepancy, the threshold score of Murphy, Tawn and Varty, and its candidates.

The candidates depend on the values and their order, never on what the reader called the record. So a Series
and its bare array get the same ones. Dates only put the rows in order, and tell a sort from a steady climb.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from tailscope.checks import Floats, as_floats
from tailscope.record.time_order import sorting_of
from tailscope.tails.anderson_darling import goodness_of_fit
from tailscope.tails.chronology import Chronology
from tailscope.tails.declustering import extremal_index
from tailscope.tails.gpd_fit import MIN_EXCEEDANCES
from tailscope.tails.resampling import quantile_discrepancy

# The published candidates are the 0, 5, ..., 95% quantiles. Two higher ones serve long records.
_ALL_LEVELS = np.r_[np.linspace(0, 0.95, 20), 0.965, 0.98]
_MOST_EXCEEDANCES = 20_000  # more would add time and no information
_TOP_SHARE = 0.1
_WANTED_IN_TOP, _WIDEST_TOP = 50, 0.3  # a short record widens its top to hold this many losses
_PARTS_OF_TOP = np.linspace(1, 0.2, 17)  # the top tenth gives the 90, 90.5, ..., 98% quantiles
_TWO_SIDED = 0.1  # the share of the losses on each side of zero
_BEYOND_DOUBT = 3  # standard errors


def default_search(series: ArrayLike, seed: int = 0, lowest: float = -math.inf) -> tuple[Floats, Floats]:
    """The default candidates, none below `lowest`, and their scores.

    Rows sorted within each year or group bunch whether or not their extremes cluster. So the test of fit says
    whether their bulk is a guide: if it rejects the winner, the search is made again among the top.
    """
    series = _in_order(series)
    losses = as_floats(series)

    def scored(candidates: Floats) -> tuple[Floats, Floats]:
        candidates = np.unique(np.maximum(candidates, lowest))
        return candidates, eqd_scores(losses, candidates, np.random.default_rng(seed))

    search = scored(default_candidates(series))
    sort_hides_clusters = _extremes_bunch(losses) and sorting_of(series)
    if sort_hides_clusters and _winner_is_rejected(losses, *search):
        among_top = scored(_candidates(losses, top_only=True))
        return among_top if np.isfinite(among_top[1]).any() else search
    return search


def default_candidates(series: ArrayLike) -> Floats:
    """Sample quantiles from 0 to 98%, or from 90% where the bulk of the data is no guide to the tail.

    That is so for data on both sides of zero, such as returns, and wherever the extremes cluster. In a
    river's flows, the score would take the many dependent low values as independent evidence. In a list of
    claims with no time order, clusters show a mix of unlike groups, which no one GPD fits.
    """
    losses = as_floats(series)
    is_two_sided = _TWO_SIDED < np.mean(losses < 0) < 1 - _TWO_SIDED
    return _candidates(losses, top_only=bool(is_two_sided) or extremes_cluster(_in_order(series)))


def extremes_cluster(series: ArrayLike) -> bool:
    """Whether the largest tenth come in clusters, other than by having been sorted."""
    return _extremes_bunch(as_floats(series)) and not sorting_of(series)


def _in_order(series: ArrayLike) -> ArrayLike:
    """By date if every loss has one, and otherwise as given."""
    by_date = Chronology(series).in_order
    return by_date if np.size(by_date) == np.size(series) else series


def _candidates(losses: Floats, top_only: bool) -> Floats:
    share = float(np.clip(_WANTED_IN_TOP / losses.size, _TOP_SHARE, _WIDEST_TOP)) if top_only else 1.0
    share = min(share, _MOST_EXCEEDANCES / losses.size)
    return np.asarray(np.quantile(losses, _ALL_LEVELS if share == 1 else 1 - share * _PARTS_OF_TOP))


def _extremes_bunch(losses: Floats) -> bool:
    high = float(np.quantile(losses, 1 - _TOP_SHARE))
    count = np.count_nonzero(losses > high)
    # For independent data the index is 1, and its estimate has a standard error of about 2 / sqrt(count).
    return bool(count > 1 and 1 - extremal_index(losses, high) > _BEYOND_DOUBT * 2 / math.sqrt(count))


def _winner_is_rejected(losses: Floats, candidates: Floats, scores: Floats) -> bool:
    if np.isinf(scores).all():
        return False
    threshold = candidates[np.argmin(scores)]
    return goodness_of_fit(np.sort(losses[losses > threshold]) - threshold).rejected


def eqd_scores(losses: Floats, candidates: Floats, rng: np.random.Generator) -> Floats:
    """Each candidate's discrepancy; infinite where 10 or fewer, or only equal, losses exceed it."""
    ascending = np.sort(losses[losses > candidates.min()])
    scores = np.full(candidates.size, np.inf)
    for i, start in enumerate(np.searchsorted(ascending, candidates, side="right")):
        if ascending.size - start > MIN_EXCEEDANCES and ascending[start] < ascending[-1]:
            scores[i] = quantile_discrepancy(ascending[start:] - candidates[i], rng)
    return scores
