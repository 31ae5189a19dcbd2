"""Expected quantile discrepancy, the threshold score of Murphy, Tawn and Varty."""

import math

import numpy as np
from numpy.typing import ArrayLike

from tailscope.checks import Floats, as_floats
from tailscope.tails.chronology import Chronology
from tailscope.tails.declustering import extremal_index
from tailscope.tails.gpd_fit import MIN_EXCEEDANCES
from tailscope.tails.resampling import quantile_discrepancy

_MOST_EXCEEDANCES = 20_000  # more would add time and no information


def default_candidates(series: ArrayLike) -> Floats:
    """Sample quantiles from 0 to 98%, or from 90% where the bulk of the data is no guide to the tail.

    That is so for data on both sides of zero, such as returns, and for series whose extremes cluster,
    such as river flows: the score treats their many dependent low values as independent evidence.
    """
    losses = as_floats(series)
    share = 1.0
    if 0.1 < np.mean(losses < 0) < 0.9 or extremes_cluster(series):
        share = float(np.clip(50 / losses.size, 0.1, 0.3))
    share = min(share, _MOST_EXCEEDANCES / losses.size)
    if share == 1:
        levels = np.r_[np.linspace(0, 0.95, 20), 0.965, 0.98]
    else:
        levels = 1 - share * np.linspace(1, 0.2, 17)
    return np.asarray(np.quantile(losses, levels))


def extremes_cluster(series: ArrayLike) -> bool:
    """Whether even the largest tenth cluster beyond doubt. No order of independent rows does."""
    chronology = Chronology(series)
    if not chronology.clustered:
        return False
    losses = chronology.values
    high = float(np.quantile(losses, 0.9))
    count = np.count_nonzero(losses > high)
    # For independent data the estimate has a standard error of about 2 / sqrt(count).
    return bool(count > 1 and 1 - extremal_index(losses, high) > 3 * 2 / math.sqrt(count))


def eqd_scores(losses: Floats, candidates: Floats, rng: np.random.Generator) -> Floats:
    """Each candidate's discrepancy; infinite where 10 or fewer, or only equal, losses exceed it."""
    ascending = np.sort(losses[losses > candidates.min()])
    scores = np.full(candidates.size, np.inf)
    for i, start in enumerate(np.searchsorted(ascending, candidates, side="right")):
        if ascending.size - start > MIN_EXCEEDANCES and ascending[start] < ascending[-1]:
            scores[i] = quantile_discrepancy(ascending[start:] - candidates[i], rng)
    return scores
