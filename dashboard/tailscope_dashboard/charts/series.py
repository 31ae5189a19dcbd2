"""A series over time, and its distribution."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from tailscope_dashboard.charts.style import CATEGORIES, DATA, EXTREME, MODEL, figure, line, points, rule
from tailscope_dashboard.model.units import Units

_MOST_SIDE_BY_SIDE = 5


def thinned(series: pd.Series, most: int = 3000) -> pd.Series:
    """At most about `most` points, keeping the highest and lowest of each stretch so no spike is lost."""
    if series.size <= most:
        return series
    width = -(-2 * series.size // most)
    stretches = np.pad(series.to_numpy(dtype=float), (0, -series.size % width), mode="edge").reshape(
        -1, width
    )
    gaps = np.isnan(stretches)
    lowest = np.where(gaps, np.inf, stretches).argmin(1)
    highest = np.where(gaps, -np.inf, stretches).argmax(1)
    starts = width * np.arange(len(stretches))
    return series.iloc[np.unique(np.r_[0, starts + lowest, starts + highest, series.size - 1])]


def time_title(series: pd.Series | pd.DataFrame) -> str:
    return "Date" if isinstance(series.index, pd.DatetimeIndex) else "Observation"


def series_line(series: pd.Series, name: str = "", colour: str = DATA, width: float = 1) -> go.Scatter:
    drawn = thinned(series)
    return line(drawn.index, drawn.to_numpy(), name, colour, width=width)


def series_chart(series: pd.Series, title: str) -> go.Figure:
    return figure([series_line(series, colour=MODEL)], time_title(series), title, height=280)


def exceedance_chart(losses: pd.Series, threshold: float, units: Units, joined: bool = True) -> go.Figure:
    """Readings are `joined` by a line. Separate events are stems, which draw as one path."""
    above = units.shown(thinned(losses[losses > threshold], 1200))
    drawn = units.shown(thinned(losses, 3000 if joined else 1400))
    every = series_line(drawn) if joined else _stems(drawn)
    marked = points(above.index, above.to_numpy(), colour=EXTREME, size=4 if joined else 6)
    return figure([every, marked], time_title(losses), units.label())


def _stems(series: pd.Series) -> go.Scatter:
    ground = np.full(series.size, min(series.min(), 0.0))
    heights = np.column_stack([ground, series, ground]).ravel().astype(np.float32)
    return line(series.index.repeat(3), heights, colour=DATA, width=1, simplify=False)


def side_by_side_chart(losses: pd.Series, groups: pd.Series, units: Units) -> go.Figure:
    traces = []
    for name, colour in zip(groups.dropna().unique()[:_MOST_SIDE_BY_SIDE], CATEGORIES, strict=False):
        own = thinned(units.shown(losses[(groups == name).to_numpy()]), 800)
        traces.append(line(own.index, own.to_numpy(), name, colour, width=1).update(opacity=0.7))
    return figure(traces, time_title(losses), units.label())


def thumbnail(column: pd.Series, chosen: bool) -> go.Figure:
    drawn = thinned(column.dropna(), 300)
    trace = series_line(drawn, colour=MODEL if chosen else DATA)
    margin = {"l": 0, "r": 0, "t": 4, "b": 4}
    return figure([trace], "", "", height=80, margin=margin, xaxis={"visible": False}, yaxis={"nticks": 3})


def histogram_chart(bins: pd.DataFrame, losses: pd.Series, high: float, units: Units) -> go.Figure:
    """Counts on a log scale, where a single extreme still shows. Losses above `high` are marked."""
    x = units.factor * bins["loss"]
    extremes = units.factor * losses[losses > high].nlargest(300)
    traces = [
        go.Bar(x=x, y=bins["count"], marker_color=DATA, name="Count"),
        line(x, bins["density"].where(bins["density"] > 0.3), "Density"),
        points(extremes, np.full(extremes.size, 0.5), "Worst 1%", EXTREME, symbol="diamond"),
    ]
    y_axis = {"type": "log", "dtick": 1}
    shapes = [rule(units.factor * high, dash="dot")]
    return figure(traces, units.label(), "Count (log scale)", yaxis=y_axis, bargap=0.05, shapes=shapes)


def normal_qq_chart(quantiles: pd.DataFrame, units: Units) -> go.Figure:
    normal, observed = units.factor * quantiles["normal"], units.factor * quantiles["observed"]
    traces = [points(normal, observed, "Observed"), line(normal, normal, "If normal")]
    return figure(traces, units.label("Normal quantile"), units.label())
