"""Whether chains can be trusted, and what they say. The statistics are those of arviz-stats."""

import math
from typing import Any

import numpy as np
import pandas as pd

from tailscope.cautions import Caution
from tailscope.checks import Floats

# The limits that Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021) advise for four chains.
MOST_R_HAT = 1.01
LEAST_ESS = 400
MOST_DIVERGENT = 0.01  # a rule of thumb: a wall in the posterior can cause a stray one
_DRAWN_SHARE = 0.995
_RANK_BINS = 20
_MOST_LAGS = 40


def array_stats() -> Any:
    from arviz_stats.base import array_stats

    return array_stats


def hdi(draws: Floats, probability: float = 0.95) -> tuple[float, float]:
    """The shortest interval that holds this share of the draws.

    If too many draws are infinite for it to end, it is the highest lower bound with that share above.
    """
    # Not arviz's, whose import would keep a page's first figure waiting for a second.
    flat = np.sort(draws, axis=None)
    inside = math.floor(probability * flat.size)
    finite = flat[np.isfinite(flat)]
    if finite.size <= inside:
        return float(np.quantile(flat, 1 - probability, method="lower")), math.inf
    start = np.argmin(finite[inside:] - finite[: finite.size - inside])
    return float(finite[start]), float(finite[start + inside])


def summarise(parameters: dict[str, Floats], probability: float = 0.95) -> pd.DataFrame:
    """A row for each parameter, whose draws are (chain, draw). R-hat is NaN for a single chain."""
    stats = array_stats()
    draws = np.stack(list(parameters.values()))
    mean = draws.mean(axis=(1, 2))
    sd = draws.std(axis=(1, 2), ddof=1)
    # arviz takes a range under 1e-15 for a constant, so it gets numbers without units.
    scores = draws / np.where(sd > 0, sd, 1.0)[:, None, None]
    low, high = stats.hdi(draws.reshape(len(draws), -1), probability).T
    with np.errstate(all="ignore"):
        columns = {
            "mean": mean,
            "sd": sd,
            "hdi_low": low,
            "hdi_high": high,
            "mcse": stats.mcse(scores) * sd,
            "ess_bulk": stats.ess(scores, method="bulk"),
            "ess_tail": stats.ess(scores, method="tail", prob=(0.05, 0.95)),
            "r_hat": stats.rhat(scores) if draws.shape[1] > 1 else math.nan,
        }
    return pd.DataFrame(columns, index=pd.Index(list(parameters), name="parameter"))


def convergence_warnings(summary: pd.DataFrame, divergent_share: float, chains: int) -> tuple[Caution, ...]:
    """What stands against these draws, and what to do about it."""
    faults = []
    r_hat = summary["r_hat"].fillna(math.inf)
    ess = summary[["ess_bulk", "ess_tail"]].fillna(0).min(axis=1)
    if chains == 1:
        faults.append("One chain cannot show that the sampler has converged. Run four.")
    elif r_hat.max() >= MOST_R_HAT:
        reached = f"is {r_hat.max():.3f}" if r_hat.max() < 100 else "is very large"
        faults.append(
            f"The chains disagree about {r_hat.idxmax()}: its R-hat {reached}, and should be under "
            f"{MOST_R_HAT}. Run more draws and more warm-up."
        )
    if ess.min() < LEAST_ESS:
        faults.append(
            f"The draws of {ess.idxmin()} are worth only {ess.min():,.0f} independent ones, and "
            f"{LEAST_ESS} are needed for a steady interval. Run more draws."
        )
    if divergent_share >= MOST_DIVERGENT:
        faults.append(
            f"{divergent_share:.1%} of the draws diverged, so part of the posterior may have been missed. "
            "Run more warm-up, or compare with another sampler or prior."
        )
    return tuple(Caution("poor_sampling", fault) for fault in faults)


def chain_densities(draws: Floats) -> tuple[Floats, Floats]:
    """Each chain's kernel density as (chain, point): the values, and the density at them."""
    centre = np.median(draws)
    width = draws.std() or 1.0
    curves = [
        array_stats().kde((chain - centre) / width, grid_len=128)[:2]
        if np.ptp(chain) > 0
        else np.full((2, 128), math.nan)  # a chain that never moved
        for chain in draws
    ]
    grid, density = np.moveaxis(np.array(curves), 1, 0)
    return centre + width * grid, density / width


def pooled_density(draws: Floats) -> tuple[Floats, Floats]:
    """The kernel density of all the draws but the highest few, which would stretch the axis."""
    kept = np.sort(draws, axis=None)[: math.ceil(_DRAWN_SHARE * draws.size)]
    grid, density = chain_densities(kept[None])
    return grid[0], _DRAWN_SHARE * density[0]


def rank_shares(draws: Floats) -> Floats:
    """The share of each chain's draws in each twentieth of all the draws, as (chain, bin)."""
    ranks = array_stats().compute_ranks(draws.ravel()).reshape(draws.shape)
    counts = [np.histogram(chain, _RANK_BINS, (0.5, draws.size + 0.5))[0] for chain in ranks]
    return np.array(counts) / draws.shape[1]


def autocorrelations(draws: Floats) -> Floats:
    """As (chain, lag), from lag 0."""
    with np.errstate(invalid="ignore"):
        return np.asarray(array_stats().autocorr(draws))[:, : _MOST_LAGS + 1]
