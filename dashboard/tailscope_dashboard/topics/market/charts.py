"""Volatility and risk over time, and correlograms."""

import pandas as pd
import plotly.graph_objects as go

from tailscope_dashboard.charts.series import series_line, thinned, time_title
from tailscope_dashboard.charts.style import (
    CATEGORIES,
    DATA,
    EXTREME,
    MODEL,
    SECOND,
    band,
    figure,
    points,
    rule,
    translucent,
)
from tailscope_dashboard.model.units import Units


def breach_marks(losses: pd.Series, name: str) -> go.Scatter:
    drawn = thinned(losses)
    return points(drawn.index, drawn.to_numpy(), name, EXTREME, size=5)


def moving_var_chart(
    losses: pd.Series, var: pd.Series, upcoming: float, name: str, units: Units
) -> go.Figure:
    """`upcoming` is the next VaR, in the units shown."""
    traces = [
        series_line(units.shown(losses), "Observed", translucent(DATA, 0.7)),
        series_line(units.shown(var), name, MODEL, 1.3),
        breach_marks(units.shown(losses[losses > var.to_numpy()]), "Breach"),
        points(losses.index[-1:], [upcoming], f"Next {units.observation}", SECOND, size=11, symbol="diamond"),
    ]
    return figure(traces, time_title(losses), units.label(), height=300)


def volatility_chart(paths: dict[str, pd.Series], long_run: float | None, units: Units) -> go.Figure:
    shapes = [] if long_run is None else [rule(units.shown(long_run), "y", DATA, "dash")]
    traces = [
        series_line(units.shown(path), title, colour, 1.3)
        for (title, path), colour in zip(paths.items(), CATEGORIES, strict=False)
    ]
    x_title = time_title(next(iter(paths.values())))
    return figure(traces, x_title, units.label("Volatility"), 300, shapes=shapes, yaxis_rangemode="tozero")


def correlogram_chart(correlations: pd.Series, bound: float, title: str) -> go.Figure:
    lags = correlations.index
    colours = [MODEL if abs(value) > bound else DATA for value in correlations]
    traces = [
        go.Bar(x=lags, y=correlations, marker_color=colours, name=""),
        band([0.4, lags[-1] + 0.6], [-bound] * 2, [bound] * 2, colour=DATA),
    ]
    return figure(traces, "Lag", title, height=220, bargap=0.4)
