"""A point process's risk against a covariate, its parameters over time, and its residuals."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from tailscope_dashboard.charts.series import series_line, thinned, time_title
from tailscope_dashboard.charts.style import (
    CATEGORIES,
    DATA,
    EXTREME,
    MODEL,
    band,
    figure,
    line,
    points,
    rule,
)
from tailscope_dashboard.model.numerals import percent
from tailscope_dashboard.model.units import Units


def curve_traces(
    curves: pd.DataFrame, thresholds: np.ndarray, at: float, units: Units
) -> dict[str, dict[str, Any]]:
    """The points of each trace that moves with a slider, by its uid. `curves` has a column for each level."""
    x = curves.index.to_numpy()
    traces = {"threshold": {"x": x, "y": units.shown(thresholds)}}
    for place, level in enumerate(curves):
        var = curves[level].to_numpy()
        traces[f"dotted{place}"] = {"x": x, "y": units.shown(var)}
        traces[f"solid{place}"] = {"x": x, "y": units.shown(np.where(var >= thresholds, var, np.nan))}
    heights = [units.shown(np.interp(at, x, curves[level])) for level in curves]
    return traces | {"slider": {"x": np.full(len(heights), at), "y": np.array(heights)}}


def var_curve_chart(
    moving: dict[str, dict[str, Any]], levels: Sequence[float], title: str, units: Units
) -> go.Figure:
    """From `curve_traces`. The curves are dotted below the threshold."""

    def drawn(uid: str, name: str, colour: str, **style: Any) -> go.Scatter:
        return line(moving[uid]["x"], moving[uid]["y"], name, colour, **style).update(uid=uid)

    traces = []
    for (place, level), colour in zip(reversed(list(enumerate(levels))), CATEGORIES, strict=False):
        traces.append(drawn(f"dotted{place}", "", colour, width=1.5, dash="dot").update(hoverinfo="skip"))
        traces.append(drawn(f"solid{place}", f"{percent(level)} VaR", colour))
    traces.append(drawn("threshold", "Threshold", EXTREME, width=1))
    slider = moving["slider"]
    traces.append(points(slider["x"], slider["y"], "At the slider", DATA, size=10).update(uid="slider"))
    return figure(traces, title, units.label("VaR"), height=300)


def path_chart(path: pd.Series, title: str) -> go.Figure:
    return figure([series_line(path, colour=MODEL)], time_title(path), title, height=240)


def rate_chart(fitted: pd.Series, observed: pd.Series, observation: str) -> go.Figure:
    traces = [series_line(100 * fitted, "Model", MODEL), series_line(100 * observed, "Observed", DATA, 2)]
    return figure(traces, time_title(fitted), f"Exceedances per 100 {observation}s", height=240)


def exponential_qq_chart(table: pd.DataFrame) -> go.Figure:
    traces = [
        band(table["fitted"], table["low"], table["high"], "95% band"),
        line(table["fitted"], table["fitted"], "Perfect fit"),
        points(table["fitted"], table["observed"], "Observed"),
    ]
    return figure(traces, "Exponential quantile", "Residual", height=280)


def residual_chart(residuals: pd.Series) -> go.Figure:
    drawn = thinned(residuals, 1500)
    traces = [points(drawn.index, drawn.to_numpy(), size=4)]
    shapes = [rule(1, "y", MODEL)]
    return figure(traces, time_title(residuals), "Residual", height=280, shapes=shapes)
