"""Posterior predictive checks that look at the tail.

A replicate's order statistic is the model's quantile at a beta variable, so no whole sample is simulated.
"""

import math

import numpy as np
import pandas as pd

from tailscope.bayes.hierarchical import HierarchicalPosterior
from tailscope.bayes.tail_draws import TailDraws
from tailscope.checks import Floats
from tailscope.tails import gpd

SURPRISING = 0.025
_MOST_POINTS = 120


def order_statistics(tail: TailDraws, excesses: Floats, seed: int = 0) -> pd.DataFrame:
    """Losses by rank from the top, beside the median and central 95% of their replicates."""
    ranks = np.unique(np.geomspace(1, excesses.size, _MOST_POINTS).round().astype(int))
    chances = np.random.default_rng(seed).beta(
        ranks, excesses.size + 1 - ranks, (tail.shapes.size, ranks.size)
    )
    replicates = gpd.inverse_survival(chances, tail.shapes[:, None], tail.scales[:, None])
    low, median, high = tail.threshold + np.quantile(replicates, [SURPRISING, 0.5, 1 - SURPRISING], axis=0)
    observed = tail.threshold + excesses[-ranks]
    return pd.DataFrame({"rank": ranks, "observed": observed, "median": median, "low": low, "high": high})


def tail_checks(posterior: HierarchicalPosterior) -> pd.DataFrame:
    """For each group with exceedances, how often a replicate beats its largest loss and its top tenth.

    A chance near 0 means that the model's tail is too light there, and one near 1 that it is too heavy.
    """
    from scipy.special import betainc

    rows = {}
    for at, excesses in enumerate(posterior.group_excesses):
        if not excesses.size:
            continue
        shapes, scales = posterior.draws["shape"][..., at], posterior.draws["scale"][..., at]
        row = rows[at] = {"exceedances": excesses.size}
        for name, rank in ("largest", 1), ("top_tenth", math.ceil(excesses.size / 10)):
            survival = gpd.survival(excesses[-rank], shapes, scales)
            row[name] = posterior.thresholds[at] + excesses[-rank]
            row[f"{name}_chance"] = betainc(rank, excesses.size + 1 - rank, survival).mean()
    table = pd.DataFrame(
        list(rows.values()), pd.Index([posterior.groups[at] for at in rows], tupleize_cols=False)
    )
    chances = table[["largest_chance", "top_tenth_chance"]]
    return table.assign(surprising=((chances < SURPRISING) | (chances > 1 - SURPRISING)).any(axis=1))
