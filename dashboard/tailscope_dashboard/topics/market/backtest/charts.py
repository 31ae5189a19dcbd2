"""Forecasts against the losses that followed."""

import pandas as pd
import plotly.graph_objects as go

from tailscope_dashboard.charts.series import thinned, time_title
from tailscope_dashboard.charts.style import (
    CATEGORIES,
    DATA,
    EXTREME,
    SECOND,
    TRUTH,
    band,
    figure,
    line,
    points,
    rule,
    translucent,
)
from tailscope_dashboard.model.units import Units
from tailscope_dashboard.topics.market.backtest.choices import OWN, TITLES, Contest
from tailscope_dashboard.topics.market.charts import breach_marks

_ORDER = list(dict.fromkeys(["ensemble", "normal", "historical", "garch_evt", OWN, *TITLES]))
_COLOURS = [colour for colour in CATEGORIES if colour != DATA]
_MOST_POINTS = 2000


def _model_line(values: pd.Series, model: str, **style: object) -> go.Scatter:
    """A model keeps its colour whichever others are drawn. Those beyond the palette are dotted."""
    turn, colour = divmod(_ORDER.index(model), len(_COLOURS))
    drawn = thinned(values, _MOST_POINTS)
    return line(
        drawn.index,
        drawn.to_numpy(),
        TITLES[model],
        _COLOURS[colour],
        dash="dot" if turn else "solid",
        **style,
    )


def forecast_chart(contest: Contest, marked: str, units: Units) -> go.Figure:
    """The marked model is drawn last, over the others."""
    losses = units.shown(contest.losses)
    drawn = thinned(losses, _MOST_POINTS)
    others = [model for model in contest.var if model != marked]
    traces = [
        line(drawn.index, drawn.to_numpy(), "Observed", translucent(DATA, 0.6), width=1),
        *(_model_line(units.shown(contest.var[model]), model, width=1) for model in others),
        _model_line(units.shown(contest.var[marked]), marked, width=1.5),
        breach_marks(losses[contest.breaches(marked)], f"Breach of {TITLES[marked]}"),
    ]
    return figure(traces, time_title(losses), units.label(), height=290)


def traffic_light_chart(counts: pd.Series, yellow: int, red: int, title: str) -> go.Figure:
    top = 1.15 * max(counts.max(), red + 1)
    zones = {
        "Green": (TRUTH, -0.5, yellow - 0.5),
        "Yellow": (SECOND, yellow - 0.5, red - 0.5),
        "Red": (EXTREME, red - 0.5, top),
    }
    ends = counts.index[[0, -1]]
    traces = [band(ends, [low] * 2, [high] * 2, name, colour) for name, (colour, low, high) in zones.items()]
    changes = counts.diff().to_numpy() != 0
    changes[-1] = True
    traces.append(line(counts.index[changes], counts[changes], shape="hv", width=1.5))
    return figure(traces, time_title(counts), title, height=260, yaxis_range=[-0.5, top])


def cumulative_chart(contest: Contest, expected: pd.DataFrame) -> go.Figure:
    traces = [
        band(expected.index, expected["low"], expected["high"], "95% band", DATA),
        line(expected.index, expected["expected"], "Expected", DATA, dash="dash"),
    ]
    for model in contest.var:
        breaches = contest.breaches(model)
        steps = breaches.to_numpy(copy=True)
        steps[[0, -1]] = True
        traces.append(_model_line(breaches.cumsum()[steps], model, shape="hv"))
    return figure(traces, time_title(expected), "Breaches so far", height=320)


def regression_chart(groups: pd.DataFrame, expected: float, title: str, y_title: str) -> go.Figure:
    traces = [
        points(groups["covariate"], groups["count"], "Observed", size=9),
        line(groups["covariate"], groups["fitted"], "Poisson regression"),
    ]
    shapes = [rule(expected, "y", DATA, "dash")]
    return figure(traces, title, y_title, height=300, shapes=shapes, yaxis_rangemode="tozero")
