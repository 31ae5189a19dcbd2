"""Chains: their traces, densities, ranks, autocorrelations and divergences. A chain keeps its colour."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from tailscope.checks import Floats
from tailscope_dashboard.charts.estimates import short
from tailscope_dashboard.charts.series import thinned
from tailscope_dashboard.charts.style import (
    CATEGORIES,
    DATA,
    EXTREME,
    MODEL,
    chart_text,
    figure,
    line,
    points,
)

_MOST_POINTS = 2000
_ROW_HEIGHT = 105
_ROW_GAP = 55
_FRAME = 70


def trace_chart(
    parameters: Mapping[str, Floats], densities: Mapping[str, tuple[Floats, Floats]], diverging: np.ndarray
) -> go.Figure:
    """A row for each parameter: the draws in order, and beside them their density on the same axis."""
    chart = _panels(list(parameters), [0.8, 0.2])
    diverged = tuple(index[:_MOST_POINTS] for index in np.nonzero(diverging))
    for row, (name, draws) in enumerate(parameters.items(), 1):
        for chain, (grid, density) in enumerate(zip(*densities[name], strict=True)):
            kept = thinned(pd.Series(draws[chain].astype(np.float32)), _MOST_POINTS // 2)
            path = _chain_line(kept.index, kept.to_numpy(), chain, False, width=0.7).update(opacity=0.7)
            chart.add_traces([path, _chain_line(density, grid, chain, row == 1)], [row, row], [1, 2])
        if diverging.any():
            marks = points(diverged[1], draws[diverged], "Divergent", EXTREME, symbol="x", size=7)
            chart.add_trace(marks.update(showlegend=row == 1), row, 1)
    chart.update_xaxes(title_text="Draw", row=len(parameters), col=1)
    chart.update_xaxes(title_text="Density", row=len(parameters), col=2)
    return chart.update_xaxes(showticklabels=False, col=2)


def rank_chart(shares: Mapping[str, Floats]) -> go.Figure:
    def steps(own: Floats) -> tuple[Floats, Floats]:
        return np.linspace(0, 100, own.size + 1), np.r_[own, own[-1]]

    chart = _chain_panels(shares, steps, "Rank among all draws (%)", shape="hv")
    return chart.update_yaxes(tickformat=".0%", rangemode="tozero")


def autocorrelation_chart(correlations: Mapping[str, Floats]) -> go.Figure:
    chart = _chain_panels(correlations, lambda own: (np.arange(own.size), own), "Lag (draws)")
    return chart.update_yaxes(range=[-0.6, 1.05], tickvals=[-0.5, 0, 0.5, 1])


def divergence_chart(pair: Mapping[str, Floats], diverging: np.ndarray) -> go.Figure:
    (x_name, x), (y_name, y) = pair.items()
    every = max(1, x.size // _MOST_POINTS)
    traces = [
        points(x[~diverging][::every], y[~diverging][::every], "Draws", MODEL, size=3, opacity=0.4),
        points(
            x[diverging][:_MOST_POINTS], y[diverging][:_MOST_POINTS], "Divergent", EXTREME, symbol="x", size=8
        ),
    ]
    return figure(traces, short(x_name), short(y_name), showlegend=True)


def _chain_panels(
    values: Mapping[str, Floats], curve: Callable[[Floats], tuple[Any, Any]], x_title: str, **style: Any
) -> go.Figure:
    chart = _panels(list(values), [1.0])
    for row, chains in enumerate(values.values(), 1):
        lines = [_chain_line(*curve(own), chain, row == 1, **style) for chain, own in enumerate(chains)]
        chart.add_traces(lines, row, 1)
    return chart.update_xaxes(title_text=x_title, row=len(values))


def _chain_line(x: Any, y: Any, chain: int, in_legend: bool, width: float = 1.5, **style: Any) -> go.Scatter:
    made = line(x, y, f"Chain {chain + 1}", CATEGORIES[chain % len(CATEGORIES)], width=width, **style)
    return made.update(legendgroup=str(chain), showlegend=in_legend)


def _panels(names: list[str], widths: list[float]) -> go.Figure:
    inner = len(names) * (_ROW_HEIGHT + _ROW_GAP) - _ROW_GAP
    chart = figure([], "", "", inner + _FRAME + _ROW_GAP, legend={"y": 1 + 22 / inner})
    chart.set_subplots(
        len(names),
        len(widths),
        shared_yaxes=True,
        column_widths=widths,
        horizontal_spacing=0.015,
        vertical_spacing=_ROW_GAP / inner,
    )
    for row, name in enumerate(names, 1):
        corner = {
            "x": 0,
            "y": 1,
            "xref": "x domain",
            "yref": "y domain",
            "xanchor": "left",
            "yanchor": "bottom",
        }
        text = {"text": f"<b>{chart_text(short(name))}</b>", "font": {"color": DATA}, "showarrow": False}
        chart.add_annotation({**corner, **text}, row=row, col=1, exclude_empty_subplots=False)
    return chart
