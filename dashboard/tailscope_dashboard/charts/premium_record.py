"""The premium's track record, beside a flat premium's."""

import pandas as pd
import plotly.graph_objects as go

from tailscope_dashboard.analysis.units import Units
from tailscope_dashboard.charts.series import thinned, time_title
from tailscope_dashboard.charts.style import DATA, MODEL, figure, line, rule

_PREMIUMS = {"dynamic": ("This premium", MODEL), "flat": ("Flat premium", DATA)}


def loss_ratio_chart(ratios: pd.DataFrame, period: str) -> go.Figure:
    bars = [
        go.Bar(x=ratios.index, y=100 * ratios[column], name=name, marker_color=colour)
        for column, (name, colour) in _PREMIUMS.items()
    ]
    whole = {"tickformat": "d"} | ({"dtick": 1} if len(ratios) < 8 else {})
    return figure(bars, period, "Loss ratio (%)", 300, xaxis=whole, shapes=[rule(100, "y", dash="dot")])


def surplus_chart(surplus: pd.DataFrame, units: Units) -> go.Figure:
    traces = []
    for column, (name, colour) in _PREMIUMS.items():
        drawn = thinned(units.factor * surplus[column], 600)
        traces.append(line(drawn.index, drawn.to_numpy(), name, colour))
    return figure(traces, time_title(surplus), units.label("Surplus"), 300, shapes=[rule(0, "y", dash="dot")])
