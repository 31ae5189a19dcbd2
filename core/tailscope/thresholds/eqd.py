"""Expected quantile discrepancy, the threshold score of Murphy, Tawn and Varty."""

import math

import numpy as np

from tailscope.checks import Floats
from tailscope.kernels import kernel
from tailscope.tails.declustering import extremal_index
from tailscope.tails.gpd_fit import MIN_EXCEEDANCES
from tailscope.tails.gpd_likelihood import fit_mle
from tailscope.tails.resampling import resample_sorted

_RESAMPLES = 100
_PROBABILITIES = np.arange(1, 501) / 501
_HAZARDS = -np.log1p(-_PROBABILITIES)
_MOST_EXCEEDANCES = 20_000  # more would add time and no information


def default_candidates(losses: Floats) -> Floats:
    """Sample quantiles from 0 to 98%, or from 90% where the bulk of the data is no guide to the tail.

    That is so for data on both sides of zero, such as returns, and for series whose extremes cluster,
    such as river flows: the score treats their many dependent low values as independent evidence.
    """
    share = 1.0
    if 0.1 < np.mean(losses < 0) < 0.9 or extremes_cluster(losses):
        share = float(np.clip(50 / losses.size, 0.1, 0.3))
    share = min(share, _MOST_EXCEEDANCES / losses.size)
    if share == 1:
        levels = np.r_[np.linspace(0, 0.95, 20), 0.965, 0.98]
    else:
        levels = 1 - share * np.linspace(1, 0.2, 17)
    return np.asarray(np.quantile(losses, levels))


def extremes_cluster(losses: Floats) -> bool:
    high = float(np.quantile(losses, 0.9))
    count = np.count_nonzero(losses > high)
    # For independent data the estimate has a standard error of about 2 / sqrt(count).
    return bool(count > 1 and 1 - extremal_index(losses, high) > 3 * 2 / math.sqrt(count))


@kernel
def _discrepancy(excesses: Floats, rng: np.random.Generator) -> float:
    total = 0.0
    for _ in range(_RESAMPLES):
        sample = resample_sorted(excesses, excesses.size, rng)
        shape, scale = fit_mle(sample)
        if abs(shape) < 1e-7:
            shape = 1e-7
        for j in range(_HAZARDS.size):
            position = _PROBABILITIES[j] * (sample.size - 1)
            below = int(position)
            observed = sample[below] + (position - below) * (sample[below + 1] - sample[below])
            total += abs(scale / shape * (math.exp(shape * _HAZARDS[j]) - 1.0) - observed)
    return total / (_RESAMPLES * _HAZARDS.size)


def eqd_scores(losses: Floats, candidates: Floats, rng: np.random.Generator) -> Floats:
    """Each candidate's discrepancy; infinite where 10 or fewer, or only equal, losses exceed it."""
    ascending = np.sort(losses[losses > candidates.min()])
    scores = np.full(candidates.size, np.inf)
    for i, start in enumerate(np.searchsorted(ascending, candidates, side="right")):
        if ascending.size - start > MIN_EXCEEDANCES and ascending[start] < ascending[-1]:
            scores[i] = _discrepancy(ascending[start:] - candidates[i], rng)
    return scores
