"""Simulation results: methods side by side, with error bars."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from tailscope_dashboard.charts.style import CATEGORIES, DATA, TRUTH, figure, line, points, rule, translucent

_COLOURS = [colour for colour in CATEGORIES if colour != TRUTH]
_SYMBOLS = ("circle", "square", "diamond", "triangle-up", "x", "star", "hexagram")
_HEIGHT = 290


def with_margins(table: pd.DataFrame, column: str, factor: float = 1.0) -> pd.DataFrame:
    """A column as `value`, with two Monte Carlo errors either side as `low` and `high`."""
    value, margin = factor * table[column], 2 * factor * table[f"{column}_se"]
    return table.assign(value=value, low=value - margin, high=value + margin)


def method_chart(
    table: pd.DataFrame, titles: Mapping[str, str], x_title: str, y_title: str, target: float | None = None
) -> go.Figure:
    """`value` from `low` to `high` for each method: against `place` if that varies, else against the method.

    `titles` lists all of a study's methods, so that each keeps its colour when others are left out.
    """
    table = table[np.isfinite(table["value"])]
    several = table["place"].nunique() > 1
    traces = []
    for index, (method, title) in enumerate(titles.items()):
        rows = table[table["method"] == method]
        if rows.empty:
            continue
        colour = TRUTH if method == "true" else _COLOURS[index]
        x = rows["place"].tolist() if several else [title.replace(" (", "<br>(")]
        value, low, high = (rows[column].to_numpy() for column in ("value", "low", "high"))
        above, below = (np.where(np.isfinite(gap), gap, np.nan) for gap in (high - value, value - low))
        trace = points(x, value, title, colour, size=8, symbol=_SYMBOLS[index])
        trace.error_y = {"array": above, "arrayminus": below, "color": colour, "thickness": 1.5, "width": 3}
        trace.showlegend = several
        trace.offsetgroup = method if several else None
        traces.append(trace)
    layout: dict[str, Any] = {"xaxis_type": "category", "scattermode": "group", "scattergap": 0.45}
    if target is not None:
        layout["shapes"] = [rule(target, "y", DATA, "dash")]
    return figure(traces, x_title if several else "Method", y_title, _HEIGHT, **layout)


def with_true_values(chart: go.Figure, values: Iterable[float]) -> go.Figure:
    """A green line across each `place` of a `method_chart`, in order."""
    for at, value in enumerate(values):
        ends = {"x0": at - 0.4, "x1": at + 0.4, "y0": value, "y1": value}
        chart.add_shape(
            type="line", line_color=TRUTH, layer="below", name="True value", showlegend=at == 0, **ends
        )
    return chart


def estimates_chart(values: pd.Series, truth: float, low: float, high: float, x_title: str) -> go.Figure:
    """A histogram of the estimates around their central range, with the truth marked."""
    finite = values[np.isfinite(values)]
    width = (min(high, finite.max()) - low) or 1.0
    start, end = max(finite.min(), low - 0.4 * width), min(finite.max(), low + 1.4 * width)
    counts, edges = np.histogram(finite, 36, (start, end))
    centres, shares = (edges[1:] + edges[:-1]) / 2, 100 * counts / values.size
    colours = np.where((centres >= low) & (centres <= high), _COLOURS[0], translucent(DATA, 0.7))
    traces = [
        go.Bar(x=centres, y=shares, marker_color=colours),
        line([truth, truth], [0, 1.05 * shares.max()], "True value", TRUTH, dash="dash", width=3),
    ]
    return figure(traces, x_title, "Share of samples (%)", _HEIGHT, bargap=0.05)
