"""Curves over a range of thresholds, from which to choose one by eye. Bands are pointwise, at 95%."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tailscope.checks import Floats, as_floats, check_varies
from tailscope.errors import InputError
from tailscope.tails.anderson_darling import goodness_of_fit
from tailscope.tails.censoring import as_flags, completed, fit_censored, in_ascending_order
from tailscope.tails.chronology import Chronology
from tailscope.tails.eqd import default_candidates
from tailscope.tails.gpd_estimators import covariance_at_maximum
from tailscope.tails.gpd_fit import MIN_EXCEEDANCES
from tailscope.tails.intervals import Estimate

Z_95 = 1.959964  # the normal quantile at 97.5%
_WIDER = 3  # times the exceedances that EQD searches, so that the plots show where the fit breaks down


def threshold_grid(losses: ArrayLike, size: int = 100) -> Floats:
    """Thresholds from below the lowest EQD candidate up to the last that leaves enough exceedances."""
    values = np.sort(as_floats(losses))
    check_varies(values)
    if values.size <= MIN_EXCEEDANCES + 1:
        raise InputError(
            f"There are only {values.size} losses, too few to choose a threshold. Use a longer record."
        )
    # Only clusters in time narrow the plots. For a list of claims, a user may well choose among the bulk.
    judged = losses if Chronology(losses).clustered else values
    searched = np.count_nonzero(values > default_candidates(judged).min())
    most = np.clip(_WIDER * searched, MIN_EXCEEDANCES + 1, values.size - 1)
    # Evenly spaced in log count, which follows the data; and in value, which follows the axis.
    by_count = values[-1 - np.geomspace(MIN_EXCEEDANCES, most, size // 2).round().astype(int)]
    return np.unique(np.r_[by_count, np.linspace(by_count[-1], by_count[0], size // 2)])


def _excesses_at(
    losses: ArrayLike, thresholds: ArrayLike, censored: ArrayLike | None, fewest: int
) -> Iterator[tuple[float, Floats, np.ndarray | None]]:
    """Each threshold that leaves enough uncensored losses, with its ascending excesses and their flags."""
    values = as_floats(losses)
    grid = as_floats(thresholds, "thresholds")
    kept = values > grid.min()
    flags = as_flags(censored, values.size)
    if flags is None:
        top = np.sort(values[kept])
    else:
        top, flags = in_ascending_order(values[kept], flags[kept])
    for u, start in zip(grid, np.searchsorted(top, grid, side="right"), strict=True):
        n_censored = 0 if flags is None else np.count_nonzero(flags[start:])
        if top.size - start - n_censored >= fewest:
            yield u, top[start:] - u, flags[start:] if flags is not None and n_censored else None


def mean_residual_life(
    losses: ArrayLike, thresholds: ArrayLike, censored: ArrayLike | None = None
) -> pd.DataFrame:
    """The mean excess over each threshold. It is a straight line wherever a GPD holds.

    The data cannot show how far a censored loss went, so the fit at each threshold fills that in.
    """
    rows = []
    for u, excesses, flags in _excesses_at(losses, thresholds, censored, fewest=2):
        if flags is not None:
            if np.count_nonzero(~flags) < MIN_EXCEEDANCES:
                continue
            excesses = completed(excesses, flags, *fit_censored(excesses, flags))
        mean = excesses.mean()
        margin = Z_95 * excesses.std(ddof=1) / np.sqrt(excesses.size)
        rows.append((u, excesses.size, mean, mean - margin, mean + margin))
    return pd.DataFrame(rows, columns=["threshold", "n_exceedances", "value", "low", "high"])


def goodness_by_threshold(
    losses: ArrayLike, thresholds: ArrayLike, censored: ArrayLike | None = None
) -> pd.DataFrame:
    """The test of fit at each threshold that can be fitted: the one behind a fit's poor_fit warning."""
    rows = []
    for u, excesses, flags in _excesses_at(losses, thresholds, censored, MIN_EXCEEDANCES):
        if excesses[0] < excesses[-1]:
            test = goodness_of_fit(excesses, flags)
            rows.append((u, excesses.size, test.p_value, test.rejected))
    table = pd.DataFrame(rows, columns=["threshold", "n_exceedances", "p_value", "rejected"])
    return table.astype({"rejected": bool})


def parameter_stability(
    losses: ArrayLike, thresholds: ArrayLike, censored: ArrayLike | None = None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The shape and the modified scale (scale - shape * threshold). Both are level where a GPD holds."""
    rows = []
    for u, excesses, flags in _excesses_at(losses, thresholds, censored, MIN_EXCEEDANCES):
        shape, scale = fit_censored(excesses, flags)
        rows.append((u, excesses.size, shape, scale, *covariance_at_maximum(excesses, flags, shape, scale)))
    names = ["threshold", "n_exceedances", "shape", "scale", "var_shape", "covariance", "var_scale"]
    fits = dict(zip(names, np.reshape(rows, (-1, len(names))).T, strict=True))
    fitted_at = fits["threshold"]

    def curve(value: Floats, variance: Floats) -> pd.DataFrame:
        margin = Z_95 * np.sqrt(variance)
        bands = {"value": value, "low": value - margin, "high": value + margin}
        return pd.DataFrame(
            {"threshold": fitted_at, "n_exceedances": fits["n_exceedances"].astype(int), **bands}
        )

    modified_scale = fits["scale"] - fits["shape"] * fitted_at
    variance = fits["var_scale"] - 2 * fitted_at * fits["covariance"] + fitted_at**2 * fits["var_shape"]
    return curve(fits["shape"], fits["var_shape"]), curve(modified_scale, variance)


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
