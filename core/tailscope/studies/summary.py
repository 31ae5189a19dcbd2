"""Bias, RMSE and coverage, each with its Monte Carlo standard error.

The groups or covariates of one repeat are not independent, so errors are averaged within each repeat first.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

KEYS = ["quantity", "size", "method"]
_SPREAD = {"error_low": 0.025, "error_median": 0.5, "error_high": 0.975}


def _by_repeat(estimates: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    error, truth = estimates["value"] - estimates["truth"], estimates["truth"]
    covered = (estimates["low"] <= truth) & (truth <= estimates["high"])
    has_interval = estimates["low"].notna() & estimates["high"].notna()
    scores = estimates.assign(bias=error, mse=error**2, coverage=covered.astype(float).where(has_interval))
    return scores.groupby([*keys, "repeat"], sort=False)[["truth", "bias", "mse", "coverage"]].mean()


def summarise(estimates: pd.DataFrame, keys: Sequence[str] = KEYS) -> pd.DataFrame:
    """One row for each combination of `keys`. An infinite estimate makes the bias and RMSE infinite."""
    estimates = estimates.dropna(subset=["truth", "value"])
    with np.errstate(all="ignore"):
        cells = _by_repeat(estimates, keys).groupby(list(keys), sort=False)
        infinite = np.isposinf(cells.max())
        means, errors = cells.mean().mask(infinite, np.inf), cells.sem().mask(infinite)
    rmse = np.sqrt(means["mse"])
    count = cells["coverage"].count()
    # When every repeat covers, or none, the plain error is zero: keep it at that of one miss.
    coverage_error = errors["coverage"].where(errors["coverage"] > 0, 1 / count.where(count > 0))
    misses = (estimates["value"] - estimates["truth"]).groupby([estimates[key] for key in keys], sort=False)
    columns = {
        "repeats": cells.size(),
        "truth": means["truth"],
        "bias": means["bias"],
        "bias_se": errors["bias"],
        "rmse": rmse,
        "rmse_se": errors["mse"] / (2 * rmse),
        "coverage": means["coverage"],
        "coverage_se": coverage_error,
        **{name: misses.quantile(share, interpolation="nearest") for name, share in _SPREAD.items()},
    }
    return pd.DataFrame(columns).reset_index()


def summarise_diagnostics(estimates: pd.DataFrame) -> pd.DataFrame:
    cells = estimates[estimates["truth"].isna()].groupby(KEYS, sort=False)["value"]
    return cells.agg(mean="mean", mean_se="sem").reset_index()


def relative_mse(estimates: pd.DataFrame, quantity: str, baseline: str) -> pd.DataFrame:
    """Each method's mean squared error over the baseline's, on the samples that both could fit.

    Methods share their samples, so this ratio is far better known than either error alone.
    """
    chosen = estimates[estimates["quantity"] == quantity].dropna(subset=["truth", "value"])
    squares = _by_repeat(chosen, ["size", "method"])["mse"].unstack("method", sort=False)
    rows = []
    for size, cell in squares.groupby("size"):
        for method in cell:
            own, base = cell[[method, baseline]].dropna().to_numpy().T
            if own.size > 1 and np.isfinite(own + base).all():
                ratio = own.mean() / base.mean()
                error = np.std(own - ratio * base, ddof=1) / base.mean() / np.sqrt(own.size)
                rows.append((size, method, ratio, error))
    return pd.DataFrame(rows, columns=["size", "method", "ratio", "ratio_se"])
