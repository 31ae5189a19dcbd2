"""Estimates with their intervals, one to a row: forest plots and shrinkage plots."""

from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from numpy.typing import ArrayLike

from tailscope_dashboard.charts.style import (
    DATA,
    MODEL,
    SECOND,
    TRUTH,
    chart_text,
    figure,
    line,
    log_axis,
    points,
    rule,
    translucent,
)

MOST_ROWS = 40
_LONGEST_LABEL = 44


def estimate_rows(
    table: pd.DataFrame, title: str, name: str, alone: str = "", log: bool = False
) -> go.Figure:
    """The table has `value`, `low` and `high`, and its index labels the rows from the top down.

    Optional columns: `alone`, an estimate to join to the value; `size`, a count for the marker's area;
    and `true`. An infinite bound runs to the edge and ends in an arrow.
    """
    rows = np.arange(len(table))
    finite = table[["value", "low", "high"]].replace(np.inf, np.nan)
    widest = finite.max(axis=None)
    edge = 1.5 * widest if log else widest + 0.1 * (widest - finite.min(axis=None))
    drawn = table.assign(
        value=finite["value"], low=table["low"].clip(upper=edge), high=table["high"].clip(upper=edge)
    )
    traces = _marks(drawn, rows, name, alone, "x")
    if (endless := np.isposinf(table["high"])).any():
        ends = drawn["high"][endless], rows[endless]
        traces.append(points(*ends, "No upper bound", MODEL, symbol="triangle-right", size=9))
    ticks = {"tickvals": rows.tolist(), "ticktext": [chart_text(short(label)) for label in table.index]}
    y_axis = {**ticks, "range": [len(table) - 0.4, -0.6], "showgrid": False}
    x_axis = {**(log_axis(finite) if log else {}), "showgrid": True}
    return figure(traces, title, "", max(230, 110 + 22 * len(table)), xaxis=x_axis, yaxis=y_axis)


def estimates_by_size(table: pd.DataFrame, title: str, name: str, alone: str) -> go.Figure:
    """The same for too many rows to name: each stands above its `size`, spread a little to part the ties."""
    sizes = table["size"].clip(lower=0.5)
    ties = table.groupby("size")["size"]
    places = (sizes * 1.3 ** ((ties.cumcount() + 0.5) / ties.transform("size") - 0.5)).to_numpy()
    traces = _marks(table.drop(columns="size"), places, name, alone, "y")
    x_title = "Exceedances in the group"
    if (table["size"] == 0).any():
        x_title += " (none at the far left)"
    return figure(traces, x_title, title, 440, xaxis=log_axis(places))


def with_reference(
    chart: go.Figure, axis: str, value: float, low: float, high: float, name: str
) -> go.Figure:
    """Add a line across the plot, with its interval shaded."""
    shaded = {**rule(low, axis), f"{axis}1": high, "type": "rect", "line": {"width": 0}, "layer": "below"}
    chart.add_shape({**shaded, "fillcolor": translucent(DATA, 0.15)})
    return chart.add_shape({**rule(value, axis, DATA, "dash"), "name": chart_text(name), "showlegend": True})


def short(label: object) -> str:
    """Keeps both ends, since labels often differ only in one."""
    text = str(label)
    half = _LONGEST_LABEL // 2
    return text if len(text) <= _LONGEST_LABEL else f"{text[:half]}…{text[1 - half :]}"


def _marks(table: pd.DataFrame, places: np.ndarray, name: str, alone: str, axis: str) -> list[Any]:
    """Values lie along `axis`."""

    def at(values: ArrayLike, where: ArrayLike = places) -> tuple[ArrayLike, ArrayLike]:
        return (values, where) if axis == "x" else (where, values)

    def joined(start: str, end: str) -> tuple[ArrayLike, ArrayLike]:
        ends = np.column_stack([table[start], table[end], np.full(len(table), np.nan)])
        return at(ends.ravel(), places.repeat(3))

    roomy = len(table) <= MOST_ROWS
    area = 9 if roomy else 5
    if "size" in table:
        area = 6 + 9 * np.sqrt(table["size"] / table["size"].max())
    bars = line(
        *joined("low", "high"),
        "95% interval",
        translucent(MODEL, 0.4 if roomy else 0.25),
        width=6 if roomy else 2,
    )
    lines = [bars]
    dots = [points(*at(table["value"]), name, MODEL, size=area, opacity=1, line={"width": 0})]
    if "alone" in table and table["alone"].notna().any():
        lines.append(line(*joined("alone", "value"), "", SECOND, width=1))
        dots.insert(
            0, points(*at(table["alone"]), alone, SECOND, symbol="circle-open", size=8 if roomy else 5)
        )
    if "true" in table and table["true"].notna().any():
        dots.append(points(*at(table["true"]), "True", TRUTH, symbol="x", size=7))
    hover = {
        "text": [chart_text(label) for label in table.index],
        "hovertemplate": f"%{{text}}: %{{{axis}:,.3~r}}",
    }
    return [*(each.update(hoverinfo="skip") for each in lines), *(each.update(hover) for each in dots)]
