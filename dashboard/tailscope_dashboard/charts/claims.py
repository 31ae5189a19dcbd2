"""The number and the size of claims by year, as read and as adjusted."""

from typing import Any

import pandas as pd
import plotly.graph_objects as go

from tailscope_dashboard.charts.style import DATA, MODEL, figure


def year_axis(years: pd.Index) -> dict[str, Any]:
    return {"tickformat": "d", "dtick": max(1, round(years.size / 6))}


def by_year_chart(as_read: pd.Series, adjusted: pd.Series | None, title: str) -> go.Figure:
    traces = [go.Bar(x=as_read.index, y=as_read, name="As read", marker_color=DATA)]
    if adjusted is not None:
        traces.append(
            go.Scatter(x=adjusted.index, y=adjusted, name="Adjusted", mode="lines+markers", line_color=MODEL)
        )
    return figure(traces, "Year", title, 270, xaxis=year_axis(as_read.index), showlegend=True)
