"""A chart that follows a slider without flicker. The browser's half is in the .js file."""

import plotly.graph_objects as go
import streamlit as st

from tailscope_dashboard.components.display import CHART_CONFIG
from tailscope_dashboard.components.plotly_loader import plotly_script

_SCRIPT = plotly_script("live_chart.js")
_STYLE = """
.live-chart .cartesianlayer text, .live-chart .infolayer text { fill: var(--st-text-color) !important; }
.live-chart .xgrid { display: none; }
"""


def live_chart(figure: go.Figure, key: str, subject: str) -> None:
    """A zoom is kept for as long as the `subject` stays the same."""
    chart = st.components.v2.component(
        "live_chart", html='<div class="live-chart"></div>', css=_STYLE, js=_SCRIPT, isolate_styles=False
    )
    data = {"figure": figure.to_json(), "height": figure.layout.height, "config": CHART_CONFIG}
    chart(key=f"chart-{key}", data={**data, "subject": subject})
