"""The premium over time, its parts, and how it answers to each parameter."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from plotly.colors import sample_colorscale

from tailscope_dashboard.analysis.units import Units
from tailscope_dashboard.charts.regimes import shaded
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
    rule,
    translucent,
)

_POINTS = 1000  # about one for each pixel across; fewer points redraw sooner
_PART_COLOURS = (DATA, MODEL, CATEGORIES[2], EXTREME)


def priced_unit(units: Units) -> str:
    """What a premium is per. Rows with no regular step in time are priced as claims."""
    return "claim" if units.observation == "observation" and units.unit != "%" else units.observation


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


def premium_chart(
    baseline: pd.Series,
    scenario: pd.Series | None,
    bounds: np.ndarray | None,
    stressed: pd.Series,
    units: Units,
) -> go.Figure:
    traces = []
    if bounds is not None:
        rows = _rows_to_draw(baseline)
        low, high = units.factor * bounds[:, rows]
        name = "95% band" if np.isfinite(high).all() else "95% band, which has no top"
        ceiling = 2 * np.max(
            units.factor * baseline.to_numpy(), where=np.isfinite(baseline.to_numpy()), initial=0
        )
        high = np.where(np.isfinite(high), high, np.maximum(ceiling, 2 * low))
        traces.append(band(baseline.index[rows], low, high, name, MODEL if scenario is None else DATA))
    traces.append(_path_line(baseline, units, "Fitted baseline", MODEL if scenario is None else DATA))
    if scenario is not None:
        traces.append(_path_line(scenario, units, "With your changes", MODEL))
    return shaded(traces, stressed, _title(units), 340, yaxis_rangemode="tozero")


def parts_chart(parts: pd.DataFrame, units: Units) -> go.Figure:
    drawn = units.factor * parts.iloc[_rows_to_draw(parts.sum(axis=1))]
    # Plotly's own stacking would merge claims that share a date.
    totals, times = drawn.to_numpy().cumsum(axis=1).T, drawn.index
    traces: list[go.Scatter] = []
    for name, total, colour in zip(drawn, totals, _PART_COLOURS, strict=True):
        rows = [0, -1] if total.min() == total.max() else slice(None)
        traces.append(
            go.Scatter(
                x=times[rows],
                y=total[rows],
                name=name,
                mode="none",
                fill="tonexty" if traces else "tozeroy",
                fillcolor=translucent(colour, 0.7),
                customdata=drawn[name].to_numpy()[rows],
                hovertemplate="%{customdata:,.4~r}",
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
