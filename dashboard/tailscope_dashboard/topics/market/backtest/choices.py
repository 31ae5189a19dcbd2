"""The user's backtests and own VaR column, and their tests on the observations that all cover."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar

import numpy as np
import pandas as pd

import tailscope as ts
from tailscope.backtest import own_forecasts
from tailscope.backtest.comparison import Backtests, backtest_models, leader
from tailscope.backtest.evaluation import VarEvaluation
from tailscope.backtest.models import MODELS
from tailscope.cautions import Caution, only
from tailscope.timeseries.stale import is_live
from tailscope_dashboard.model.analysis import Analysis, Choices
from tailscope_dashboard.model.runs import LongRun
from tailscope_dashboard.topics.market import specification as spec
from tailscope_dashboard.topics.market import timeline as time
from tailscope_dashboard.topics.market.point_process import choices as point_process
from tailscope_dashboard.topics.market.specification import BacktestChoices, VolatilityChoices

OWN = "own"
TITLES = {name: model.title for name, model in MODELS.items()} | {OWN: "Your VaR"}
LEVELS = (0.9, 0.95, 0.975, 0.99, 0.995, 0.999)
_USUAL_RIVALS = ("garch_evt", "historical", "normal")


@dataclass(frozen=True)
class OwnVarChoices(Choices):
    section: ClassVar[str] = "own_var"

    column: str | None = None
    es_column: str | None = None
    level: float = 0.99
    sign: int | None = None
    factor: float | None = None
    lag: int = 0  # 1 if a row holds the forecast for the next row


@dataclass(frozen=True, eq=False)
class OwnVar:
    """The user's forecasts as losses, row for row with those that they forecast."""

    column: str
    es_column: str | None
    level: float
    sign: int
    factor: float
    lag: int
    var: pd.Series
    es: pd.Series | None


def rows_down(analysis: Analysis, column: str, lag: int) -> int:
    """How far a column moves to meet its losses. Joining has already moved a second file's down by one."""
    return lag - (column in analysis.series.joined_columns)


def own_var(analysis: Analysis) -> OwnVar | None:
    choices = analysis.chosen(OwnVarChoices)
    offered = time.numeric_columns(analysis)
    if choices.column is None or choices.column not in offered:
        return None
    given = time.timeline(analysis), time.column_of(analysis, choices.column), choices.level
    sign = choices.sign or own_forecasts.guess_sign(*given)
    factor = choices.factor or own_forecasts.guess_factor(*given)
    es_column = choices.es_column if choices.es_column in offered else None

    def as_losses(name: str) -> pd.Series:
        return sign * factor * time.column_of(analysis, name).shift(rows_down(analysis, name, choices.lag))

    es = as_losses(es_column) if es_column else None
    return OwnVar(
        choices.column, es_column, choices.level, sign, factor, choices.lag, as_losses(choices.column), es
    )


def own_evaluation(analysis: Analysis, own: OwnVar) -> VarEvaluation:
    """On every observation that the column covers."""
    return analysis.cached(ts.evaluate_var, time.timeline(analysis), own.var, own.level, es=own.es)


def chosen_models(analysis: Analysis) -> list[str]:
    chosen = analysis.chosen(BacktestChoices).models
    if chosen is None:
        return list(dict.fromkeys([spec.forecast_model(analysis), *_USUAL_RIVALS]))
    return [name for name in chosen if name in MODELS]


def chosen_levels(analysis: Analysis) -> list[float]:
    """With those of the forecast and of the user's own VaR, which must be tested as they are shown."""
    levels = set(analysis.chosen(BacktestChoices).levels)
    if spec.is_shared(analysis):
        levels.add(analysis.chosen(VolatilityChoices).level)
    if own := own_var(analysis):
        levels.add(own.level)
    return sorted(levels) or [0.99]


def shown_level(analysis: Analysis) -> float:
    own = own_var(analysis)
    if own and not has_run(analysis):
        return own.level
    usual = own.level if own else analysis.chosen(VolatilityChoices).level
    level = analysis.chosen(BacktestChoices).level or usual
    offered = chosen_levels(analysis)
    return level if level in offered else offered[-1]


def run_settings(analysis: Analysis) -> dict[str, Any]:
    """The keywords of `ts.backtest_var` that all models share."""
    is_shared = spec.is_shared(analysis)
    return {
        "levels": chosen_levels(analysis),
        "window": spec.window_of(analysis),
        "refit_every": spec.refit_interval(analysis),
        "growing": spec.is_growing(analysis),
        "tail_share": spec.tail_share(analysis) if is_shared else analysis.chosen(BacktestChoices).tail_share,
        **(spec.garch_options(analysis) if is_shared else {}),
    }


def own_settings(analysis: Analysis) -> dict[str, dict[str, Any]]:
    """Each point process takes the covariates that its page has."""
    models = chosen_models(analysis)
    if not spec.is_shared(analysis):  # such a file knew only the linear form, under the other's name
        return {"point_process": {"model": "point_process_linear"}} if "point_process" in models else {}
    return {
        model: point_process.covariate_settings(analysis, form)
        for form, model in point_process.MODEL_OF_FORM.items()
        if model in models
    }


def _plan(analysis: Analysis) -> partial[Backtests]:
    return partial(
        backtest_models,
        time.timeline(analysis),
        sorted(chosen_models(analysis), key=list(MODELS).index),
        own_settings=own_settings(analysis),
        **run_settings(analysis),
    )


def _marked_if_outdated(run: Backtests, analysis: Analysis, release: str) -> Backtests:
    """The mark is a caution of the result's own, so it lasts through saving until the next run."""
    if not release.startswith(("0.1.", "0.2.")) or is_live(time.timeline(analysis).to_numpy()).all():
        return run
    mark = Caution(
        "outdated_run",
        "This backtest was saved by an earlier Tailscope, whose models of volatility counted stale rows as "
        "calm days. It may not describe today's forecast. Run it again.",
    )
    marked = {name: replace(test, warnings=(mark, *test.warnings)) for name, test in run.by_model.items()}
    return replace(run, by_model=marked)


RUN = LongRun("backtest", Backtests, _plan, reopened=_marked_if_outdated)


def is_outdated(analysis: Analysis) -> bool:
    return any(only(test.warnings, "outdated_run") for test in backtests(analysis).by_model.values())


def backtests(analysis: Analysis) -> Backtests:
    """Empty until the run for the present settings has finished."""
    if RUN.name not in analysis.jobs:
        return Backtests({}, {})
    return RUN.result(analysis) or Backtests({}, {})


def has_run(analysis: Analysis) -> bool:
    return bool(backtests(analysis).by_model)


@dataclass(frozen=True, eq=False)
class Contest:
    """The forecasts at one level, with a column for each model, on the rows that all of them cover."""

    level: float
    rows: np.ndarray  # a mask over the timeline
    losses: pd.Series
    var: pd.DataFrame
    evaluations: dict[str, VarEvaluation]

    def breaches(self, model: str) -> pd.Series:
        return self.losses > self.var[model].to_numpy()


def forecasts_at(analysis: Analysis, level: float) -> dict[str, tuple[np.ndarray, np.ndarray | None]]:
    """Each model's VaR and ES over the whole timeline, NaN where it has none. Dates may repeat, so by row."""
    count = time.timeline(analysis).size
    forecasts: dict[str, tuple[np.ndarray, np.ndarray | None]] = {}
    for name, test in backtests(analysis).by_model.items():
        before = np.full(count - len(test.var), np.nan)
        forecasts[name] = np.r_[before, test.var[level]], np.r_[before, test.es[level]]
    if (own := own_var(analysis)) and own.level == level:
        forecasts[OWN] = own.var.to_numpy(), None if own.es is None else own.es.to_numpy()
    return forecasts


def contest(analysis: Analysis, level: float) -> Contest | None:
    forecasts = forecasts_at(analysis, level)
    if not forecasts:
        return None
    rows = np.logical_and.reduce([~np.isnan(var) for var, _ in forecasts.values()])
    if rows.sum() < 2 and len(forecasts) > 1 and OWN in forecasts:
        raise ts.InputError(
            "Your VaR column and the models have no forecasts in common, so they cannot be compared. "
            "Shorten the window, or clear the models to test your column alone."
        )
    losses = time.timeline(analysis)[rows]
    evaluations = {
        name: analysis.cached(
            ts.evaluate_var, losses.to_numpy(), var[rows], level, es=None if es is None else es[rows]
        )
        for name, (var, es) in forecasts.items()
    }
    table = pd.DataFrame({name: var[rows] for name, (var, _) in forecasts.items()}, losses.index)
    return Contest(level, rows, losses, table, evaluations)


def shown_model(analysis: Analysis, contest: Contest) -> str:
    """The user's pick, else their own VaR, else the model of the forecast, else the best."""
    in_use = spec.forecast_model(analysis) if spec.is_shared(analysis) else None
    preferred = analysis.chosen(BacktestChoices).model, OWN, in_use
    return next((name for name in preferred if name in contest.evaluations), None) or leader(
        contest.evaluations
    )
