"""The losses as one path in time, and the quantities known before each of them."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

import tailscope as ts
from tailscope.cautions import Caution
from tailscope.data.series import LossSeries
from tailscope.record.observed_time import stated_disorder
from tailscope.record.time_order import assumed_order, no_time_order
from tailscope.timeseries.volatility import VOLATILITY_WINDOW, rolling_volatility
from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.model.labels import once_per_series

MOST_IN_TIME = 100_000  # the latest observations, which keeps each fit to a few seconds
LOG, COLUMN = "log:", "column:"  # prefixes of a covariate's key


def timeline(analysis: Analysis) -> pd.Series:
    if analysis.series.interleaved:
        raise ts.InputError(
            "These data hold several series side by side, and this page follows one through time. "
            "Pick one under Several series on the Data page."
        )
    if (caution := _disorder(analysis.series)) is not None:
        raise ts.InputError(
            f"{caution} This page follows a series through time, so it cannot use them. "
            "It needs a file with the date of each row."
        )
    losses = analysis.series.losses
    return losses.iloc[-MOST_IN_TIME:] if _is_cut(analysis) else losses


def has_timeline(analysis: Analysis) -> bool:
    """Whether `timeline` gives one."""
    return not analysis.series.interleaved and _disorder(analysis.series) is None


def _disorder(series: LossSeries) -> Caution | None:
    reason = stated_disorder(series.losses)
    return no_time_order(reason) if reason else None


def _is_cut(analysis: Analysis) -> bool:
    return analysis.series.losses.size > MOST_IN_TIME


def _cut_script(analysis: Analysis) -> str:
    return f".iloc[-{MOST_IN_TIME}:]" if _is_cut(analysis) else ""


def timeline_warnings(analysis: Analysis) -> list[Caution]:
    """What a page that follows the rows through time says first."""
    warnings = list(assumed_order(analysis.series.losses))
    if _is_cut(analysis):
        text = (
            f"This page uses the latest {MOST_IN_TIME:,} of {analysis.series.losses.size:,} rows. For "
            "others, narrow the period on the Data page; the Python calls take any length."
        )
        warnings.append(Caution("latest_only", text))
    return warnings


def timeline_script(analysis: Analysis) -> str:
    return "losses = series.losses" + _cut_script(analysis)


def numeric_columns(analysis: Analysis) -> list[str]:
    return list(_varies_by_column(analysis.series))


@once_per_series
def _varies_by_column(series: ts.LossSeries) -> dict[str, bool]:
    """For each numeric column with a value on the timeline. A page asks dozens of times."""
    latest = series.covariates.iloc[-MOST_IN_TIME:]
    return {
        name: bool(column.min() < column.max())
        for name, column in latest.items()
        if column.dtype.kind == "f" and column.count()
    }


def column_of(analysis: Analysis, name: str) -> pd.Series:
    """Row for row with the timeline."""
    return analysis.series.covariates[name].iloc[-MOST_IN_TIME:]


def column_script(analysis: Analysis, name: str) -> str:
    return f"series.covariates[{name!r}]" + _cut_script(analysis)


@dataclass(frozen=True, eq=False)
class Quantity:
    """Something known before each loss, in the units shown."""

    key: str
    title: str
    values: pd.Series
    upcoming: float  # before the observation that follows the last
    script: str


def covariate_titles(analysis: Analysis) -> dict[str, str]:
    """The covariates on offer, by key. A key is that of a quantity, or of its logarithm."""
    titles = {
        f"{LOG}rolling": "Log volatility",
        "rolling": "Volatility",
        f"{LOG}garch": "Log GARCH volatility",
        "garch": "GARCH volatility",
    }
    for name, varies in _varies_by_column(analysis.series).items():
        if varies:
            title = name if name in analysis.series.joined_columns else f"Previous {name}"
            titles[COLUMN + name] = f"{title} (column)" if title in ("intercept", *titles.values()) else title
    return titles


def quantity(analysis: Analysis, key: str) -> Quantity:
    """The quantity behind a covariate."""
    key = key.removeprefix(LOG)
    losses = timeline(analysis)
    units = analysis.units
    factor = units.factor
    scaled = "" if factor == 1 else f"{factor:g} * "
    if key == "rolling":
        title = units.label(f"Volatility of the last {VOLATILITY_WINDOW} {units.observation}s")
        values = analysis.cached(rolling_volatility, losses)
        upcoming = losses.iloc[-VOLATILITY_WINDOW:].std()
        # pandas' own running formula leaves rounding noise where the volatility is exactly zero.
        exact = "apply(lambda x: (x - x[0]).std(ddof=1), raw=True)"
        script = f"{scaled}losses.rolling({VOLATILITY_WINDOW}).{exact}.shift()"
        return Quantity(key, title, factor * values, factor * upcoming, script)
    if key == "garch":
        fit = analysis.cached(ts.fit_garch, losses)
        script = f"{scaled}ts.fit_garch(losses).volatility"
        title = units.label("GARCH volatility")
        return Quantity(key, title, factor * fit.volatility, factor * fit.next_volatility, script)
    name = key.removeprefix(COLUMN)
    column = column_of(analysis, name)
    own = name not in analysis.series.joined_columns
    script = column_script(analysis, name) + (".shift()" if own else "")
    return Quantity(
        key, covariate_titles(analysis)[key], column.shift(int(own)), column.dropna().iloc[-1], script
    )


def as_covariate(key: str, values: np.ndarray) -> np.ndarray:
    """A quantity's values as they enter the model. Zero has no logarithm, and becomes missing."""
    return np.log(np.where(values > 0, values, np.nan)) if key.startswith(LOG) else values


def covariate_table(analysis: Analysis, keys: Iterable[str]) -> pd.DataFrame:
    """A column for each covariate, under its title."""
    titles = covariate_titles(analysis)
    columns = {titles[key]: as_covariate(key, quantity(analysis, key).values.to_numpy()) for key in keys}
    return pd.DataFrame(columns, timeline(analysis).index)


def covariate_script(analysis: Analysis, key: str) -> str:
    script = quantity(analysis, key).script
    return f"np.log(({script}).replace(0, np.nan))" if key.startswith(LOG) else script
