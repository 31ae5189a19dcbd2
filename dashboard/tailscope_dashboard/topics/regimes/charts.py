"""Series shaded by state, and what the classifier relies on."""

from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from tailscope_dashboard.charts.series import series_line, time_title
from tailscope_dashboard.charts.style import EXTREME, MODEL, chart_text, figure, translucent

_MOST_SPELLS = 400


def shaded(
    traces: list[Any], stressed: pd.Series, y_title: str, height: int = 320, **layout: Any
) -> go.Figure:
    """Traces over time, with the stressed periods shaded.

    Where spells are too many to tell apart, the height of the shading is the share of time in stress.
    """
    flags = stressed.to_numpy(dtype=float)
    starts = np.flatnonzero(np.r_[True, flags[1:] != flags[:-1]])
    name = "Stressed"
    if starts.size > 2 * _MOST_SPELLS:
        starts = np.linspace(0, flags.size, _MOST_SPELLS, endpoint=False).astype(int)
        name = "Share stressed"
    shares = np.add.reduceat(flags, starts) / np.diff(np.r_[starts, flags.size])
    shading = go.Scatter(
        x=stressed.index[np.r_[starts, flags.size - 1]],
        y=np.r_[shares, shares[-1]],
        name=name,
        yaxis="y2",
        mode="lines",
        line={"shape": "hv", "width": 0},
        fill="tozeroy",
        fillcolor=translucent(EXTREME, 0.16),
        hoverinfo="skip",
        showlegend=bool(flags.any()),
    )
    behind = {"overlaying": "y", "range": [0, 1], "visible": False, "fixedrange": True}
    return figure(
        [*traces, shading],
        time_title(stressed),
        y_title,
        height,
        yaxis2=behind,
        showlegend=True,
        **layout,
    )


def state_chart(series: pd.Series, stressed: pd.Series, y_title: str, height: int = 300) -> go.Figure:
    return shaded([series_line(series, colour=MODEL)], stressed, y_title, height)


def probability_chart(probability: pd.Series, name: str, stressed: pd.Series | None = None) -> go.Figure:
    traces = [series_line(100 * probability, name, MODEL)]
    title = "Probability of stress (%)"
    if stressed is None:
        return figure(traces, time_title(probability), title, 260, yaxis_range=[-2, 102])
    return shaded(traces, stressed, title, 260, yaxis_range=[-2, 102])


def importance_chart(importance: pd.Series) -> go.Figure:
    shown = importance.head(12).iloc[::-1]
    bars = go.Bar(
        x=100 * shown, y=[chart_text(name) for name in shown.index], orientation="h", marker_color=MODEL
    )
    return figure([bars], "Agreement lost (percentage points)", "", max(260, 30 * shown.size))
