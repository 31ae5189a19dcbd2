"""A chart that is updated without flicker. The browser's half is in the .js file."""

import re
import secrets

import plotly.graph_objects as go
import streamlit as st

from tailscope_dashboard.components.plotly_loader import plotly_script

_SCRIPT = plotly_script("live_chart.js")
_HTML = '<div class="live-chart" role="figure"></div>'


def live_chart(figure: go.Figure, key: str, subject: str = "", description: str = "Chart") -> None:
    """A zoom is kept for as long as a `subject` stays the same. A `Preview` names the chart by `key`."""
    data = {
        "figure": figure.to_json(remove_uids=False),
        "height": figure.layout.height or 340,
        "key": key,
        "subject": subject,
        "description": description,
    }
    if any(trace.uid for trace in figure.data):
        data["run"] = secrets.token_hex(4)  # a preview may have been drawn over the same figure
    chart = st.components.v2.component("live_chart", html=_HTML, js=_SCRIPT, isolate_styles=False)
    chart(key=re.sub("__+", "_", f"chart-{key}"), data=data)  # Streamlit reserves a double underscore
