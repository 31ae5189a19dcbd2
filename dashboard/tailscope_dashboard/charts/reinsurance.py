"""The cost of a layer, the annual loss around it, and its history."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from tailscope_dashboard.analysis.units import Units
from tailscope_dashboard.charts.style import DATA, MODEL, SECOND, band, figure, line, log_axis, points, rule


def retention_chart(costs: pd.DataFrame, retention: float, units: Units) -> go.Figure:
    """On log scales, where a cost of zero or an infinite one leaves a gap."""
    drawn = units.factor * costs[["expected", "low", "high", "burning"]]
    drawn, x = drawn.where(np.isfinite(drawn) & (drawn > 0)), units.factor * costs.index.to_numpy()
    peak = np.nanmax(drawn.to_numpy(), initial=1e-300)
    drawn = drawn.clip(lower=peak / 1e4).where(
        drawn["expected"].isna() | (drawn["expected"] > peak / 1e4), axis=0
    )
    drawn["low"] = drawn["low"].fillna(drawn.min().min())
    traces = [
        band(x, drawn["low"], drawn["high"], "95% range"),
        line(x, drawn["expected"], "Expected"),
        points(x, drawn["burning"], "Burning cost", DATA, size=6),
    ]
    shapes = [rule(units.factor * retention)] if retention > 0 else []
    axes = {"xaxis": log_axis(x), "yaxis": log_axis(drawn.to_numpy())}
    return figure(traces, units.label("Retention"), units.label("Ceded a year"), 290, shapes=shapes, **axes)


def annual_chart(curves: dict[str, pd.Series], stop_loss: float, units: Units) -> go.Figure:
    """Each curve holds annual losses, labelled by the chance of a worse year."""
    traces = [
        line(units.factor * curve, 100 * curve.index, name, colour)
        for (name, curve), colour in zip(curves.items(), (DATA, MODEL, SECOND), strict=False)
    ]
    amounts = np.concatenate([trace.x for trace in traces])
    wide = amounts.min() > 0 and amounts.max() > 30 * amounts.min()
    return figure(
        traces,
        units.label("Annual loss"),
        "Chance of a worse year (%)",
        shapes=[rule(0.5, "y", DATA, "dot"), rule(units.factor * stop_loss)],
        xaxis=log_axis(amounts) if wide else {},
        yaxis=log_axis(traces[0].y),
    )


def history_chart(by_year: pd.Series, expected: float, units: Units) -> go.Figure:
    traces = [go.Bar(x=by_year.index, y=units.factor * by_year, name="Would have paid", marker_color=DATA)]
    if np.isfinite(expected):
        ends = by_year.index[[0, -1]] + np.array([-0.5, 0.5])
        traces.append(line(ends, [units.factor * expected] * 2, "Expected"))
    axis = {"tickformat": "d", "dtick": max(1, by_year.size // 12)}
    return figure(traces, "Year", units.label("Ceded"), xaxis=axis)
