"""The forecast of the next observation, the risk of a longer horizon, and that forecast's own backtest."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

import tailscope as ts
from tailscope.backtest.evaluation import VarEvaluation
from tailscope.backtest.models import MODELS
from tailscope.backtest.rolling import Backtest
from tailscope.cautions import Caution, only
from tailscope.garch.ensemble import Ensemble
from tailscope.garch.evt import GarchEvtFit
from tailscope.garch.horizon import HorizonRisk
from tailscope.garch.level import VolatilityLevel, volatility_level
from tailscope.tails.intervals import Estimate
from tailscope.timeseries.suitability import record_warnings
from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.model.position import has_value, side_of
from tailscope_dashboard.topics.market import specification as spec
from tailscope_dashboard.topics.market.backtest.choices import backtests
from tailscope_dashboard.topics.market.specification import VolatilityChoices
from tailscope_dashboard.topics.market.timeline import timeline

LONGEST_HORIZON = 250
_MOST_WORK = 8e6  # fitted observations, at GARCH-EVT's cost, for a backtest that nobody can stop


@dataclass(frozen=True, eq=False)
class Outlook:
    ensemble: Ensemble
    volatility: float
    warnings: tuple[Caution, ...]


def whole_record_evt(analysis: Analysis) -> GarchEvtFit:
    threshold = spec.residual_tail(analysis).threshold
    return analysis.cached(ts.fit_garch_evt, spec.whole_record_fit(analysis), threshold)


def outlook(analysis: Analysis) -> Outlook:
    if not spec.is_shared(analysis):
        fit = whole_record_evt(analysis)
        of_tail = only(fit.tail.warnings, "few_exceedances", "infinite_mean", "poor_fit")
        warnings = (*record_warnings(timeline(analysis)), *fit.garch.warnings, *of_tail)
        return Outlook(fit.ensemble, fit.garch.next_volatility, warnings)
    forecast = spec.forecast_of(analysis)
    assert forecast.ensemble is not None
    return Outlook(forecast.ensemble, forecast.volatility, forecast.warnings)


def converting_side(analysis: Analysis) -> str | None:
    """The side whose shares of value the figures are, or None if the losses need no converting."""
    return side_of(analysis) if analysis.units.logarithmic else None


def risk_at(analysis: Analysis, level: float) -> tuple[Estimate, Estimate]:
    """VaR and ES, to be written in `units.of_shares`."""
    return analysis.cached(Ensemble.intervals, outlook(analysis).ensemble, level, converting_side(analysis))


def horizon_settings(analysis: Analysis) -> dict[str, Any]:
    """Returns that are not logarithms are compounded, except in an older file, which summed them."""
    settings: dict[str, Any] = {"seed": analysis.chosen(VolatilityChoices).seed}
    if analysis.units.logarithmic:
        return settings | {"side": side_of(analysis)}
    if has_value(analysis) and spec.is_shared(analysis):
        return settings | {"side": side_of(analysis), "compound": True}
    return settings


def horizon_risk(analysis: Analysis) -> HorizonRisk:
    choices = analysis.chosen(VolatilityChoices)
    given = outlook(analysis).ensemble, choices.level, choices.horizon
    return analysis.cached(Ensemble.horizon_risk, *given, **horizon_settings(analysis))


def level_of_volatility(analysis: Analysis) -> VolatilityLevel | None:
    """None for amounts and levels, of which the Regimes page follows logarithms or changes."""
    if analysis.series.record != "market":
        return None
    return analysis.cached(volatility_level, timeline(analysis).to_numpy())


def backtest_settings(analysis: Analysis) -> dict[str, Any]:
    return {**spec.model_settings(analysis), "refit_every": spec.refit_interval(analysis)}


@dataclass(frozen=True, eq=False)
class TrackRecord:
    """How the forecast's own specification did at the forecast's own level."""

    test: Backtest
    evaluation: VarEvaluation


def track_record(analysis: Analysis) -> TrackRecord:
    """Raises InputError with the reason if there is none."""
    losses = timeline(analysis)
    model = spec.forecast_model(analysis)
    level = analysis.chosen(VolatilityChoices).level
    settings = backtest_settings(analysis)
    test = backtests(analysis).by_model.get(model) if spec.is_shared(analysis) else None
    if test is None:
        fits = (losses.size - settings["window"]) / settings["refit_every"]
        mean_window = (settings["window"] + losses.size) / 2 if settings["growing"] else settings["window"]
        if fits * mean_window * MODELS[model].cost > _MOST_WORK:
            raise ts.InputError("Its backtest is a long one. Run it on the Backtest page.")
        test = analysis.cached(ts.backtest_var, losses, model, level, **settings)
    given = test.losses.to_numpy(), test.var[level].to_numpy(), level
    return TrackRecord(test, analysis.cached(ts.evaluate_var, *given, es=test.es[level].to_numpy()))


def tested_series(analysis: Analysis, which: str) -> pd.Series:
    return spec.residuals(analysis) if which == "residuals" else timeline(analysis)
