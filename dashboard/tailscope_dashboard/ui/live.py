"""Figures that follow a control while it moves. The browser's half is in the .js file.

Streamlit hears of a slider only when it is let go. Until then the browser asks a light route for a
`Preview`, and writes it over the words and figures on the page.
"""

from __future__ import annotations

import re
import secrets
from collections.abc import Callable, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import streamlit as st

from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.model.findings import Finding, Preview
from tailscope_dashboard.model.previews import Input, Previewer

if TYPE_CHECKING:
    from streamlit.delta_generator import DeltaGenerator

_SCRIPT = Path(__file__).with_suffix(".js").read_text(encoding="utf-8")


def live_part(area: str, part: str, **layout: Any) -> DeltaGenerator:
    """A container whose sentence and metrics follow the area's previews, in the order of the page."""
    return st.container(key=f"live-{area}--{part}", **layout)


def follow(
    analysis: Analysis,
    area: str,
    shown: Finding,
    preview: Callable[[dict[str, float]], Preview],
    inputs: Mapping[str, Input],
) -> None:
    """Make the area's parts, which now hold `shown`, follow the inputs.

    `preview` gets only the inputs that have moved. It runs outside the page, so it cannot use Streamlit.
    """
    analysis.previewers[area] = Previewer(lambda values: _as_json(preview(values)), inputs)
    data = {
        "area": area,
        "address": f"tailscope/preview/{analysis.id}/{area}",
        "inputs": {name: asdict(each) | {"slider": css_class(each.slider)} for name, each in inputs.items()},
        "shown": _as_json(Preview(shown)),
        "run": secrets.token_hex(4),  # the browser's half runs only when its data change
    }
    st.components.v2.component("live", js=_SCRIPT)(key=f"unseen-live-{area}", data=data)


def css_class(key: str | None) -> str | None:
    """The class that Streamlit gives the element with this key."""
    return key and "st-key-" + re.sub(r"[^a-zA-Z0-9_-]", "-", key)


def _as_json(preview: Preview) -> dict[str, Any]:
    return {
        "sentence": preview.finding.sentence,
        "metrics": [[metric.label, metric.value, metric.detail] for metric in preview.finding.metrics],
        "traces": {
            chart: {
                uid: {axis: _as_list(values) for axis, values in trace.items()}
                for uid, trace in traces.items()
            }
            for chart, traces in preview.traces.items()
        },
    }


def _as_list(values: Any) -> list[Any]:
    """JSON has no infinity, and Plotly leaves a gap for None."""
    array = np.asarray(values)
    if array.dtype.kind == "M":
        array = array.astype(str)
    elif array.dtype.kind == "f":
        is_gap = ~np.isfinite(array)
        array = array.astype(object)
        array[is_gap] = None
    return list(array.tolist())
