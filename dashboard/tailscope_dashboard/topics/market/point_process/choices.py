"""The user's point process, and the values of its covariates under the sliders."""

from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd

import tailscope as ts
from tailscope.backtest import process_models
from tailscope.backtest.forecast import VarForecast
from tailscope.backtest.models import MODELS
from tailscope.cautions import Caution, only
from tailscope.point_process.covariates import PARAMETERS
from tailscope.point_process.result import VOLATILITY, PointProcessFit
from tailscope.timeseries.suitability import record_warnings
from tailscope_dashboard.model.analysis import Analysis, Choices
from tailscope_dashboard.topics.market import specification as spec
from tailscope_dashboard.topics.market import timeline as time
from tailscope_dashboard.topics.tail.choices import tail_of

MODEL_OF_FORM = {"scaled": "point_process", "linear": "point_process_linear"}
_LEVELS = {"scaled": (0.95, 0.975, 0.99), "linear": (0.9, 0.95, 0.99)}
_ENOUGH_FOR_GARCH = 500
# A GARCH fitted to the whole record has seen the future, so each window of a backtest fits its own.
_REFITTED = {"garch": process_models.GARCH, f"{time.LOG}garch": process_models.LOG_GARCH}


@dataclass(frozen=True)
class PointProcessChoices(Choices):
    section: ClassVar[str] = "point_process"
    before_format_2: ClassVar[dict[str, Any]] = {"form": "linear"}

    form: str | None = None  # "scaled" by volatility, or "linear"
    location: tuple[str, ...] | None = None  # keys of covariates
    log_scale: tuple[str, ...] | None = None
    shape: tuple[str, ...] = ()
    what_if: dict[str, float] = field(default_factory=dict)  # by quantity; the others are at their latest
    along: str | None = None  # the quantity that VaR is drawn against


def form_of(analysis: Analysis) -> str:
    chosen = analysis.chosen(PointProcessChoices).form
    if chosen in MODEL_OF_FORM:
        return str(chosen)
    is_market = analysis.series.record == "market" or analysis.series.kind != "values"
    is_long = time.timeline(analysis).size >= MODELS["point_process"].least_window
    return "scaled" if is_market and is_long else "linear"


def set_form(analysis: Analysis, form: str) -> None:
    """Each form starts from its own covariates."""
    analysis.choose(PointProcessChoices, form=form, location=None, log_scale=None, shape=(), what_if={})


def offered_covariates(analysis: Analysis, form: str) -> dict[str, str]:
    """The scaled form has its volatility already. The log of another can test that proportion."""
    titles = time.covariate_titles(analysis)
    left_out = ("rolling", *_REFITTED) if form == "scaled" else ()
    return {key: title for key, title in titles.items() if key not in left_out}


def _usual_terms(analysis: Analysis, form: str) -> dict[str, tuple[str, ...]]:
    """In the linear form, returns follow GARCH volatility, and other data one that needs no fit."""
    if form == "scaled":
        return {}
    losses = time.timeline(analysis)
    returns = analysis.series.kind != "values" and losses.size >= _ENOUGH_FOR_GARCH
    if returns and analysis.cached(ts.fit_garch, losses).alpha > 0.01:
        return {"location": ("garch",), "log_scale": (f"{time.LOG}garch",)}
    return dict.fromkeys(("location", "log_scale"), (f"{time.LOG}rolling",))


def chosen_terms(analysis: Analysis, form: str) -> dict[str, list[str]]:
    """The keys of each parameter's covariates. The form that is not on show has its usual ones."""
    choices = analysis.chosen(PointProcessChoices) if form == form_of(analysis) else PointProcessChoices()
    offered = offered_covariates(analysis, form)
    terms = {}
    for name in PARAMETERS:
        keys = getattr(choices, name)
        keys = _usual_terms(analysis, form).get(name, ()) if keys is None else keys
        terms[name] = [key for key in keys if key in offered]
    return terms


def chosen_keys(analysis: Analysis, form: str) -> list[str]:
    return list(dict.fromkeys(key for keys in chosen_terms(analysis, form).values() for key in keys))


def known_keys(analysis: Analysis, form: str) -> list[str]:
    """Those whose values need no fit, so that a backtest can take them as they are."""
    return [key for key in chosen_keys(analysis, form) if key not in _REFITTED]


def covariate_settings(analysis: Analysis, form: str) -> dict[str, Any]:
    """The `covariates` and `terms` with which `ts.backtest_var` tests this page's model."""
    names = time.covariate_titles(analysis) | _REFITTED
    terms = {name: [names[key] for key in keys] for name, keys in chosen_terms(analysis, form).items()}
    return {"covariates": time.covariate_table(analysis, known_keys(analysis, form)), "terms": terms}


def upcoming_covariates(analysis: Analysis) -> list[float]:
    keys = known_keys(analysis, "scaled")
    return [float(time.as_covariate(key, np.array(time.quantity(analysis, key).upcoming))) for key in keys]


def scaled_settings(analysis: Analysis) -> dict[str, Any]:
    return {**spec.window_settings(analysis, "point_process"), "tail_share": spec.tail_share(analysis)}


def _scaled_forecast(analysis: Analysis) -> VarForecast:
    settings = covariate_settings(analysis, "scaled")
    known = settings["covariates"]
    settings["covariates"] = pd.DataFrame(
        np.vstack([known, upcoming_covariates(analysis)]), columns=known.columns
    )
    losses = time.timeline(analysis)
    return analysis.cached(ts.forecast_var, losses, "point_process", **scaled_settings(analysis), **settings)


def _linear_fit(analysis: Analysis) -> PointProcessFit:
    titles = time.covariate_titles(analysis)
    tail = tail_of(analysis)
    terms = {name: [titles[key] for key in keys] for name, keys in chosen_terms(analysis, "linear").items()}
    return analysis.cached(
        ts.fit_point_process,
        time.timeline(analysis),
        tail.threshold,
        time.covariate_table(analysis, chosen_keys(analysis, "linear")),
        location=terms["location"],
        log_scale=terms["log_scale"],
        shape=terms["shape"],
        observations_per_year=tail.observations_per_year,
    )


@dataclass(frozen=True)
class Dial:
    """A quantity in the model, over the range that the data cover, in the units shown."""

    key: str
    title: str
    low: float
    high: float
    value: float
    moved: bool


@dataclass(frozen=True, eq=False)
class Process:
    """A fit with its sliders. It needs no analysis, so it can follow them while they move."""

    form: str
    fit: PointProcessFit
    titles: dict[str, str]  # of the covariates, by key
    dials: tuple[Dial, ...]
    factor: float  # from a volatility to its dial
    warnings: tuple[Caution, ...]  # about the record

    @property
    def levels(self) -> tuple[float, ...]:
        return _LEVELS[self.form]

    @property
    def at(self) -> dict[str, float]:
        return {str(name): float(column.iloc[0]) for name, column in self.conditions().items()}

    def conditions(self, along: dict[str, np.ndarray] | None = None) -> pd.DataFrame:
        """Under the sliders: one row, or one for each value of a quantity given in `along`."""
        values = {dial.key: np.array([dial.value]) for dial in self.dials} | (along or {})
        rows = max(map(len, values.values()), default=1)
        columns = {
            title: time.as_covariate(key, values[key.removeprefix(time.LOG)])
            for key, title in self.titles.items()
        }
        if self.form == "scaled":
            columns[VOLATILITY] = values[VOLATILITY] / self.factor
        wide = {name: np.broadcast_to(column, rows) for name, column in columns.items()}
        return pd.DataFrame(wide, pd.RangeIndex(rows))

    def moved_to(self, values: dict[str, float]) -> "Process":
        """A value outside its slider's range, as after a change of data, is passed over."""
        dials = [
            replace(dial, value=values[dial.key], moved=True)
            if dial.low <= values.get(dial.key, np.nan) <= dial.high
            else dial
            for dial in self.dials
        ]
        return replace(self, dials=tuple(dials))


def process_of(analysis: Analysis) -> Process:
    form = form_of(analysis)
    keys = chosen_keys(analysis, form)
    units = analysis.units
    dials = {}
    if form == "scaled":
        forecast = _scaled_forecast(analysis)
        fit = forecast.process
        assert fit is not None and fit.volatility is not None
        warnings = only(
            forecast.warnings,
            "unsuited_record",
            "drifting",
            "failed_fit",
            "stale_values",
            "constant_volatility",
        )
        # Beyond the window's own range too, since the risk is in proportion to it.
        seen = units.factor * np.r_[fit.volatility, 0.75 * forecast.volatility, 1.5 * forecast.volatility]
        dials[VOLATILITY] = _dial(
            VOLATILITY, units.label("Volatility"), seen, units.factor * forecast.volatility
        )
    else:
        fit = _linear_fit(analysis)
        warnings = record_warnings(time.timeline(analysis))
    for key in keys:
        quantity = time.quantity(analysis, key)
        seen = np.append(quantity.values.dropna().iloc[-fit.losses.size :], quantity.upcoming)
        seen = seen[seen > 0] if time.LOG + quantity.key in keys else seen
        dials[quantity.key] = _dial(quantity.key, quantity.title, seen, float(quantity.upcoming))
    titles = {key: time.covariate_titles(analysis)[key] for key in keys}
    process = Process(form, fit, titles, tuple(dials.values()), units.factor, warnings)
    return process.moved_to(analysis.chosen(PointProcessChoices).what_if)


def _dial(key: str, title: str, seen: np.ndarray, upcoming: float) -> Dial:
    low = float(seen.min())
    return Dial(key, title, low, float(seen.max()), max(upcoming, low), moved=False)


def set_dial(analysis: Analysis, key: str, value: float) -> None:
    analysis.choose(PointProcessChoices, what_if={**analysis.chosen(PointProcessChoices).what_if, key: value})
