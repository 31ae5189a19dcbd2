"""Forecasts against the losses that followed."""

import pandas as pd
import plotly.graph_objects as go

from tailscope_dashboard.analysis.backtest import OWN, TITLES, Contest
from tailscope_dashboard.analysis.units import Units
from tailscope_dashboard.charts.series import thinned, time_title
from tailscope_dashboard.charts.style import CATEGORIES, DATA, band, figure, line, points, rule, translucent
from tailscope_dashboard.charts.volatility import breach_marks

_ORDER = list(dict.fromkeys(["garch_evt", "normal", "historical", OWN, *TITLES]))
_COLOURS = [colour for colour in CATEGORIES if colour != DATA]
_MOST_POINTS = 5000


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
    losses = units.factor * contest.losses
    drawn = thinned(losses, _MOST_POINTS)
    traces = [
        line(drawn.index, drawn.to_numpy(), "Observed", translucent(DATA, 0.6), width=1),
        *(_model_line(units.factor * contest.var[model], model, width=1.3) for model in contest.var),
        breach_marks(losses[contest.breaches(marked)], f"Breach of {TITLES[marked]}"),
    ]
    return figure(traces, time_title(losses), units.label(), height=290)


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
