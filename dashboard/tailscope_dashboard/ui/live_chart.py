"""A chart that is updated without flicker. The browser's half is in the .js file."""

import re
import secrets
from pathlib import Path

import plotly.graph_objects as go
import streamlit as st

_HERE = Path(__file__).parent
_HTML = '<div class="live-chart" role="figure"></div>'


def plotly_script(own_part: Path) -> str:
    """The script of a component that draws with the server's own copy of Plotly."""
    files = _HERE / "plotly_loader.js", _HERE.parent / "charts" / "axis_words.js", own_part
    return "\n".join(file.read_text(encoding="utf-8") for file in files)


_SCRIPT = plotly_script(_HERE / "live_chart.js")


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
