"""The look that all charts share. Colours are Okabe and Ito's, and show on light and dark alike."""

import html
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from numpy.typing import ArrayLike

from tailscope_dashboard.model.numerals import number

# A colour keeps its meaning on every page.
DATA = "#8a93a0"  # observations, and baselines to compare with
MODEL = "#1f83c4"  # the estimate and its interval
EXTREME = "#d55e00"  # the threshold, exceedances, breaches, stress
SECOND = "#e69f00"  # another estimate beside the first
TRUTH = "#009e73"  # a known true value
CATEGORIES = (MODEL, SECOND, "#cc79a7", TRUTH, "#56b4e9", "#8c6bd6", "#a6761d", "#b8b428", DATA)

_AXIS = {
    "gridcolor": "rgba(128,128,128,0.18)",
    "zeroline": False,
    "automargin": True,
    "exponentformat": "B",  # axis_words.js turns its letters into words
    "minexponent": 5,
    "separatethousands": True,
    "title": {"standoff": 8, "font": {"size": 12}},
}
_TEMPLATE = go.layout.Template(
    layout={"colorway": CATEGORIES, "xaxis": {**_AXIS, "showgrid": False}, "yaxis": _AXIS}
)


def chart_text(text: object) -> str:
    """Keep users' text as text: Plotly reads tags, entities and %{...} in labels."""
    return html.escape(str(text), quote=False).replace("%{", "%&#123;")


def translucent(colour: str, opacity: float = 0.18) -> str:
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"


def figure(traces: list[Any], x_title: str, y_title: str, height: int = 340, **layout: Any) -> go.Figure:
    """A figure in the house style. Titles are plain text; traces with a name get a legend entry."""
    for trace in traces:
        if trace.showlegend is None:
            trace.showlegend = bool(trace.name)
    made = go.Figure(
        traces,
        {
            "template": _TEMPLATE,
            "height": height,
            "margin": {"l": 10, "r": 10, "t": 10, "b": 10},
            "paper_bgcolor": "rgba(0,0,0,0)",
            "plot_bgcolor": "rgba(0,0,0,0)",
            "legend": {"orientation": "h", "x": 0, "y": 1.01, "yanchor": "bottom", "traceorder": "normal"},
            "xaxis": {"title": {"text": chart_text(x_title)}},
            "yaxis": {"title": {"text": chart_text(y_title)}},
        },
    )
    return made.update_layout(**layout) if layout else made


def line(x: ArrayLike, y: ArrayLike, name: str = "", colour: str = MODEL, **style: Any) -> go.Scatter:
    """`style` goes to Plotly's line: width, dash, shape."""
    return go.Scatter(
        x=x, y=y, name=chart_text(name), mode="lines", line={"color": colour, "width": 2, **style}
    )


def points(x: ArrayLike, y: ArrayLike, name: str = "", colour: str = DATA, **style: Any) -> go.Scatter:
    """`style` goes to Plotly's marker: size, symbol, opacity."""
    return go.Scatter(
        x=x, y=y, name=chart_text(name), mode="markers", marker={"color": colour, "size": 5, **style}
    )


def band(x: ArrayLike, low: ArrayLike, high: ArrayLike, name: str = "", colour: str = MODEL) -> go.Scatter:
    """The area between two curves, wherever both are finite."""
    x, low, high = np.asarray(x), np.asarray(low), np.asarray(high)
    finite = np.isfinite(low) & np.isfinite(high)
    return go.Scatter(
        x=np.concatenate([x[finite], x[finite][::-1]]),
        y=np.concatenate([high[finite], low[finite][::-1]]),
        name=chart_text(name),
        mode="none",
        fill="toself",
        fillcolor=translucent(colour),
        hoverinfo="skip",
    )


def rule(value: float, axis: str = "x", colour: str = EXTREME, dash: str = "solid") -> dict[str, Any]:
    """A layout shape: a line across the whole plot at a value of one axis."""
    other = "y" if axis == "x" else "x"
    ends = {f"{axis}0": value, f"{axis}1": value, f"{other}0": 0, f"{other}1": 1, f"{other}ref": "paper"}
    return {"type": "line", "line": {"color": colour, "width": 1.5, "dash": dash}, **ends}


def log_axis(values: ArrayLike) -> dict[str, Any]:
    """A logarithmic axis with few, fully written ticks to suit the span of `values`."""
    shown = np.asarray(values, dtype=float)
    shown = shown[np.isfinite(shown) & (shown > 0)]
    powers = np.log10([shown.min(), shown.max()]) if shown.size else np.zeros(2)
    decades = powers[1] - powers[0]
    if not 0.7 < decades < 8:
        return {"type": "log"}
    steps = [1, 2, 5] if decades < 2.2 else [1, 3] if decades < 3 else [1]
    ticks = np.outer(10 ** np.arange(np.floor(powers[0]) - 1, powers[1] + 1), steps).ravel()
    return {"type": "log", "tickvals": ticks.tolist(), "ticktext": [str(number(tick, 1)) for tick in ticks]}


def year_axis(years: pd.Index) -> dict[str, Any]:
    return {"tickformat": "d", "dtick": max(1, round(years.size / 6))}
