"""The plots on which a threshold is chosen. They leave the threshold's own line to the caller."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from numpy.typing import ArrayLike

from tailscope.checks import Floats
from tailscope.tails.hill import ShapeByCount
from tailscope.tails.intervals import Estimate
from tailscope.tails.plotting_positions import ranks_to_draw
from tailscope.thresholds.curves import Z_95
from tailscope_dashboard.charts.series import exceedance_chart
from tailscope_dashboard.charts.style import (
    DATA,
    EXTREME,
    SECOND,
    TRUTH,
    band,
    chart_text,
    figure,
    line,
    log_axis,
    points,
    rule,
    translucent,
)
from tailscope_dashboard.model.numerals import number
from tailscope_dashboard.model.units import Units
from tailscope_dashboard.topics.tail.charts import chance_axis

Stretch = tuple[float, float]

_SMALL_PLOT_POINTS = 150
_LABEL_ROW = 12  # pixels
_LETTER = 0.037  # the width of one, as a share of the narrowest plot


@dataclass(frozen=True)
class Axis:
    """The horizontal axis and what is marked along it, all in the units drawn."""

    title: str
    view: Stretch
    log: bool
    marks: dict[str, float]  # suggestions by name
    averaged: Stretch | None  # the thresholds behind the averaged estimate
    rejected: list[Stretch]  # where the test of fit rejects

    def place(self, value: float) -> float:
        """As Plotly wants it in ranges and annotations."""
        return float(np.log10(value) if self.log else value)


def curve_chart(
    curve: pd.DataFrame,
    axis: Axis,
    y_title: str,
    truth: ArrayLike = np.nan,
    averaged: Estimate | None = None,
    log_y: bool = False,
) -> go.Figure:
    """`value`, `low` and `high` against `threshold`. `truth` is one number, or one for each threshold."""
    x = curve["threshold"].to_numpy()
    true = np.full(len(curve), truth)
    layout = _along(axis)
    if not np.isfinite(curve["value"]).any():
        note = {"text": "No finite value here", "showarrow": False, "xref": "paper", "yref": "paper"}
        layout["annotations"].append(note)
        return figure([line(axis.view, [np.nan, np.nan])], axis.title, y_title, **layout)

    floor, ceiling = _view(curve, [*true, *(vars(averaged).values() if averaged else ())], log_y)
    far = 20 * (ceiling - floor)
    low = curve["low"].clip(lower=floor / 20 if log_y else floor - far)
    traces = [band(x, low, curve["high"].clip(upper=ceiling + far)), line(x, curve["value"])]
    if (known := np.isfinite(true)).any():
        traces.append(line(x[known], true[known], "True value", TRUTH, dash="dash").update(showlegend=False))
    if averaged:
        for value, dash in (averaged.value, "solid"), (averaged.low, "dash"), (averaged.high, "dash"):
            if np.isfinite(value):
                layout["shapes"].append(rule(value, "y", SECOND, dash))
    view = [floor, ceiling]
    y_axis = {**log_axis(view), "range": np.log10(view).tolist()} if log_y else {"range": view}
    return figure(traces, axis.title, y_title, yaxis=y_axis, **layout)


def hill_chart(curve: ShapeByCount, axis: Axis, stretch: Stretch | None, truth: float) -> go.Figure:
    shown = np.flatnonzero((curve.k >= axis.view[0]) & (curve.k <= axis.view[1]))
    shown = shown[ranks_to_draw(shown.size) - 1]
    shape = curve.shape[shown]
    margin = Z_95 * curve.shape_se[shown]
    columns = {"threshold": curve.k[shown], "value": shape, "low": shape - margin, "high": shape + margin}
    chart = curve_chart(pd.DataFrame(columns), axis, "Shape", truth)
    return chart.add_shape(_shade(stretch, translucent(DATA, 0.3))) if stretch else chart


def _view(curve: pd.DataFrame, also: list[float], log: bool) -> Stretch:
    """The view follows the estimates, since a band flares without limit where data run out."""
    curve = curve[["value", "low", "high"]]
    if curve["low"].count() > len(curve) / 2:  # a fit too erratic to have a band should not set the view
        curve = curve.dropna(subset="low")
    extra = np.array(also, dtype=float)
    if log:
        curve = np.log(curve.where(curve > 0))
        extra = np.log(extra[extra > 0])
    values = curve["value"][np.isfinite(curve["value"])]
    widths = (curve["high"] - curve["low"]).replace(np.inf, np.nan).dropna()
    low, high = values.quantile(0.02), values.quantile(0.98)
    room = max(0.25 * (high - low), 0.7 * widths.median() if widths.size else 0.0) or 1.0
    extra = extra[np.isfinite(extra)]
    floor = min([max(low - room, curve.min(axis=None) - 0.1 * room), *(extra - 0.2 * room)])
    ceiling = max([high + room, *(extra + 0.2 * room)])
    return (np.exp(floor), np.exp(ceiling)) if log else (floor, ceiling)


def _narrow_log_axis(view: Sequence[float]) -> dict[str, Any]:
    """Long numbers leave room for the powers of ten only."""
    axis = log_axis(view)
    if "tickvals" not in axis or view[1] < 10_000 or view[1] < 30 * view[0]:
        return axis
    ticks = [10.0**power for power in range(math.floor(math.log10(view[0])), 16)]
    return {**axis, "tickvals": ticks, "ticktext": [str(number(tick, 1)) for tick in ticks], "tickangle": 0}


def _shade(stretch: Stretch, colour: str, height: float = 1, layer: str = "below") -> dict[str, Any]:
    ends = {"x0": stretch[0], "x1": stretch[1], "y0": 0, "y1": height, "yref": "paper"}
    return {"type": "rect", "fillcolor": colour, "line": {"width": 0}, "layer": layer, **ends}


def _along(axis: Axis) -> dict[str, Any]:
    """The layout of the axis, with its shading and its marks."""
    first, last = axis.view
    marks = {name: value for name, value in axis.marks.items() if first <= value <= last}
    shapes = [rule(value, colour=translucent(DATA, 0.8), dash="dot") for value in marks.values()]
    if axis.averaged:
        shapes.append(_shade(axis.averaged, translucent(SECOND, 0.11)))
    shapes += [_shade(stretch, translucent(EXTREME, 0.7), 0.035, "above") for stretch in axis.rejected]
    labels = _labels(marks, axis)
    rows = 1 + max((label["yshift"] for label in labels), default=0) // _LABEL_ROW
    margin = 0.015 * (axis.place(last) - axis.place(first))
    view = [axis.place(first) - margin, axis.place(last) + margin]
    return {
        "xaxis": {**(_narrow_log_axis(axis.view) if axis.log else {}), "range": view},
        "shapes": shapes,
        "annotations": labels,
        "margin": {"t": 4 + _LABEL_ROW * rows},
    }


def _labels(marks: dict[str, float], axis: Axis) -> list[dict[str, Any]]:
    """Names above the plot, each in the lowest row that has room for it."""
    first, last = map(axis.place, axis.view)
    row_ends: list[float] = []
    labels = []
    for name, value in sorted(marks.items(), key=lambda mark: mark[1]):
        across = (axis.place(value) - first) / (last - first)
        width = _LETTER * len(name)
        anchor, left = "center", across - width / 2
        if across + width / 2 > 1:
            anchor, left = "right", across - width
        row = next((row for row, end in enumerate(row_ends) if end + _LETTER < left), len(row_ends))
        row_ends[row : row + 1] = [left + width]
        place = {"x": axis.place(value), "xanchor": anchor, "y": 1, "yref": "paper", "yanchor": "bottom"}
        look = {"font": {"size": 10}, "showarrow": False, "borderpad": 0, "borderwidth": 0}
        labels.append({"text": chart_text(name), "yshift": _LABEL_ROW * row, **place, **look})
    return labels


def series_chart(losses: pd.Series, threshold: float, units: Units, axis: Axis) -> go.Figure:
    """The losses in their order, with the threshold's axis upright."""
    chart = exceedance_chart(losses, threshold, units)
    if axis.log:
        view = [0.9 * axis.view[0], 1.2 * units.factor * losses.max()]
        chart.update_yaxes(log_axis(view), range=np.log10(view).tolist())
    return chart


def fitted_tail_chart(
    observed: pd.DataFrame, moving: dict[str, dict[str, Floats]], title: str, floor: float, log_x: bool
) -> go.Figure:
    """The view is fixed by the data, so that only the fit moves during a drag."""
    rows = np.unique(np.geomspace(1, len(observed), _SMALL_PLOT_POINTS).round().astype(int)) - 1
    loss, chance = observed["loss"].to_numpy()[rows], observed["chance"].to_numpy()[rows]
    traces = [
        points(loss, chance, size=4),
        line(moving["fitted"]["x"], moving["fitted"]["y"]).update(uid="fitted"),
        points(moving["start"]["x"], moving["start"]["y"], colour=EXTREME, size=9).update(uid="start"),
    ]
    room = 0.05 * (loss[0] - floor)
    x_axis: dict[str, Any] = {"range": [floor - room, loss[0] + 2 * room]}
    if log_x:
        view = [0.85 * floor, 1.5 * loss[0]]
        x_axis = {**_narrow_log_axis(view), "range": np.log10(view).tolist()}
    view = [0.5 * chance[0], 1.4 * chance[-1]]
    y_axis = {**chance_axis(view), "range": np.log10(view).tolist()}
    return figure(traces, title, "Chance of exceeding", height=205, xaxis=x_axis, yaxis=y_axis)
