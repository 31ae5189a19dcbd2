"""Posterior predictive checks that look at the tail.

Of n excesses, the r-th largest is exceeded with a chance that is Beta(r, n + 1 - r). So a replicate of it is
the model's quantile at such a variable, and no whole sample is simulated.
Under censoring, the losses known in full are checked, each at its Kaplan-Meier rank.
"""

import math

import numpy as np
import pandas as pd

from tailscope.bayes.hierarchical import HierarchicalPosterior
from tailscope.bayes.tail_draws import TailDraws
from tailscope.checks import Floats
from tailscope.tails import gpd
from tailscope.tails.censoring import kaplan_meier

SURPRISING = 0.025  # on each side of the central 95%
_MOST_POINTS = 120


def order_statistics(
    tail: TailDraws, excesses: Floats, seed: int = 0, censored: np.ndarray | None = None
) -> pd.DataFrame:
    """Losses by rank from the top, beside the median and central 95% of their replicates."""
    known, all_ranks = _ranked(excesses, censored)
    drawn = -np.unique(np.geomspace(1, known.size, _MOST_POINTS).round().astype(int))
    ranks = all_ranks[drawn]
    chances = np.random.default_rng(seed).beta(
        ranks, excesses.size + 1 - ranks, (tail.shapes.size, ranks.size)
    )
    replicates = gpd.inverse_survival(chances, tail.shapes[:, None], tail.scales[:, None])
    low, median, high = tail.threshold + np.quantile(replicates, [SURPRISING, 0.5, 1 - SURPRISING], axis=0)
    observed = tail.threshold + known[drawn]
    return pd.DataFrame({"rank": ranks, "observed": observed, "median": median, "low": low, "high": high})


def _ranked(ascending: Floats, censored: np.ndarray | None) -> tuple[Floats, np.ndarray]:
    """The excesses known in full, and the rank of each from the top."""
    if censored is None or not censored.any():
        return ascending, np.arange(ascending.size, 0, -1)
    ranks = 1 + (ascending.size - 1) * kaplan_meier(censored)
    return ascending[~censored], ranks[~censored]


def tail_checks(posterior: HierarchicalPosterior) -> pd.DataFrame:
    """For each group with exceedances, how often a replicate beats its largest loss and its top tenth.

    A chance near 0 means that the model's tail is too light there, and one near 1 that it is too heavy.
    """
    from scipy.special import betainc

    rows = {}
    for at, (excesses, censored) in enumerate(
        zip(posterior.group_excesses, posterior.group_censored, strict=True)
    ):
        known, ranks = _ranked(excesses, censored)
        if not known.size:
            continue
        tail = posterior.group(posterior.groups[at])
        row = rows[at] = {"exceedances": excesses.size}
        for name, place in ("largest", -1), ("top_tenth", -math.ceil(known.size / 10)):
            survival = gpd.survival(known[place], tail.shapes, tail.scales)
            row[name] = tail.threshold + known[place]
            row[f"{name}_chance"] = betainc(ranks[place], excesses.size + 1 - ranks[place], survival).mean()
    table = pd.DataFrame(
        list(rows.values()), pd.Index([posterior.groups[at] for at in rows], tupleize_cols=False)
    )
    chances = table[["largest_chance", "top_tenth_chance"]]
    return table.assign(surprising=((chances < SURPRISING) | (chances > 1 - SURPRISING)).any(axis=1))
