"""A posterior's density, and losses against what it predicts."""

import pandas as pd
import plotly.graph_objects as go

from tailscope.checks import Floats
from tailscope.tails.intervals import Estimate
from tailscope_dashboard.analysis.units import Units
from tailscope_dashboard.charts.style import SECOND, TRUTH, band, figure, line, log_axis, points, rule


def posterior_chart(
    curve: tuple[Floats, Floats],
    interval: Estimate,
    classical: float,
    true: float | None,
    title: str,
) -> go.Figure:
    x, y = curve
    inside = (interval.low <= x) & (x <= interval.high)
    chart = figure(
        [line(x, y, "Posterior"), band(x[inside], 0 * y[inside], y[inside], "95% interval")],
        title,
        "Density",
        300,
    )
    for name, value, colour in ("MLE", classical, SECOND), ("True", true, TRUTH):
        if value is not None:
            chart.add_shape({**rule(value, colour=colour, dash="dash"), "name": name, "showlegend": True})
    return chart


def predictive_chart(table: pd.DataFrame, units: Units) -> go.Figure:
    rank = table["rank"]
    t = units.shown(table[["observed", "median", "low", "high"]])
    traces = [
        band(rank, t["low"], t["high"], "95% of replicates"),
        line(rank, t["median"], "Their median"),
        points(rank, t["observed"], "Observed", size=6),
    ]
    if len(table) == 1:  # a band needs two ranks
        traces[:2] = [line([1, 1], [t["low"].item(), t["high"].item()], "95% of replicates")]
    x_axis = (
        {**log_axis(rank), "autorange": "reversed"}
        if rank.max() > 5
        else {"dtick": 1, "autorange": "reversed"}
    )
    y_axis = log_axis(t) if 0 < 20 * t.min(axis=None) < t.max(axis=None) else {}
    return figure(traces, "Rank (1 is the largest)", units.label(), xaxis=x_axis, yaxis=y_axis)
