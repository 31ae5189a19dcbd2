"""The tail index against a covariate, and the regression's residuals."""

import pandas as pd
import plotly.graph_objects as go

from tailscope_dashboard.charts.style import DATA, EXTREME, TRUTH, band, figure, line, log_axis, points, rule

INDEX_TITLE = "Tail index (lower is heavier)"


def index_chart(curve: pd.DataFrame, name: str, asked: float) -> go.Figure:
    x = curve.index.to_numpy()
    traces = [band(x, curve["low"], curve["high"], "95% interval"), line(x, curve["value"], "Tail index")]
    if "true" in curve:
        traces.append(line(x, curve["true"], "True", TRUTH, dash="dash"))
    y_axis = log_axis(curve) if curve["high"].max() > 20 * curve["low"].min() else {"rangemode": "tozero"}
    shapes = [{**rule(asked, colour=DATA, dash="dot"), "name": "These conditions", "showlegend": True}]
    if curve["low"].min() < 1:
        shapes.append({**rule(1, "y", EXTREME, "dash"), "name": "No finite mean below", "showlegend": True})
    return figure(traces, name, INDEX_TITLE, yaxis=y_axis, shapes=shapes)


def residual_chart(table: pd.DataFrame) -> go.Figure:
    normal = table["normal"]
    traces = [
        band(normal, table["low"], table["high"], "95% band"),
        line(normal, normal, "Perfect fit"),
        points(normal, table["observed"], "Observed"),
    ]
    return figure(traces, "Normal quantile", "Quantile residual")


def residuals_by_index_chart(table: pd.DataFrame) -> go.Figure:
    traces = [points(table["index"], table["residual"], opacity=0.7)]
    shapes = [rule(0, "y", DATA, "dash")]
    return figure(
        traces, "Fitted tail index", "Quantile residual", xaxis=log_axis(table["index"]), shapes=shapes
    )
