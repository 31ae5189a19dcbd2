"""Where a portfolio's risk comes from, and what it has been through."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from tailscope_dashboard.charts.series import series_line, time_title
from tailscope_dashboard.charts.style import DATA, EXTREME, MODEL, chart_text, figure, translucent

_LONGEST_NAME = 22
_MOST_ANNOTATED = 12
_PALEST_TOP = 50  # the colours stretch to the largest chance, but weak links stay pale


def _named_axis(names: pd.Index) -> dict[str, object]:
    """By position, so that a name such as 7203 is not taken for a number."""
    texts = [name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 1]}…" for name in names]
    return {"tickvals": list(range(names.size)), "ticktext": list(map(chart_text, texts)), "showgrid": False}


def contribution_bars(contributions: pd.Series, alone: pd.Series, title: str) -> go.Figure:
    """Each holding's contribution, drawn over what it would risk alone."""
    rows = np.arange(contributions.size)

    def bars(values: pd.Series, name: str, colour: str, width: float) -> go.Bar:
        return go.Bar(
            x=values.to_numpy(),
            y=rows,
            name=name,
            orientation="h",
            width=width,
            marker_color=colour,
            hovertemplate="%{y}: %{x:,.3r}",
        )

    traces = [
        bars(alone, "Held alone", translucent(DATA, 0.45), 0.8),
        bars(contributions, "In this portfolio", MODEL, 0.46),
    ]
    y_axis = _named_axis(contributions.index) | {"range": [rows.size - 0.4, -0.6], "ticklabelstandoff": 6}
    x_axis = {"showgrid": True, "zeroline": True, "zerolinecolor": DATA}
    height = max(230, 90 + 19 * rows.size)
    return figure(traces, title, "", height, barmode="overlay", xaxis=x_axis, yaxis=y_axis)


def dependence_map(chances: pd.DataFrame) -> go.Figure:
    size = len(chances)
    percentages = np.where(np.eye(size, dtype=bool), np.nan, 100 * chances.to_numpy())
    cells = go.Heatmap(
        z=percentages,
        zmin=0,
        zmax=max(np.nanmax(percentages), _PALEST_TOP),
        xgap=1,
        ygap=1,
        colorscale=[[0, translucent(EXTREME, 0.04)], [1, translucent(EXTREME, 1)]],
        colorbar={"ticksuffix": "%", "thickness": 12, "outlinewidth": 0},
        hoverongaps=False,
        hovertemplate="%{y} and %{x}: %{z:.0f}%<extra></extra>",
    )
    if size <= _MOST_ANNOTATED:
        cells.text = [["" if np.isnan(cell) else f"{cell:.0f}%" for cell in row] for row in percentages]
        cells.update(texttemplate="%{text}", textfont_size=13)
    axis = _named_axis(chances.index)
    return figure(
        [cells], "", "", max(280, 110 + 19 * size), xaxis=axis, yaxis=axis | {"autorange": "reversed"}
    )


def drawdown_chart(falls: pd.Series) -> go.Figure:
    trace = series_line(100 * falls, colour=MODEL)
    trace.update(fill="tozeroy", fillcolor=translucent(MODEL))
    return figure([trace], time_title(falls), "Fall from the peak (%)", 260, yaxis={"autorange": "reversed"})
