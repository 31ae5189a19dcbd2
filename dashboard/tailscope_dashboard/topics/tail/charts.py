"""A fitted tail or a posterior against its data. Losses are drawn as `units.shown` gives them."""

from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from numpy.typing import ArrayLike

from tailscope.checks import Floats
from tailscope.tails.intervals import Estimate
from tailscope_dashboard.charts.style import (
    DATA,
    EXTREME,
    SECOND,
    TRUTH,
    band,
    figure,
    line,
    log_axis,
    points,
    rule,
)
from tailscope_dashboard.model.units import Units

_MOST_POINTS = 300


def with_truth(chart: go.Figure, x: ArrayLike, y: ArrayLike) -> go.Figure:
    """Add the curve that simulated data were drawn from."""
    return chart.add_trace(line(x, y, "True", TRUTH, dash="dash").update(showlegend=True))


def _observed(x: pd.Series, y: pd.Series, table: pd.DataFrame) -> list[go.Scatter]:
    """A capped loss is only a lower bound, and is drawn as one."""
    capped = table.get("censored", pd.Series(False, table.index))
    traces = [points(x[~capped], y[~capped], "Observed")]
    if capped.any():
        traces.append(
            points(x[capped], y[capped], "Capped: at least this", symbol="triangle-up-open", size=7)
        )
    return traces


def qq_chart(table: pd.DataFrame, units: Units) -> go.Figure:
    t = units.shown(table[["fitted", "observed", "low", "high"]])
    exact = t[~table["censored"]]
    traces = [
        band(exact["fitted"], exact["low"], exact["high"], "95% band"),
        line(t["fitted"], t["fitted"], "Perfect fit"),
        *_observed(t["fitted"], t["observed"], table),
    ]
    low, high = t["observed"].min(), max(t["observed"].max(), t["fitted"].max())
    view = [low - 0.03 * (high - low), high + 0.1 * (high - low)]
    return figure(traces, units.label("Fitted quantile"), units.label("Observed"), yaxis_range=view)


def pp_chart(table: pd.DataFrame) -> go.Figure:
    exact = table[~table["censored"]]
    traces = [
        points(1 - exact["fitted_survival"], 1 - exact["observed_survival"], "Observed", size=4),
        line([0, 1], [0, 1], "Perfect fit"),
    ]
    return figure(traces, "Fitted probability", "Observed probability")


def density_chart(bins: pd.DataFrame, units: Units) -> go.Figure:
    x = units.factor * bins["loss"]
    traces = [
        go.Bar(x=x, y=bins["observed"] / units.factor, marker_color=DATA, name="Observed"),
        line(x, bins["fitted"] / units.factor, "Fitted"),
    ]
    return figure(traces, units.label(), "Density", bargap=0.05)


def tail_chart(table: pd.DataFrame, rate: float, units: Units) -> go.Figure:
    """Log-log where the losses are positive, so that a heavy tail is a straight line."""
    loss = units.shown(table["observed"])
    chance = rate * table["observed_survival"]
    traces = [*_observed(loss, chance, table), line(units.shown(table["fitted"]), chance, "Fitted")]
    x_axis = log_axis(loss) if loss.min() > 0 else {}
    return figure(traces, units.label(), "Chance of exceeding", xaxis=x_axis, yaxis=chance_axis(chance))


def chance_axis(chances: ArrayLike) -> dict[str, Any]:
    """A log axis in percentages."""
    return {**log_axis(chances), "ticktext": None, "tickformat": "~%"}


def rarity_chart(
    curve: pd.DataFrame,
    observed: pd.DataFrame,
    x_title: str,
    units: Units,
    marked: dict[str, tuple[float, float]],
    averaged: pd.DataFrame | None = None,
) -> go.Figure:
    """Losses against their `rarity`, with a rarity and a loss `marked` by name."""
    fitted = units.shown(curve[["value", "low", "high"]])
    observed = observed[observed["rarity"] >= 0.95 * curve["rarity"].min()]
    observed = observed.sort_values("rarity", ascending=False).iloc[_largest_and_spread(len(observed))]
    traces = [
        band(curve["rarity"], fitted["low"], fitted["high"], "95% range"),
        *_observed(observed["rarity"], units.shown(observed["observed"]), observed),
        line(curve["rarity"], fitted["value"], "Estimate"),
    ]
    if averaged is not None:
        averaged = averaged[averaged["rarity"] >= 0.7 * curve["rarity"].min()]
        traces.append(
            line(
                averaged["rarity"], units.shown(averaged["value"]), "Without a threshold", SECOND, dash="dash"
            )
        )
    for name, (rarity, loss) in marked.items():
        traces.append(points([rarity], [units.shown(loss)], name, EXTREME, size=10))
    # A heavy tail's far end would flatten all the data on a linear axis.
    is_wide = 0 < 30 * fitted["value"].min() < fitted["high"].max() and fitted["low"].min() > 0
    y_axis = log_axis(fitted) if is_wide else {}
    return figure(traces, x_title, units.label(), 315, xaxis=log_axis(curve["rarity"]), yaxis=y_axis)


def _largest_and_spread(size: int) -> np.ndarray:
    """Positions from the top that look like all of them on a log axis."""
    if size <= _MOST_POINTS:
        return np.arange(size)
    return np.unique(np.geomspace(1, size, _MOST_POINTS).round().astype(int)) - 1


def maxima_chart(by_mle: pd.DataFrame, by_l_moments: pd.DataFrame | None, units: Units) -> go.Figure:
    drawn = len(by_mle) - 1 - _largest_and_spread(len(by_mle))
    blocks = by_mle["blocks"][drawn]
    traces = [
        points(blocks, units.shown(by_mle["observed"][drawn]), "Block maxima"),
        line(blocks, units.shown(by_mle["fitted"][drawn]), "Maximum likelihood"),
    ]
    if by_l_moments is not None:
        traces.append(
            line(blocks, units.shown(by_l_moments["fitted"][drawn]), "L-moments", SECOND, dash="dash")
        )
    return figure(traces, "Return period (blocks)", units.label(), xaxis=log_axis(blocks))


def maxima_in_time_chart(
    years: Floats, maxima: Floats, levels: dict[int, Estimate], name: str, units: Units
) -> go.Figure:
    """`levels` has a return level for each of a few years."""
    level = units.shown(pd.DataFrame(list(levels.values()), list(levels)))
    traces = [
        band(level.index, level["low"], level["high"], "95% range"),
        line(level.index, level["value"], name),
        points(years, units.shown(maxima), "Maxima"),
    ]
    return figure(traces, "Year", units.label(), xaxis={"tickformat": "d"})


def posterior_chart(
    curve: tuple[Floats, Floats],
    interval: Estimate,
    classical: float,
    true: float | None,
    title: str,
) -> go.Figure:
    x, y = curve
    inside = (interval.low <= x) & (x <= interval.high)
    chart = figure(
        [line(x, y, "Posterior"), band(x[inside], 0 * y[inside], y[inside], "95% interval")],
        title,
        "Density",
        300,
    )
    for name, value, colour in ("MLE", classical, SECOND), ("True", true, TRUTH):
        if value is not None:
            chart.add_shape({**rule(value, colour=colour, dash="dash"), "name": name, "showlegend": True})
    return chart


def predictive_chart(table: pd.DataFrame, units: Units) -> go.Figure:
    rank = table["rank"]
    t = units.shown(table[["observed", "median", "low", "high"]])
    traces = [
        band(rank, t["low"], t["high"], "95% of replicates"),
        line(rank, t["median"], "Their median"),
        points(rank, t["observed"], "Observed", size=6),
    ]
    if len(table) == 1:  # a band needs two ranks
        traces[:2] = [line([1, 1], [t["low"].item(), t["high"].item()], "95% of replicates")]
    x_axis = (
        {**log_axis(rank), "autorange": "reversed"}
        if rank.max() > 5
        else {"dtick": 1, "autorange": "reversed"}
    )
    y_axis = log_axis(t) if 0 < 20 * t.min(axis=None) < t.max(axis=None) else {}
    return figure(traces, "Rank (1 is the largest)", units.label(), xaxis=x_axis, yaxis=y_axis)
