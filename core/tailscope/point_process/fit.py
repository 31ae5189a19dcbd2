"""Exceedances as a two-dimensional Poisson process whose parameters follow covariates."""

from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tailscope.cautions import Caution
from tailscope.checks import Floats, check_number, check_positive
from tailscope.errors import InputError
from tailscope.point_process.covariates import PARAMETERS, as_table, check_informative, named, used_columns
from tailscope.point_process.likelihood import REGULAR_SHAPE, TRADING_DAYS, Problem, pose_table
from tailscope.point_process.result import VOLATILITY, PointProcessFit
from tailscope.record import observed_time
from tailscope.record.time_order import order_caution
from tailscope.tails.gpd_fit import FEW_EXCEEDANCES
from tailscope.timeseries.optimiser import covariance_at
from tailscope.timeseries.volatility import in_time_order

__all__ = ["PointProcessFit", "fit_point_process"]

_EXCEEDANCES_PER_COEFFICIENT = 10  # the usual rule of thumb for a regression on events
_MOST_EXCEEDING = 0.25  # of the losses. The Poisson law stands in for a binomial one only if they are rare.
_FEW_MISSING = 0.05  # of the rows, which lagged covariates may lack at the start without a warning


def fit_point_process(
    losses: ArrayLike,
    threshold: float,
    covariates: ArrayLike | None = None,
    *,
    location: Sequence[Hashable] | None = None,
    log_scale: Sequence[Hashable] | None = None,
    shape: Sequence[Hashable] = (),
    observations_per_year: float | None = None,
    volatility: ArrayLike | None = None,
) -> PointProcessFit:
    """Fit the Poisson process of the losses above `threshold`.

    Location, log scale and shape are each linear in covariates. For returns, pass `volatility`: with
    volatility as a mere covariate, VaR can turn negative or fall as volatility rises.

    Parameters
    ----------
    losses : array-like
        In time order.
    threshold : float
        In the losses' units or, with `volatility`, in multiples of it.
    covariates : DataFrame or array-like, optional
        A row for each loss, holding values known before it. Rows with a gap are left out.
    location, log_scale, shape : list of column names, optional
        The covariates of each. None means all; by default the shape has none.
    observations_per_year : float, optional
        By default what the dates imply, or 252 without dates.
    volatility : array-like, optional
        For each loss, as known before it. Threshold, location and scale are then in proportion to it.

    Returns
    -------
    PointProcessFit

    Examples
    --------
    >>> losses = ts.load_example("sp500").losses
    >>> process = ts.fit_point_process(losses, 1.3, volatility=ts.fit_garch(losses).volatility)
    >>> [round(process.value_at_risk(0.99, at={"volatility": v}), 3) for v in (0.01, 0.02)]
    [0.027, 0.054]
    """
    series = in_time_order(losses)
    threshold = check_number(threshold, "threshold")
    if observations_per_year is None:
        observations_per_year = observed_time.observations_per_year(losses) or TRADING_DAYS
    per_year = check_positive(observations_per_year, "number of observations per year")
    table = as_table(covariates, series.index)
    terms = {
        name: named(list(table), chosen)
        for name, chosen in zip(PARAMETERS, (location, log_scale, shape), strict=True)
    }
    table = used_columns(table, terms)
    unit = pd.Series(1.0, series.index) if volatility is None else _checked_volatility(volatility, table)
    complete = np.isfinite(table.to_numpy()).all(axis=1) & (unit.to_numpy() > 0)
    check_informative(table[complete], terms)

    scaled = series.to_numpy()[complete] / unit.to_numpy()[complete]
    problem = pose_table(scaled, threshold, table[complete], terms, per_year)
    optimum = problem.solve()
    covariance = problem.back @ covariance_at(problem.likelihood, optimum.point) @ problem.back.T
    shapes = problem.parameters(optimum.point)[2]
    if shapes.mean() <= REGULAR_SHAPE:
        covariance[:] = np.nan
    return PointProcessFit(
        threshold=threshold,
        observations_per_year=per_year,
        terms=terms,
        estimates=problem.coefficients(optimum.point),
        covariance=covariance,
        log_likelihood=problem.log_likelihood(optimum),
        converged=optimum.converged,
        losses=series[complete],
        covariates=table[complete],
        volatility=None if volatility is None else unit[complete],
        estimation_warnings=_estimation_warnings(problem, optimum.converged, covariance, shapes, complete),
        disorder=order_caution(losses),
    )


def _checked_volatility(volatility: ArrayLike, covariates: pd.DataFrame) -> pd.Series:
    if VOLATILITY in covariates:
        raise InputError(f"A scaled process keeps the name {VOLATILITY!r} for itself. Rename that covariate.")
    table = as_table(volatility, covariates.index)
    if table.shape[1] != 1 or not pd.api.types.is_numeric_dtype(table.iloc[:, 0]):
        raise InputError("The volatility is not one column of numbers. Pass one value for each loss.")
    column = table.iloc[:, 0].astype(float)
    if (column < 0).any() or np.isinf(column).any():
        raise InputError(
            "Some volatilities are negative or infinite. Pass standard deviations, not logarithms."
        )
    return column.rename(VOLATILITY)


def _estimation_warnings(
    problem: Problem, converged: bool, covariance: Floats, shapes: Floats, complete: np.ndarray
) -> tuple[Caution, ...]:
    warnings = []
    count = problem.above.size
    if not converged:
        text = (
            "The search did not reach an optimum, so these estimates cannot be trusted. "
            "Use fewer covariates or a lower threshold."
        )
        warnings.append(Caution("failed_fit", text))
    elif np.isnan(covariance).any():
        text = (
            "There are no standard errors: the likelihood is flat, or the losses end abruptly. "
            "Use fewer covariates or a lower threshold."
        )
        warnings.append(Caution("no_standard_errors", text))
    if count < max(FEW_EXCEEDANCES, _EXCEEDANCES_PER_COEFFICIENT * len(covariance)):
        text = (
            f"Only {count} exceedances for {len(covariance)} coefficients: the estimates are rough. "
            "Try a lower threshold or fewer covariates."
        )
        warnings.append(Caution("few_exceedances", text))
    if count > _MOST_EXCEEDING * problem.x.size:
        text = (
            f"{count / problem.x.size:.0%} of the losses exceed the threshold, but the model holds for rare "
            "events. Raise the threshold."
        )
        warnings.append(Caution("not_rare", text))
    if shapes.max() >= 1:
        text = "The shape reaches 1 or more, where expected shortfall is infinite."
        warnings.append(Caution("infinite_mean", text))
    missing = np.count_nonzero(~complete)
    has_later_gaps = not complete[np.argmax(complete) :].all()
    if missing > _FEW_MISSING * complete.size or has_later_gaps:
        text = f"{missing:,} of {complete.size:,} rows lack a covariate and are left out."
        warnings.append(Caution("missing_covariates", text))
    return tuple(warnings)
