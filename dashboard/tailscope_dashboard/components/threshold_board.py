"""The linked plots on which a threshold is clicked or dragged. The browser's half is in the .js file."""

from pathlib import Path

import numpy as np
import streamlit as st

from tailscope.checks import Floats
from tailscope.tails.goodness import ranks_to_draw
from tailscope_dashboard.analysis.tail import Tail
from tailscope_dashboard.components.plotly_loader import plotly_script
from tailscope_dashboard.findings.threshold import line_position, panels

_SCRIPT, _STYLE = (
    plotly_script("threshold_board.js"),
    Path(__file__).with_suffix(".css").read_text(encoding="utf-8"),
)


def threshold_board(tail: Tail) -> None:
    key = f"board-{tail.kind.section}"

    def take_pick() -> None:
        pick = st.session_state[key].get("pick") or {}
        if "value" in pick:
            tail.set_threshold(pick["value"] / tail.units.factor)
        elif "count" in pick:
            tail.set_count(int(pick["count"]))
        elif "stretch" in pick:
            tail.set_stretch(*map(int, pick["stretch"]))

    counts, values = tail.analysis.cached(_counts_and_values, tail.values)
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
    data = {
        "subject": tail.analysis.id,
        "panels": specs,
        "counts": counts.tolist(),
        "values": (tail.units.factor * values).tolist(),
    }
    board = st.components.v2.component(
        "threshold_board",
        html='<div class="threshold-board"></div>',
        css=_STYLE,
        js=_SCRIPT,
        isolate_styles=False,
    )
    board(key=key, data=data, on_pick_change=take_pick)


def _counts_and_values(losses: Floats) -> tuple[np.ndarray, Floats]:
    """Lets the browser move the Hill plot's line with the others during a drag."""
    counts = ranks_to_draw(losses.size - 1)
    return counts, np.sort(losses)[-1 - counts]
