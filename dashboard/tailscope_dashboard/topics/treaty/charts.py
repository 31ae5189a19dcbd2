"""The tower of layers, their cost, the annual loss around them, and their history."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from tailscope.treaty.terms import Layer
from tailscope_dashboard.charts.style import (
    CATEGORIES,
    DATA,
    EXTREME,
    MODEL,
    SECOND,
    band,
    figure,
    line,
    log_axis,
    points,
    rule,
    translucent,
    year_axis,
)
from tailscope_dashboard.model.units import Units

_HEIGHT = 270
_LARGEST = 60


@dataclass(frozen=True, eq=False)
class LargestClaims:
    """By date or else by rank, in the units shown."""

    places: pd.Index
    amounts: np.ndarray
    censored: np.ndarray

    @property
    def is_wide(self) -> bool:
        return bool(self.amounts.max() > 20 * np.median(self.amounts))


def largest_claims(losses: pd.Series, censored: np.ndarray | None, factor: float) -> LargestClaims:
    values = losses.to_numpy()
    rows = np.argsort(-values, kind="stable")[:_LARGEST]
    rows = rows[values[rows] > 0]
    dated = isinstance(losses.index, pd.DatetimeIndex) and losses.index[rows].nunique() > 1
    places = losses.index[rows] if dated else pd.RangeIndex(1, rows.size + 1)
    flags = np.zeros(rows.size, bool) if censored is None else censored[rows]
    return LargestClaims(places, factor * values[rows], flags)


def layer_outlines(
    layers: Sequence[Layer], claims: LargestClaims, factor: float
) -> dict[str, dict[str, Any]]:
    """The height of each layer's corners. An unlimited one is drawn past the largest claim."""
    outlines = {}
    for number, layer in enumerate(layers, 1):
        low, high = factor * layer.retention, factor * layer.top
        if claims.is_wide:  # a log axis has no zero
            low = low or min(claims.amounts.min(), high) / 2
        if high == np.inf:
            high = 1.2 * max(claims.amounts.max(), low)
        outlines[f"layer{number}"] = {"y": [low, low, high, high, low]}
    return outlines


def tower_chart(layers: Sequence[Layer], claims: LargestClaims, units: Units) -> go.Figure:
    margin = (claims.places.max() - claims.places.min()) / 30
    first, last = claims.places.min() - margin, claims.places.max() + margin
    outlines = layer_outlines(layers, claims, units.factor)
    traces = [
        go.Scatter(
            x=[first, last, last, first, first],
            y=outline["y"],
            uid=uid,
            name=f"Layer {number}" if len(layers) > 1 else "Layer",
            mode="lines",
            line={"color": colour, "width": 1},
            fill="toself",
            fillcolor=translucent(colour, 0.25),
            hoverinfo="name",
        )
        for number, ((uid, outline), colour) in enumerate(zip(outlines.items(), CATEGORIES, strict=False), 1)
    ]
    capped = claims.censored
    traces.append(points(claims.places[~capped], claims.amounts[~capped], "", DATA, size=6))
    if capped.any():
        traces.append(
            points(
                claims.places[capped], claims.amounts[capped], "Capped", EXTREME, size=8, symbol="triangle-up"
            )
        )
    axis = log_axis(claims.amounts) if claims.is_wide else {"rangemode": "tozero"}
    x_title = "Date" if isinstance(claims.places, pd.DatetimeIndex) else "Rank"
    return figure(traces, x_title, units.label("Size"), _HEIGHT, yaxis=axis)


def retention_chart(costs: pd.DataFrame, retention: float, units: Units) -> go.Figure:
    """On log scales, where a cost of zero or an infinite one leaves a gap."""
    drawn = units.factor * costs[["expected", "low", "high", "burning"]]
    drawn = drawn.where(np.isfinite(drawn) & (drawn > 0))
    x = units.factor * costs.index.to_numpy()
    peak = np.nanmax(drawn.to_numpy(), initial=1e-300)
    drawn = drawn.clip(lower=peak / 1e4).where(
        drawn["expected"].isna() | (drawn["expected"] > peak / 1e4), axis=0
    )
    drawn["low"] = drawn["low"].fillna(drawn.min().min())
    traces = [
        band(x, drawn["low"], drawn["high"], "95% range"),
        line(x, drawn["expected"], "Expected"),
        points(x, drawn["burning"], "Burning cost", DATA, size=6),
    ]
    shapes = [rule(units.factor * retention)] if retention > 0 else []
    axes = {"xaxis": log_axis(x), "yaxis": log_axis(drawn.to_numpy())}
    return figure(
        traces, units.label("Retention"), units.label("Ceded a year"), _HEIGHT, shapes=shapes, **axes
    )


def annual_chart(
    curves: dict[str, pd.Series], stop_loss: float, units: Units, actual: pd.Series | None = None
) -> go.Figure:
    """Each curve holds annual losses by the chance of a worse year, and `actual` holds them by year."""
    traces = [
        line(units.factor * curve, 100 * curve.index, name, colour)
        for (name, curve), colour in zip(curves.items(), (DATA, MODEL, SECOND), strict=False)
    ]
    if actual is not None and actual.size:
        ranked = actual.sort_values(ascending=False)
        chances = np.arange(1, ranked.size + 1) / (ranked.size + 1)
        years = points(units.factor * ranked, 100 * chances, "Actual years, gross", DATA, size=8)
        traces.append(years.update(text=ranked.index.astype(str), hoverinfo="text+x"))
    amounts = np.concatenate([trace.x for trace in traces])
    wide = amounts.min() > 0 and amounts.max() > 30 * amounts.min()
    return figure(
        traces,
        units.label("Annual loss"),
        "Chance of a worse year (%)",
        shapes=[rule(0.5, "y", DATA, "dot"), rule(units.factor * stop_loss)],
        xaxis=log_axis(amounts) if wide else {},
        yaxis=log_axis(traces[0].y),
    )


def history_chart(by_year: pd.DataFrame, expected: float, units: Units) -> go.Figure:
    """A column of recoveries for each layer."""
    colours = CATEGORIES if by_year.shape[1] > 1 else (DATA,)
    traces: list[Any] = [
        go.Bar(x=by_year.index, y=units.factor * paid, name=str(name), marker_color=colour)
        for (name, paid), colour in zip(by_year.items(), colours, strict=False)
    ]
    if np.isfinite(expected):
        ends = by_year.index[[0, -1]] + np.array([-0.5, 0.5])
        colour = DATA if by_year.shape[1] > 1 else MODEL
        traces.append(line(ends, [units.factor * expected] * 2, "Expected", colour))
    return figure(traces, "Year", units.label("Ceded"), xaxis=year_axis(by_year.index), barmode="stack")
