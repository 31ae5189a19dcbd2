"""The premium over time, its parts, its track record, and how it answers to each parameter."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from plotly.colors import sample_colorscale

from tailscope.premium.model import Conditions, PremiumModel
from tailscope_dashboard.charts.series import thinned, time_title
from tailscope_dashboard.charts.style import (
    CATEGORIES,
    DATA,
    EXTREME,
    MODEL,
    SECOND,
    band,
    chart_text,
    figure,
    line,
    log_axis,
    points,
    rule,
    translucent,
)
from tailscope_dashboard.model.units import Units, priced_unit
from tailscope_dashboard.topics.regimes.charts import shaded

PREMIUM, COST = "premium", "cost"  # the traces that follow the sliders
_LIVE_POINTS = 400  # for each state
_POINTS = 1000  # about one for each pixel across; fewer points redraw sooner
_PART_COLOURS = (DATA, MODEL, CATEGORIES[2], EXTREME)
_PREMIUMS = {"dynamic": ("This premium", MODEL), "flat": ("Flat premium", DATA)}


def _title(units: Units) -> str:
    return units.label(f"Premium per {priced_unit(units)}")


def _rows_to_draw(path: pd.Series, most: int = _POINTS) -> np.ndarray:
    return thinned(path.reset_index(drop=True), most).index.to_numpy()


def _path_line(
    path: pd.Series, units: Units, name: str, colour: str, most: int = _POINTS, **style: object
) -> go.Scatter:
    """An infinite premium leaves a gap."""
    drawn = thinned(units.factor * path.where(np.isfinite(path)), most)
    return line(drawn.index, drawn.to_numpy(), name, colour, **{"width": 1.5, **style})


def to_draw(conditions: Conditions) -> Conditions:
    """The rows with each state's highest and lowest variance in each stretch, which are every premium's."""
    variance = pd.Series(conditions.variance[:-1])
    stressed = conditions.stressed[:-1]
    rows = [thinned(variance.where(stressed == state), _LIVE_POINTS).index for state in np.unique(stressed)]
    return conditions.at(np.unique(np.concatenate(rows)))


def premium_chart(
    model: PremiumModel,
    baseline: PremiumModel,
    bounds: np.ndarray | None,
    yearly: pd.Series,
    stressed: pd.Series,
    units: Units,
) -> go.Figure:
    """The models and the `bounds` have only the rows to draw. `yearly` is each year's average loss."""
    times = model.conditions.times
    is_changed = model.terms != baseline.terms

    def trace(path: pd.Series, name: str, colour: str, **style: object) -> go.Scatter:
        amounts = units.factor * path.to_numpy()
        return line(times, np.where(np.isfinite(amounts), amounts, np.nan), name, colour, width=1.5, **style)

    traces = []
    if bounds is not None:
        low, high = units.factor * bounds
        name = "The tail's 95% band" if np.isfinite(high).all() else "The tail's 95% band, with no top"
        fitted = units.factor * baseline.path.to_numpy()
        ceiling = 2 * np.max(fitted, where=np.isfinite(fitted), initial=0)
        high = np.where(np.isfinite(high), high, np.maximum(ceiling, 2 * low))
        traces.append(band(times, low, high, name, DATA if is_changed else MODEL))
    traces += [
        # Hidden beneath the premium, until a slider moves that.
        trace(baseline.path, "Fitted baseline", DATA).update(showlegend=is_changed),
        trace(model.cost_path, "Expected cost", SECOND).update(uid=COST),
        trace(model.path, "With your changes" if is_changed else "Premium", MODEL).update(uid=PREMIUM),
    ]
    if yearly.size:
        traces.append(
            points(yearly.index, units.factor * yearly, "Each year's average loss", EXTREME, size=6)
        )
    return shaded(traces, stressed, units.label("Premium"), 320, yaxis_rangemode="tozero")


def parts_chart(parts: pd.DataFrame, units: Units) -> go.Figure:
    drawn = units.factor * parts.iloc[_rows_to_draw(parts.sum(axis=1))]
    # Plotly's own stacking would merge claims that share a date.
    totals = drawn.to_numpy().cumsum(axis=1).T
    traces: list[go.Scatter] = []
    for name, total, colour in zip(drawn, totals, _PART_COLOURS, strict=True):
        rows = [0, -1] if total.min() == total.max() else slice(None)
        traces.append(
            go.Scatter(
                x=drawn.index[rows],
                y=total[rows],
                name=name,
                mode="none",
                fill="tonexty" if traces else "tozeroy",
                fillcolor=translucent(colour, 0.7),
                customdata=drawn[name].to_numpy()[rows],
                hovertemplate="%{customdata:,.3~r}",
            )
        )
    return figure(traces, time_title(parts), _title(units))


def paths_chart(
    paths: Iterable[tuple[str, pd.Series]], stressed: pd.Series, units: Units, log: bool = False
) -> go.Figure:
    """The first path is the one to compare with."""
    colours = [MODEL, *CATEGORIES[1:]] if log else [DATA, *CATEGORIES[:-1]]
    traces = [
        _path_line(
            path, units, name, colours[i % len(colours)], 600, dash="dot" if i >= len(colours) else "solid"
        )
        for i, (name, path) in enumerate(paths)
        if np.isfinite(path).any()
    ]
    axis = log_axis(np.concatenate([[], *(trace.y for trace in traces)])) if log else {"rangemode": "tozero"}
    return shaded(traces, stressed, _title(units), 380, yaxis=axis)


def family_chart(paths: Mapping[str, pd.Series], units: Units) -> go.Figure:
    colours = sample_colorscale([[0, MODEL], [0.5, DATA], [1, SECOND]], np.linspace(0, 1, max(len(paths), 2)))
    traces = [
        _path_line(
            path, units, name if np.isfinite(path).all() else f"{name}: infinite", colour, 500, width=1
        )
        for (name, path), colour in zip(paths.items(), colours, strict=False)
    ]
    first = next(iter(paths.values()))
    return figure(traces, time_title(first), _title(units))


def tornado_chart(swings: pd.DataFrame, centre: float, units: Units) -> go.Figure:
    """`swings` is labelled by parameter, widest first. An infinite end is written out, not drawn."""
    names = [chart_text(name) for name in swings.index[::-1]]
    traces = []
    for end, name, colour in (("low", "Lowered", MODEL), ("high", "Raised", SECOND)):
        moves = units.factor * (swings[end].to_numpy()[::-1] - centre)
        traces.append(
            go.Bar(
                x=np.where(np.isfinite(moves), moves, 0),
                y=names,
                base=units.factor * centre,
                text=np.where(np.isfinite(moves), "", "infinite"),
                textposition="outside",
                cliponaxis=False,
                orientation="h",
                name=name,
                marker_color=colour,
            )
        )
    shapes = [rule(units.factor * centre, colour=DATA)]
    return figure(traces, units.label("Mean premium"), "", barmode="overlay", shapes=shapes)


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
