"""A fitted tail against its data."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from numpy.typing import ArrayLike

from tailscope_dashboard.analysis.units import Units
from tailscope_dashboard.charts.style import DATA, SECOND, TRUTH, band, figure, line, log_axis, points


def with_truth(chart: go.Figure, x: ArrayLike, y: ArrayLike) -> go.Figure:
    """Add the curve that simulated data were drawn from."""
    return chart.add_trace(line(x, y, "True", TRUTH, dash="dash").update(showlegend=True))


def qq_chart(table: pd.DataFrame, units: Units) -> go.Figure:
    t = units.factor * table[["fitted", "observed", "low", "high"]]
    traces = [
        band(t["fitted"], t["low"], t["high"], "95% band"),
        line(t["fitted"], t["fitted"], "Perfect fit"),
        points(t["fitted"], t["observed"], "Observed"),
    ]
    low, high = t["observed"].min(), max(t["observed"].max(), t["fitted"].max())
    view = [low - 0.03 * (high - low), high + 0.1 * (high - low)]
    return figure(traces, units.label("Fitted quantile"), units.label("Observed"), yaxis_range=view)


def pp_chart(table: pd.DataFrame) -> go.Figure:
    traces = [
        points(1 - table["fitted_survival"], 1 - table["observed_survival"], "Observed", size=4),
        line([0, 1], [0, 1], "Perfect fit"),
    ]
    return figure(traces, "Fitted probability", "Observed probability")


def density_chart(bins: pd.DataFrame, units: Units) -> go.Figure:
    x = units.factor * bins["loss"]
    traces = [
        go.Bar(x=x, y=bins["observed"] / units.factor, marker_color=DATA, name="Observed"),
        line(x, bins["fitted"] / units.factor, "Fitted"),
    ]
    return figure(traces, units.label(), "Density", bargap=0.05)


def tail_chart(table: pd.DataFrame, rate: float, units: Units) -> go.Figure:
    """Log-log where the losses are positive, so that a heavy tail is a straight line."""
    loss, chance = units.factor * table["observed"], rate * table["observed_survival"]
    traces = [points(loss, chance, "Observed"), line(units.factor * table["fitted"], chance, "Fitted")]
    x_axis = log_axis(loss) if loss.min() > 0 else {}
    y_axis = {**log_axis(chance), "tickformat": "~%"}
    return figure(traces, units.label(), "Chance of exceeding", xaxis=x_axis, yaxis=y_axis)


def return_level_chart(curve: pd.DataFrame, table: pd.DataFrame, units: Units) -> go.Figure:
    c, observed = units.factor * curve[["value", "low", "high"]], units.factor * table["observed"]
    traces = [
        band(curve["years"], c["low"], c["high"], "95% interval"),
        points(table["return_period"], observed, "Observed"),
        line(curve["years"], c["value"], "Fitted"),
    ]
    # A heavy tail's far end would flatten all the data on a linear axis.
    y_axis = log_axis(c["high"]) if 0 < 30 * c["low"].min() < c["high"].max() else {}
    x_axis = log_axis(curve["years"])
    return figure(traces, "Return period (years)", units.label(), height=380, xaxis=x_axis, yaxis=y_axis)


def maxima_chart(by_mle: pd.DataFrame, by_l_moments: pd.DataFrame, units: Units) -> go.Figure:
    blocks = by_mle["blocks"]
    drawn = np.unique(blocks.size - np.geomspace(1, blocks.size, 600).round().astype(int))
    traces = [
        points(blocks[drawn], units.factor * by_mle["observed"][drawn], "Block maxima"),
        line(blocks[drawn], units.factor * by_mle["fitted"][drawn], "Maximum likelihood"),
        line(blocks[drawn], units.factor * by_l_moments["fitted"][drawn], "L-moments", SECOND, dash="dash"),
    ]
    return figure(traces, "Return period (blocks)", units.label(), xaxis=log_axis(blocks))
