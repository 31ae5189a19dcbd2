"""The point process in a rolling window: scaled by volatility, or in its linear form."""

import math
from functools import partial

import numpy as np
import pandas as pd

from tailscope.backtest.fitted import Fitted, Risk, Settings, Window
from tailscope.checks import Floats
from tailscope.errors import InputError
from tailscope.garch.filters import Filtered, fit_filter
from tailscope.garch.likelihood import GJR, PLAIN
from tailscope.point_process import likelihood as poisson
from tailscope.point_process.fit import fit_point_process
from tailscope.point_process.result import PointProcessFit, behaviour_warnings
from tailscope.timeseries.optimiser import reached
from tailscope.timeseries.residual_tail import top_threshold
from tailscope.timeseries.stale import is_live
from tailscope.timeseries.volatility import VOLATILITY_WINDOW, trailing_deviations

LOG_ROLLING = "log_rolling_volatility"
GARCH, LOG_GARCH = "garch_volatility", "log_garch_volatility"
BUILT_IN = (LOG_ROLLING, GARCH, LOG_GARCH)  # covariates that each window works out for itself


def point_process(window: Window, settings: Settings, scaled: bool) -> Fitted:
    """If `scaled`, the threshold, location and scale are in proportion to a GJR volatility."""
    names = list(dict.fromkeys(name for used in settings.terms.values() for name in used))
    filters = {}
    if scaled:
        filters["gjr"] = fit_filter(window.losses, GJR, settings.starts.get("gjr"))
    if GARCH in names or LOG_GARCH in names:
        filters["garch"] = fit_filter(window.losses, PLAIN, settings.starts.get("garch"))
    size = window.losses.size

    def covariates(later: Floats) -> dict[str, Floats]:
        """For the window, the losses since, and the next."""
        return {name: _covariate(name, window, later, filters) for name in names}

    def unit(later: Floats) -> Floats:
        return filters["gjr"].ahead(later)[1] if scaled else np.ones(later.size + 1)

    def terms(columns: dict[str, Floats], rows: np.ndarray) -> list[Floats]:
        chosen = ([columns[name][rows] for name in used] for used in settings.terms.values())
        return [np.reshape(each, (len(each), rows.size)) for each in chosen]

    known = covariates(np.empty(0))
    observed = is_live(window.losses) if scaled else np.ones(size, bool)
    complete = np.isfinite([window.losses, *(known[name][:size] for name in names)]).all(axis=0)
    rows = np.flatnonzero(observed & complete)
    if flat := [name for name in names if rows.size == 0 or np.ptp(known[name][rows]) == 0]:
        raise InputError(f"The covariate {flat[0]!r} never changes within the window.")
    losses = (window.losses / filters["gjr"].volatility[:-1] if scaled else window.losses)[rows]
    threshold = top_threshold(losses, settings.tail_share)
    problem = poisson.pose(losses, threshold, terms(known, rows), poisson.TRADING_DAYS)
    # Without covariates, the search's own start is the optimum.
    point = reached(problem.solve(settings.starts.get("process") if names else None))
    coefficients = problem.coefficients(point)

    def parameters(later: Floats, rows: np.ndarray) -> tuple[Floats, Floats, Floats]:
        columns = {name: _gaps_filled(name, column, size) for name, column in covariates(later).items()}
        return poisson.parameters_at(coefficients, terms(columns, rows))

    def forecast(later: Floats) -> Risk:
        location, scale, shape = np.array(parameters(later, size + np.arange(later.size + 1)))[:, :, None]
        figures = (
            figure(settings.levels, location, scale, shape, poisson.TRADING_DAYS)
            for figure in (poisson.value_at_risk, poisson.expected_shortfall)
        )
        var, es = (unit(later)[:, None] * figure for figure in figures)
        return var, es

    watched = parameters(np.empty(0), np.append(rows, size) if names else rows[:1])
    return Fitted(
        forecast,
        {"process": point} | {name: each.optimum for name, each in filters.items()},
        floor=lambda later: threshold * unit(later),
        doubts=behaviour_warnings(*watched, threshold, poisson.TRADING_DAYS),
        process=partial(
            _in_full, window, np.flatnonzero(observed), threshold, known, settings, filters.get("gjr")
        ),
        volatility=lambda later: float(unit(later)[-1]) if scaled else math.nan,
    )


def _covariate(name: str, window: Window, later: Floats, filters: dict[str, Filtered]) -> Floats:
    if name == LOG_ROLLING:
        volatility = trailing_deviations(np.r_[window.losses, later], VOLATILITY_WINDOW)
        logs = np.log(np.where(volatility > 0, volatility, np.nan))  # a spell of equal values has none
        return np.r_[np.full(VOLATILITY_WINDOW, np.nan), logs]
    if name in (GARCH, LOG_GARCH):
        volatility = np.r_[filters["garch"].volatility[:-1], filters["garch"].ahead(later)[1]]
        return np.log(volatility) if name == LOG_GARCH else volatility
    return window.covariates[name][: window.losses.size + later.size + 1]


def _gaps_filled(name: str, column: Floats, size: int) -> Floats:
    """A forecast cannot be left out. It takes the last known value, or the window's lowest volatility."""
    known = np.isfinite(column)
    if name == LOG_ROLLING:
        return np.where(known, column, np.nanmin(column[:size]))
    return column[np.maximum.accumulate(np.where(known, np.arange(column.size), 0))]


def _in_full(
    window: Window,
    rows: np.ndarray,
    threshold: float,
    known: dict[str, Floats],
    settings: Settings,
    scaling: Filtered | None,
) -> PointProcessFit:
    """The same fit to these rows of the window, labelled by their positions in it."""
    return fit_point_process(
        pd.Series(window.losses[rows], rows),
        threshold,
        pd.DataFrame({name: column[rows] for name, column in known.items()}) if known else None,
        location=settings.terms["location"],
        log_scale=settings.terms["log_scale"],
        shape=settings.terms["shape"],
        observations_per_year=poisson.TRADING_DAYS,
        volatility=None if scaling is None else scaling.volatility[rows],
    )
