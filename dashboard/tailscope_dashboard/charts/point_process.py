"""A point process's risk against a covariate, its parameters over time, and its residuals."""

import pandas as pd
import plotly.graph_objects as go

from tailscope_dashboard.analysis.numerals import percent
from tailscope_dashboard.analysis.units import Units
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


def var_curve_chart(curves: pd.DataFrame, at: float, threshold: float, title: str, units: Units) -> go.Figure:
    """`curves` has a column for each level. They are dotted below the threshold."""
    traces = []
    for level, colour in zip(reversed(curves.columns), CATEGORIES, strict=False):
        var = units.factor * curves[level]
        traces.append(line(curves.index, var, colour=colour, width=1.5, dash="dot").update(hoverinfo="skip"))
        traces.append(
            line(curves.index, var.where(curves[level] >= threshold), f"{percent(level)} VaR", colour)
        )
    traces.append(line(curves.index[[0, -1]], [units.factor * threshold] * 2, "Threshold", EXTREME, width=1))
    shapes = [rule(at, colour=DATA, dash="dash")]
    return figure(traces, title, units.label("VaR"), height=300, shapes=shapes)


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
    traces, shapes = [points(drawn.index, drawn.to_numpy(), size=4)], [rule(1, "y", MODEL)]
    return figure(traces, time_title(residuals), "Residual", height=280, shapes=shapes)
