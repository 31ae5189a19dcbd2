"""Curves over a range of thresholds, from which to choose one by eye. Bands are pointwise, at 95%."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tailscope.checks import Floats, as_floats, check_varies
from tailscope.errors import InputError
from tailscope.tails.gpd_fit import MIN_EXCEEDANCES
from tailscope.tails.gpd_likelihood import fit_mle, mle_covariance
from tailscope.tails.intervals import Estimate
from tailscope.thresholds.eqd import default_candidates

Z_95 = 1.959964


def threshold_grid(losses: ArrayLike, size: int = 100) -> Floats:
    """Thresholds from below the lowest EQD candidate up to the last that leaves enough exceedances."""
    values = np.sort(as_floats(losses))
    check_varies(values)
    if values.size <= MIN_EXCEEDANCES + 1:
        raise InputError(
            f"There are only {values.size} losses, too few to choose a threshold. Use a longer record."
        )
    searched = np.count_nonzero(values > default_candidates(as_floats(losses)).min())
    most = np.clip(3 * searched, MIN_EXCEEDANCES + 1, values.size - 1)
    # Evenly spaced in log count, which follows the data; and in value, which follows the axis.
    by_count = values[-1 - np.geomspace(MIN_EXCEEDANCES, most, size // 2).round().astype(int)]
    return np.unique(np.r_[by_count, np.linspace(by_count[-1], by_count[0], size // 2)])


def _excesses_at(losses: ArrayLike, thresholds: ArrayLike, fewest: int) -> list[tuple[float, Floats]]:
    values, grid = as_floats(losses), as_floats(thresholds, "thresholds")
    top = np.sort(values[values > grid.min()])
    starts = np.searchsorted(top, grid, side="right")
    return [(u, top[start:]) for u, start in zip(grid, starts, strict=True) if top.size - start >= fewest]


def mean_residual_life(losses: ArrayLike, thresholds: ArrayLike) -> pd.DataFrame:
    """The mean excess over each threshold. It is a straight line wherever a GPD holds."""
    rows = []
    for u, above in _excesses_at(losses, thresholds, fewest=2):
        mean, margin = above.mean() - u, Z_95 * above.std(ddof=1) / np.sqrt(above.size)
        rows.append((u, above.size, mean, mean - margin, mean + margin))
    return pd.DataFrame(rows, columns=["threshold", "n_exceedances", "value", "low", "high"])


def parameter_stability(losses: ArrayLike, thresholds: ArrayLike) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The shape and the modified scale (scale - shape * threshold). Both are level where a GPD holds."""
    rows = []
    for u, above in _excesses_at(losses, thresholds, MIN_EXCEEDANCES):
        excesses = above - u
        shape, scale = fit_mle(excesses)
        rows.append((u, above.size, shape, scale, *mle_covariance(excesses, shape, scale)))
    u, count, shape, scale, var_shape, covariance, var_scale = np.reshape(rows, (-1, 7)).T

    def curve(value: Floats, variance: Floats) -> pd.DataFrame:
        margin = Z_95 * np.sqrt(variance)
        bands = {"value": value, "low": value - margin, "high": value + margin}
        return pd.DataFrame({"threshold": u, "n_exceedances": count.astype(int), **bands})

    return curve(shape, var_shape), curve(
        scale - shape * u, var_scale - 2 * u * covariance + u**2 * var_shape
    )


def figure_by_threshold(thresholds: ArrayLike, figure_at: Callable[[float], Estimate]) -> pd.DataFrame:
    """A risk figure at each threshold that can give it."""
    rows = []
    for u in as_floats(thresholds, "thresholds"):
        try:
            estimate = figure_at(float(u))
        except InputError:  # too few exceedances, or the figure lies below this threshold
            continue
        rows.append((u, estimate.value, estimate.low, estimate.high))
    return pd.DataFrame(rows, columns=["threshold", "value", "low", "high"], dtype=float)
