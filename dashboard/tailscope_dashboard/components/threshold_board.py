"""The linked plots on which a threshold is clicked or dragged. The browser's half is in the .js file."""

from pathlib import Path

import streamlit as st

from tailscope_dashboard.analysis.previews import Input
from tailscope_dashboard.analysis.tail import Tail
from tailscope_dashboard.analysis.threshold_curves import curves_of
from tailscope_dashboard.charts.style import EXTREME, MODEL, SECOND, translucent
from tailscope_dashboard.components.plotly_loader import plotly_script
from tailscope_dashboard.findings.threshold_plots import line_position, panels

_SCRIPT = plotly_script("threshold_board.js")
_STYLE = Path(__file__).with_suffix(".css").read_text(encoding="utf-8")
_HTML = f"""
<div class="threshold-board"></div>
<div class="threshold-key">
  <span><i style="background: {translucent(MODEL, 0.3)}"></i>95% band</span>
  <span><i style="background: {translucent(SECOND, 0.2)}"></i>Thresholds averaged over</span>
  <span><i style="background: {SECOND}; height: 2px"></i>Estimate without a threshold, and its range</span>
  <span><i style="background: {translucent(EXTREME, 0.7)}; height: 5px"></i>Fit rejected</span>
</div>
"""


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
