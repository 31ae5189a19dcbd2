"""The one specification of a market model, which the forecast, its backtest and the Summary all read."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar

import pandas as pd

import tailscope as ts
from tailscope.backtest.forecast import VarForecast
from tailscope.backtest.models import MODELS
from tailscope.garch.fit import GarchFit
from tailscope.timeseries.stale import is_live
from tailscope.timeseries.suitability import needs_moving_mean
from tailscope_dashboard.model.analysis import Analysis, Choices
from tailscope_dashboard.model.units import Units
from tailscope_dashboard.topics.market.timeline import LOG, timeline
from tailscope_dashboard.topics.tail.choices import Tail, TailChoices

FORECAST_MODELS = ("ensemble", "gjr_evt", "tgarch_evt", "ewma_evt", "garch_evt")
LEAST_TAIL_SHARE, MOST_TAIL_SHARE = 0.005, 0.5
_USUAL_WINDOW = 1000


@dataclass(frozen=True)
class VolatilityChoices(Choices):
    section: ClassVar[str] = "volatility"
    suits_either_side: ClassVar[bool] = True
    before_format_2: ClassVar[dict[str, Any]] = {"model": "garch_evt", "shared": False}

    model: str = "ensemble"
    # If not shared, the forecast is GARCH-EVT on the whole record, and the Backtest page follows no other.
    shared: bool = True
    innovations: str = "normal"
    autoregressive: bool | None = None
    asymmetric: bool = False
    level: float = 0.99
    horizon: int = 10
    seed: int = 0
    tested: str = "losses"  # or "residuals"


@dataclass(frozen=True)
class ResidualChoices(TailChoices):
    section: ClassVar[str] = "residual_tail"

    rule: str = "quantile"
    quantile: float = 0.9


@dataclass(frozen=True)
class BacktestChoices(Choices):
    section: ClassVar[str] = "backtest"
    suits_either_side: ClassVar[bool] = True

    models: tuple[str, ...] | None = None
    levels: tuple[float, ...] = (0.95, 0.99)
    window: int | None = None
    refit_every: int | None = None
    growing: bool | None = None
    tail_share: float = 0.1  # only where the specification is not shared
    level: float | None = None  # the one on show
    model: str | None = None  # the one on show
    covariate: str = f"{LOG}rolling"


class _Residuals(Tail):
    @property
    def observations_per_year(self) -> None:
        """A return level of residuals would mean nothing."""

    @property
    def level(self) -> float:
        return self.choices.level or self.analysis.chosen(VolatilityChoices).level


def is_shared(analysis: Analysis) -> bool:
    return analysis.chosen(VolatilityChoices).shared


def forecast_model(analysis: Analysis) -> str:
    model = analysis.chosen(VolatilityChoices).model
    if not is_shared(analysis):
        return "garch_evt"
    return model if model in FORECAST_MODELS else FORECAST_MODELS[0]


def window_of(analysis: Analysis) -> int:
    usual = min(_USUAL_WINDOW, max(timeline(analysis).size // 20 * 10, 20))
    return analysis.chosen(BacktestChoices).window or usual


def is_growing(analysis: Analysis) -> bool:
    """By default a short record is used whole, and its backtest starts from the first half."""
    choices = analysis.chosen(BacktestChoices)
    if choices.growing is None:
        return choices.window is None and window_of(analysis) < _USUAL_WINDOW
    return choices.growing


def refit_interval(analysis: Analysis) -> int:
    """The default keeps a backtest to about a thousand fits."""
    usual = 20 * math.ceil(timeline(analysis).size / 20_000)
    return analysis.chosen(BacktestChoices).refit_every or usual


def is_autoregressive(analysis: Analysis) -> bool:
    chosen = analysis.chosen(VolatilityChoices).autoregressive
    return analysis.cached(needs_moving_mean, timeline(analysis).to_numpy()) if chosen is None else chosen


def garch_options(analysis: Analysis) -> dict[str, Any]:
    """Those that differ from the library's defaults, and that the forecast's model takes."""
    choices = analysis.chosen(VolatilityChoices)
    options: dict[str, Any] = {"autoregressive": True} if is_autoregressive(analysis) else {}
    if forecast_model(analysis) == "garch_evt":
        if choices.innovations != "normal":
            options["innovations"] = choices.innovations
        if choices.asymmetric:
            options["asymmetric"] = True
    return options


def tail_share(analysis: Analysis) -> float:
    """The share of the residuals above their chosen threshold, which every window then keeps."""
    choices = analysis.chosen(ResidualChoices)
    if choices.rule == "quantile":
        share = round(1 - choices.quantile, 12)
    else:
        tail = residual_tail(analysis)
        share = tail.n_exceedances / tail.values.size
    return min(max(share, LEAST_TAIL_SHARE), MOST_TAIL_SHARE)


def set_tail_share(analysis: Analysis, share: float) -> None:
    analysis.choose(ResidualChoices, rule="quantile", quantile=round(1 - share, 12), stretch=None)


def window_settings(analysis: Analysis, model: str | None = None) -> dict[str, Any]:
    """Keywords of both `ts.forecast_var` and `ts.backtest_var`, but for the tail share.

    A forecast from a growing window takes all there is, so its `model` may start later than others.
    """
    window = window_of(analysis)
    growing = is_growing(analysis) or not is_shared(analysis)
    if growing and model is not None:
        window = max(window, MODELS[model].least_window)
    return {"window": window, "growing": growing}


def model_settings(analysis: Analysis) -> dict[str, Any]:
    """All the keywords of the forecast's model."""
    window = window_settings(analysis, forecast_model(analysis))
    return {**window, "tail_share": tail_share(analysis), **garch_options(analysis)}


def forecast_of(analysis: Analysis) -> VarForecast:
    level = analysis.chosen(VolatilityChoices).level
    model = forecast_model(analysis)
    return analysis.cached(ts.forecast_var, timeline(analysis), model, level, **model_settings(analysis))


def whole_record_fit(analysis: Analysis) -> GarchFit:
    return analysis.cached(ts.fit_garch, timeline(analysis), **garch_options(analysis))


def residuals(analysis: Analysis) -> pd.Series:
    """Of the latest window; for the ensemble, those of its last member."""
    if not is_shared(analysis):
        fit = whole_record_fit(analysis)
        return fit.residuals[is_live(fit.losses.to_numpy())]
    model = forecast_model(analysis)
    settings = {**window_settings(analysis, model), **garch_options(analysis)}
    return analysis.cached(_window_residuals, timeline(analysis), model, **settings)


def _window_residuals(losses: pd.Series, model: str, **settings: Any) -> pd.Series:
    ensemble = ts.forecast_var(losses, model, **settings).ensemble
    assert ensemble is not None
    return pd.Series(ensemble.members[-1].filtered.residuals, name="residual")


def residual_tail(analysis: Analysis) -> Tail:
    units = Units("residual", "SD", analysis.units.observation)
    return _Residuals(analysis, residuals(analysis), units, ResidualChoices)
