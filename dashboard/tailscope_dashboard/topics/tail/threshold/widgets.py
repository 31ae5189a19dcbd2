"""Choosing a threshold: suggestions, typed entry, and the linked plots, whose other half is in board.js."""

from contextlib import suppress
from functools import partial
from pathlib import Path

import streamlit as st

from tailscope.errors import InputError
from tailscope_dashboard.charts.style import EXTREME, MODEL, SECOND, translucent
from tailscope_dashboard.model.previews import Input
from tailscope_dashboard.topics.tail.choices import RULES, Tail
from tailscope_dashboard.topics.tail.fits import back_to_automatic
from tailscope_dashboard.topics.tail.threshold.curves import curves_of
from tailscope_dashboard.topics.tail.threshold.findings import FITTED_TAIL, figures_beside, threshold_preview
from tailscope_dashboard.topics.tail.threshold.panels import (
    ESTIMATORS,
    fitted_tail_chart,
    line_position,
    panels,
)
from tailscope_dashboard.ui import live
from tailscope_dashboard.ui.controls import Controls, bound, popover
from tailscope_dashboard.ui.display import plain, problems_shown, show_metric
from tailscope_dashboard.ui.live_chart import live_chart, plotly_script

_RULES_HELP = """
- **Automatic**: the figures are averaged over many thresholds, and the line stands at the one that agrees
  best with them. Any other choice gives the single fit above the line.
- **EQD**, expected quantile discrepancy: the threshold whose fit matches its data best. Often too low.
- **Hill rule**: three quarters of the way along the Hill plot's first level stretch.
- **Forest**: a random forest trained on simulated tails. It takes a few seconds the first time.
- **Quantile**: a fixed share of the data.
"""
_HOW = (
    "Click a plot or drag its orange line to move the threshold; the arrow keys move it too. Drag across the "
    "Hill plot to mark a stretch, or across the others to zoom."
)
_SCRIPT = plotly_script(Path(__file__).with_name("board.js"))
_STYLE = Path(__file__).with_name("board.css").read_text(encoding="utf-8")
_HTML = f"""
<div class="threshold-board"></div>
<div class="threshold-key">
  <span><i style="background: {translucent(MODEL, 0.3)}"></i>95% band</span>
  <span><i style="background: {translucent(SECOND, 0.2)}"></i>Thresholds averaged over</span>
  <span><i style="background: {SECOND}; height: 2px"></i>Estimate without a threshold, and its range</span>
  <span><i style="background: {translucent(EXTREME, 0.7)}; height: 5px"></i>Fit rejected</span>
</div>
"""


def threshold_picker(tail: Tail, *, declustering: bool = True) -> None:
    """A sentence in a live part of the area `tail.kind.section` follows the line too."""
    with st.container(key="threshold_entry", horizontal=True, vertical_alignment="bottom"):
        _entry(tail)
        options = st.container(width="content")
        if declustering:
            _declustering(tail)
    plots, beside = st.columns([2.8, 1], gap="small")
    with beside, st.container(key="beside_plots", gap="xxsmall"), problems_shown():
        _beside(tail)
    with plots, problems_shown():
        threshold_board(tail)
        st.caption(_HOW)
    with options, popover("Options"):
        _options(tail)


def _beside(tail: Tail) -> None:
    area = tail.kind.section
    averaged = tail.averaged_if_any()
    finding = figures_beside(tail, tail.intervals(), averaged)
    if tail.units.unit not in ("", "%"):
        st.caption(plain(f"Amounts in {tail.units.unit}"))
    with live.live_part(area, "beside"):
        for metric in finding.metrics:
            show_metric(metric)
    st.markdown("**The fit above the line, and the data**")
    live_chart(fitted_tail_chart(tail), FITTED_TAIL, description="The fitted tail against the data")
    live.follow(
        tail.analysis,
        area,
        finding,
        partial(threshold_preview, tail, averaged),
        {"threshold": threshold_input(tail)},
    )


def _entry(tail: Tail) -> None:
    key = f"{tail.kind.section}.{tail.analysis.id}"
    rule = tail.choices.rule
    factor = tail.units.factor

    def take_rule(clicked: str | None) -> None:
        if clicked == "auto":
            back_to_automatic(tail)
        elif clicked:
            tail.set_rule(clicked)

    binding = bound(f"{key}.rule", rule if rule in RULES else None, take_rule)
    st.segmented_control(
        "Suggestions", list(RULES), format_func=RULES.__getitem__, help=_RULES_HELP, **binding
    )
    with st.spinner("Choosing a threshold"):
        threshold = tail.threshold
    count = tail.count_above(threshold)
    shown = float(f"{factor * threshold:.12g}")
    binding = bound(f"{key}.value", shown, lambda entered: tail.set_threshold(entered / factor))
    st.number_input(plain(tail.units.label("Threshold")), format="%.6g", width=150, **binding)
    quantile = tail.choices.quantile if rule == "quantile" else 1 - count / tail.values.size
    binding = bound(f"{key}.quantile", round(100 * quantile, 4), lambda typed: tail.set_quantile(typed / 100))
    st.number_input("Quantile (%)", 0.0, 100.0, step=0.5, format="%.4g", width=85, **binding)
    st.number_input("Count k", 0, width=75, **bound(f"{key}.count", count, tail.set_count))


def _options(tail: Tail) -> None:
    controls = Controls(tail.analysis, tail.kind)
    controls.segments("figure", "Risk figure to follow", tail.question.names, tail.figure)
    with st.container(horizontal=True):
        risk_controls(tail)
    controls.segments("estimator", "Estimator on the Hill plot", ESTIMATORS)
    controls.toggle("log_k", "Logarithmic k axis")
    with suppress(InputError):
        curves = curves_of(tail)
        binding = bound(
            f"{tail.kind.section}.log_threshold.{tail.analysis.id}",
            curves.log,
            lambda log: tail.analysis.choose(tail.kind, log_threshold=log),
        )
        st.toggle("Logarithmic threshold axis", disabled=bool(curves.grid[-1] <= 0), **binding)


def risk_controls(tail: Tail) -> None:
    """The level, the return period and the length of a year, which several pages share."""
    controls = Controls(tail.analysis, tail.kind)
    level = tail.question.level
    controls.number("level", "Level (%)", 50.0, 99.9999, level, factor=100, step=0.1, width=90)
    if not tail.is_own_series:
        return
    period_control(tail)
    controls.number(
        "observations_per_year",
        plain(f"{tail.units.observation.capitalize()}s a year"),
        0.01,
        value=tail.observations_per_year,
        width=155,
        format="%.5g",
        placeholder="unknown",
        help="Taken from the record's period. Return levels need it.",
    )


def period_control(tail: Tail) -> None:
    Controls(tail.analysis, tail.kind).number(
        "years", "Return period (years)", 0.01, 1e6, step=10.0, width=145
    )


def _declustering(tail: Tail) -> None:
    controls = Controls(tail.analysis, tail.kind)
    help = (
        "Fit only the peak of each cluster above the line, so that one storm or crash counts once in return "
        "levels. The automatic estimate finds clusters by itself."
    )
    if controls.toggle("decluster", "Decluster", help=help):
        help = "A cluster ends after this many observations in a row at or below the threshold."
        controls.number("run_length", "Run length", 1, 10_000, width=90, help=help)


def threshold_input(tail: Tail) -> Input:
    """The thresholds that the line can reach."""
    low = float(tail.values.min())
    return Input(low if tail.lowest_threshold is None else tail.lowest_threshold, float(tail.values.max()))


def threshold_board(tail: Tail) -> None:
    """The live area that follows the line is named after the tail's section."""
    key = f"board-{tail.kind.section}"

    def take_pick() -> None:
        pick = st.session_state[key].get("pick") or {}
        if "threshold" in pick:
            tail.set_threshold(pick["threshold"])
        elif "stretch" in pick:
            tail.set_stretch(*map(int, pick["stretch"]))

    specs = [
        {
            "name": panel.name,
            "title": panel.title,
            "caption": panel.caption,
            "axis": panel.axis,
            "figure": panel.figure and panel.figure.to_json(),
            "position": line_position(tail, panel.axis),
        }
        for panel in panels(tail)
    ]
    largest = curves_of(tail).largest
    reach = threshold_input(tail)
    data = {
        "area": tail.kind.section,
        "subject": tail.analysis.id,
        "panels": specs,
        "unit": tail.units.symbol,
        "factor": tail.units.factor,
        "reach": [reach.low, reach.high],
        # These let the browser move the Hill plot's line with the others.
        "counts": largest["count"].tolist(),
        "thresholds": largest["loss"].tolist(),
    }
    board = st.components.v2.component(
        "threshold_board", html=_HTML, css=_STYLE, js=_SCRIPT, isolate_styles=False
    )
    board(key=key, data=data, on_pick_change=take_pick)
