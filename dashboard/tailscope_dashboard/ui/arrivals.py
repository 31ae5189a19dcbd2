"""Takes in the visitor's uploads before any page is drawn. The browser's half is in the .js file."""

import logging
from pathlib import Path

import streamlit as st

from tailscope.errors import InputError
from tailscope_dashboard.runtime import uploads
from tailscope_dashboard.runtime.uploads import Take, Upload
from tailscope_dashboard.ui.display import plain
from tailscope_dashboard.ui.live_chart import plotly_script
from tailscope_dashboard.ui.opening import open_file, open_saved_file
from tailscope_dashboard.ui.visitor import has_cookie, workspace
from tailscope_dashboard.visitors.workspace import Workspace

OPENERS: dict[str, Take] = {"main": open_file, "saved": open_saved_file}  # these need no analysis
_SCRIPT = plotly_script(Path(__file__).with_suffix(".js"))


def receive_uploads() -> None:
    """Waits for a file that is still on its way, so that no page goes on with other data."""
    here = workspace()
    _listen(here)
    status = st.empty()
    while upload := next(iter(here.uploads.waiting), None):
        with status.container(), st.spinner(plain(f"Reading {upload.name}")):
            heartbeat = st.empty()
            while not upload.ended.wait(0.2):
                heartbeat.empty()  # lets Streamlit interrupt this run
            deliver(here, upload)
    status.empty()


def _listen(here: Workspace) -> None:
    data = {
        "hasCookie": has_cookie(),
        "received": list(here.uploads.received),
        "savedExtension": uploads.SAVED_EXTENSION,
        "mostSaved": uploads.MOST_SAVED_MEGABYTES,
        "mostData": uploads.MOST_DATA_MEGABYTES,
    }
    html = '<div class="arrivals"></div>'
    sender = st.components.v2.component("arrivals", html=html, js=_SCRIPT, isolate_styles=False)
    sender(key="unseen-arrivals", data=data, on_arrived_change=lambda: None)


def deliver(here: Workspace, upload: Upload) -> None:
    """A file leaves the queue only once it is dealt with, so an interrupted run hands it to the next."""
    with here.opening:
        if upload not in here.uploads.waiting:
            return
        # The browser itself names a transfer that failed.
        if upload.content is not None and (failure := _take(here, upload, upload.content)):
            here.notices.append(f"{upload.name} was not used. {failure}")
        here.uploads.waiting.remove(upload)


def _take(here: Workspace, upload: Upload, content: bytes) -> str | None:
    """Why it failed, if it did."""
    take = OPENERS.get(upload.control) or here.uploads.controls.get(upload.control)
    if take is None:
        return "The analysis changed while it was on its way. Choose it again."
    try:
        take(upload.name, content)
    except InputError as error:
        return str(error)
    except Exception:  # left in the queue, it would stop every page
        logging.getLogger(__name__).exception("An upload failed")
        return "Reading it failed unexpectedly. Your analysis is kept; the server's log has details."
    return None
