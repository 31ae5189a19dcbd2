"""The plots on which a threshold is chosen. They leave the threshold's own line to the caller."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from numpy.typing import ArrayLike

from tailscope.tails.goodness import ranks_to_draw
from tailscope.tails.hill import ShapeByCount
from tailscope.thresholds.curves import Z_95
from tailscope_dashboard.analysis.units import Units
from tailscope_dashboard.charts.style import (
    DATA,
    SECOND,
    TRUTH,
    band,
    chart_text,
    figure,
    line,
    log_axis,
    rule,
    translucent,
)

Marks = dict[str, float]  # suggestions by name, in the axis's units


def curve_chart(
    curve: pd.DataFrame, y_title: str, y_factor: float, units: Units, marks: Marks, truth: ArrayLike = np.nan
) -> go.Figure:
    """A value with its band against the threshold. `truth` is one number, or one for each threshold."""
    x, y = units.factor * curve["threshold"], y_factor * curve[["value", "low", "high"]]
    chart = _banded(x.to_numpy(), y, units.label("Threshold"), y_title, np.multiply(y_factor, truth))
    return _marked(chart, {name: units.factor * value for name, value in marks.items()})


def hill_chart(
    curve: ShapeByCount,
    most: int,
    log_k: bool,
    marks: Marks,
    stretch: tuple[int, int] | None,
    truth: float = np.nan,
) -> go.Figure:
    shown = np.flatnonzero((curve.k >= 5) & (curve.k <= most))
    shown = shown[ranks_to_draw(shown.size) - 1]
    k, shape, margin = curve.k[shown], curve.shape[shown], Z_95 * curve.shape_se[shown]
    y = pd.DataFrame({"value": shape, "low": shape - margin, "high": shape + margin})
    chart = _banded(k, y, "Number of exceedances, k", "Shape", truth)
    if log_k:
        chart.update_xaxes(log_axis(k))
    if stretch:
        shade = {"fillcolor": translucent(SECOND), "line_width": 0, "layer": "below"}
        chart.add_shape(type="rect", x0=stretch[0], x1=stretch[1], y0=0, y1=1, yref="paper", **shade)
    return _marked(chart, marks, log_k)


def _banded(x: np.ndarray, y: pd.DataFrame, x_title: str, y_title: str, truth: ArrayLike) -> go.Figure:
    """The view follows the estimates, since a band flares without limit where data run out."""
    values = y["value"][np.isfinite(y["value"])]
    if values.empty:
        note = {
            "text": "No finite value at any threshold",
            "showarrow": False,
            "xref": "paper",
            "yref": "paper",
        }
        return figure([line(x, np.full(x.size, np.nan))], x_title, y_title, annotations=[note])
    low, high = values.quantile(0.02), values.quantile(0.98)
    widths = (y["high"] - y["low"])[np.isfinite(y["high"] - y["low"])]
    room = max(0.25 * (high - low), 0.7 * widths.median() if widths.size else 0.0) or 1.0
    bounds = y["low"].clip(lower=low - 20 * room), y["high"].clip(upper=high + 20 * room)
    floor, ceiling = max(low - room, y.min().min() - 0.1 * room), high + room
    traces, true = [band(x, *bounds), line(x, y["value"])], np.full(x.size, truth)
    if (known := np.isfinite(true)).any():
        traces.append(line(x[known], true[known], "True value", TRUTH, dash="dash"))
        floor, ceiling = (
            min(floor, true[known].min() - 0.2 * room),
            max(ceiling, true[known].max() + 0.2 * room),
        )
    return figure(traces, x_title, y_title, yaxis_range=[floor, ceiling])


def _marked(chart: go.Figure, marks: Marks, log_x: bool = False) -> go.Figure:
    """Dotted lines at the suggestions, their names on separate rows so that they cannot collide."""
    x = np.asarray(chart.data[0].x, dtype=float)
    place = np.log10 if log_x else np.asarray
    for row, (name, value) in enumerate(marks.items()):
        if x.size and x.min() <= value <= x.max():
            on_left = 2 * place(value) < place(x.min()) + place(x.max())
            chart.add_shape(rule(value, colour=DATA, dash="dot"))
            label = {"text": chart_text(name), "font_size": 11, "showarrow": False, "yanchor": "top"}
            side = "left" if on_left else "right"
            chart.add_annotation(
                x=float(place(value)), y=1, yref="paper", yshift=-14 * row, xanchor=side, **label
            )
    return chart
