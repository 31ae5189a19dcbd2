"""Volatility and risk over time, and correlograms."""

import pandas as pd
import plotly.graph_objects as go

from tailscope_dashboard.analysis.units import Units
from tailscope_dashboard.charts.series import series_line, thinned, time_title
from tailscope_dashboard.charts.style import DATA, EXTREME, MODEL, SECOND, band, figure, points, rule


def breach_marks(losses: pd.Series, name: str) -> go.Scatter:
    drawn = thinned(losses)
    return points(drawn.index, drawn.to_numpy(), name, EXTREME, size=5)


def moving_var_chart(losses: pd.Series, var: pd.Series, name: str, units: Units) -> go.Figure:
    traces = [
        series_line(units.factor * losses, "Observed"),
        series_line(units.factor * var, name, MODEL, 1.3),
        breach_marks(units.factor * losses[losses > var.to_numpy()], "Breach"),
    ]
    return figure(traces, time_title(losses), units.label(), height=320)


def volatility_chart(volatility: pd.Series, long_run: float | None, units: Units) -> go.Figure:
    shapes = [] if long_run is None else [rule(units.factor * long_run, "y", SECOND, "dash")]
    traces = [series_line(units.factor * volatility, colour=MODEL, width=1.3)]
    return figure(
        traces,
        time_title(volatility),
        units.label("Volatility"),
        300,
        shapes=shapes,
        yaxis_rangemode="tozero",
    )


def correlogram_chart(correlations: pd.Series, bound: float, title: str) -> go.Figure:
    lags, colours = correlations.index, [MODEL if abs(value) > bound else DATA for value in correlations]
    traces = [
        go.Bar(x=lags, y=correlations, marker_color=colours, name=""),
        band([0.4, lags[-1] + 0.6], [-bound] * 2, [bound] * 2, colour=DATA),
    ]
    return figure(traces, "Lag", title, height=220, bargap=0.4)
