"""The VaR and ES of the next observation, from a model that `backtest_var` can test."""

import math
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tailscope.backtest.fitted import Fitted
from tailscope.backtest.refits import RUN, refits
from tailscope.backtest.specification import ChosenTerms, Specification, specify
from tailscope.cautions import Caution
from tailscope.checks import Floats, check_count, check_number, check_varies
from tailscope.errors import InputError
from tailscope.garch.ensemble import Ensemble
from tailscope.garch.fit import length_warnings
from tailscope.garch.horizon import HorizonRisk
from tailscope.point_process.covariates import as_table
from tailscope.point_process.result import PointProcessFit
from tailscope.progress import Progress, no_progress
from tailscope.record.time_order import check_time_order
from tailscope.tails.intervals import Estimate
from tailscope.timeseries.stale import is_live
from tailscope.timeseries.stale_cautions import outlasted_warnings, stale_warnings
from tailscope.timeseries.suitability import record_warnings, residual_warnings, steadiness_warnings
from tailscope.timeseries.volatility import check_length, in_time_order

# Runs of refits back, in search of one that can be fitted. The steps widen, since neighbours fail alike.
_RUNS_BACK = (0, 1, 2, 4, 10)
_FEW_IN_TAIL = 25  # residuals, at which the shape's standard error is 0.2 or more
_LEAST_BEYOND = 2  # losses past a sample quantile; with fewer, it is little more than the window's largest


@dataclass(frozen=True, eq=False)
class VarForecast:
    """The result of `forecast_var`.

    Attributes
    ----------
    value_at_risk, expected_shortfall : float
        Of the observation after the last, in the losses' units.
    model : str
    level : float
    n_observations : int
        The losses in the window that was fitted.
    volatility : float
        Of the next observation; the members' mean for the ensemble, and NaN for a model without one.
    process : PointProcessFit or None
        The window's fit, for the two point-process models.
    warnings : tuple of Caution
    """

    value_at_risk: float
    expected_shortfall: float
    model: str
    level: float
    n_observations: int
    volatility: float
    warnings: tuple[Caution, ...]
    process: PointProcessFit | None = field(repr=False)
    ensemble: Ensemble | None = field(repr=False)  # for a model that filters volatility and fits a GPD

    def intervals(self, *, side: str | None = None) -> tuple[Estimate, Estimate]:
        """VaR and ES with 95% ranges, for the residual tail and for any disagreement between members.

        With a `side`, "long" or "short", log losses become shares of that position's value.
        """
        return self._filtered().intervals(self.level, side)

    def horizon_risk(
        self,
        horizon: int = 10,
        *,
        side: str | None = None,
        compound: bool = False,
        paths: int = 100_000,
        seed: int = 0,
        progress: Progress = no_progress,
    ) -> HorizonRisk:
        """VaR and ES of the sum of the next `horizon` losses, by simulation.

        `side` is as in `intervals`. With `compound`, the losses are that side's shares of value already.
        """
        return self._filtered().horizon_risk(
            self.level, horizon, side=side, compound=compound, paths=paths, seed=seed, progress=progress
        )

    def _filtered(self) -> Ensemble:
        if self.ensemble is None:
            raise InputError(
                f"The {self.model!r} model gives neither intervals nor a horizon. Use 'ensemble', "
                "'garch_evt', 'ewma_evt', 'gjr_evt' or 'tgarch_evt'."
            )
        return self.ensemble


def forecast_var(
    losses: ArrayLike,
    model: str = "ensemble",
    level: float = 0.99,
    window: int = 1000,
    *,
    refit_every: int = 1,
    growing: bool = False,
    tail_share: float = 0.1,
    innovations: str = "normal",
    autoregressive: bool = False,
    asymmetric: bool = False,
    covariates: ArrayLike | None = None,
    terms: ChosenTerms | None = None,
) -> VarForecast:
    """Forecast the VaR and ES of the observation after the last.

    It is the forecast that `backtest_var` would make next, with the same settings.

    Parameters
    ----------
    losses : array-like
        In time order. Rows sorted by size are refused.
    model : str
        Any model of `backtest_var`. "ensemble" averages EWMA, GJR and threshold GARCH, each with a GPD tail.
    level : float
        Such as 0.99.
    window : int
        How many of the latest losses are fitted. A shorter record is fitted whole.
    refit_every : int
        By default the model is fitted to the very latest window. With more, it keeps a backtest's schedule,
        which counts from the first window.
    growing, tail_share, innovations, autoregressive, asymmetric, terms : optional
        As in `backtest_var`.
    covariates : DataFrame, optional
        As in `backtest_var`, with one more row for the observation to forecast.

    Returns
    -------
    VarForecast

    Examples
    --------
    >>> forecast = ts.forecast_var(ts.load_example("sp500").losses)
    >>> round(forecast.value_at_risk, 3), round(forecast.expected_shortfall, 3)
    (0.052, 0.077)
    """
    series = in_time_order(losses)
    values = series.to_numpy()
    specification = specify(
        model,
        check_number(level, "level"),
        window,
        growing=growing,
        tail_share=tail_share,
        innovations=innovations,
        autoregressive=autoregressive,
        asymmetric=asymmetric,
        covariates=as_table(covariates, series.index, upcoming=True),
        terms=terms,
    )
    check_length(values, specification.model.least_window, f"The {specification.model.title} model")
    check_varies(values)
    check_time_order(losses, "A forecast")

    fitted, end = _latest_fit(specification, values, check_count(refit_every, "The refit interval"))
    later = values[end:]
    var, es = (float(np.ravel(figure)[-1]) for figure in fitted.forecast(later))
    fitted_losses = specification.window_before(values, end).losses
    followed = np.r_[fitted_losses, later]
    ensemble = Ensemble(tuple(member.after(later) for member in fitted.members)) if fitted.members else None
    volatility = fitted.volatility(later)
    warnings = [
        *record_warnings(losses),
        *_age_warnings(later.size, refit_every),
        *(() if math.isnan(volatility) else _volatility_warnings(fitted_losses, values)),
        *fitted.doubts,
        *_tail_warnings(fitted, var, es, float(np.ravel(fitted.floor(later))[-1])),
        *sample_warnings(model, fitted_losses.size, level),
        *(residual_warnings(fitted.members[-1].filtered.residuals, autoregressive) if ensemble else ()),
        *stale_warnings(followed, leaves_out=specification.model.leaves_out_stale),
        *outlasted_warnings(values, followed),
    ]
    return VarForecast(
        value_at_risk=var,
        expected_shortfall=es,
        model=model,
        level=float(level),
        n_observations=fitted_losses.size,
        volatility=volatility,
        warnings=tuple(warnings),
        process=_labelled(fitted.process(), series.index[end - fitted_losses.size :])
        if fitted.process
        else None,
        ensemble=ensemble,
    )


def _latest_fit(specification: Specification, values: Floats, refit_every: int) -> tuple[Fitted, int]:
    """Like a backtest, it keeps an earlier fit if it must. Also gives the end of that fit's window."""
    model = specification.model
    ends = range(min(specification.window, values.size), values.size + 1, refit_every)
    reasons = []
    last_run = (len(ends) - 1) // RUN
    for run in (last_run - back for back in _RUNS_BACK if back <= last_run):
        # Each search starts where the last ended, which can decide between optima. So the run is retraced.
        retraced = ends[run * RUN : (run + 1) * RUN]
        windows = [specification.window_before(values, end) for end in retraced]
        fits = list(refits(model, windows, specification.settings, no_progress))
        for fitted, end in zip(fits[::-1], retraced[::-1], strict=True):
            if not isinstance(fitted, str):
                return fitted, end
            reasons.append(fitted)
    raise InputError(
        f"The {model.title} model could not be fitted. {reasons[0]} Try a longer window or another model."
    )


def _labelled(process: PointProcessFit, labels: pd.Index) -> PointProcessFit:
    """A window is fitted by position."""
    index = labels[process.losses.index]
    return replace(
        process,
        losses=process.losses.set_axis(index),
        covariates=process.covariates.set_axis(index),
        volatility=None if process.volatility is None else process.volatility.set_axis(index),
    )


def _age_warnings(age: int, refit_every: int) -> list[Caution]:
    if age < refit_every:
        return []
    text = (
        f"The latest window could not be fitted, so the parameters come from one that ends {age:,} earlier. "
        "The forecast still follows every later loss."
    )
    return [Caution("failed_fit", text)]


def _volatility_warnings(window: Floats, record: Floats) -> list[Caution]:
    return [*length_warnings(int(is_live(window).sum())), *steadiness_warnings(record[is_live(record)])]


def _tail_warnings(fitted: Fitted, var: float, es: float, floor: float) -> list[Caution]:
    warnings = []
    if fitted.members and (count := min(each.n_exceedances for each in fitted.members)) < _FEW_IN_TAIL:
        text = (
            f"The tail is fitted to only {count} residuals, so it is rough. Lengthen the window if you can."
        )
        warnings.append(Caution("few_exceedances", text))
    if var < floor:
        text = (
            "This VaR lies below the model's threshold, where it is an extrapolation. Ask for a higher level."
        )
        warnings.append(Caution("below_threshold", text))
    if np.isinf(es):
        text = "The fitted shape is 1 or more, so the tail has no finite mean. Check the data for errors."
        warnings.append(Caution("infinite_mean", text))
    return warnings


def sample_warnings(model: str, window: int, level: float) -> list[Caution]:
    reads_the_sample = model.endswith("historical")
    if not reads_the_sample or window * (1 - level) >= _LEAST_BEYOND:
        return []
    text = (
        f"A window of {window:,} holds too few losses beyond the {100 * level:g}% level to read it from the "
        "sample. Lengthen the window, or use a model with a fitted tail."
    )
    return [Caution("few_exceedances", text)]
