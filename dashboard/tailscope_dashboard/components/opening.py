"""Opening a saved analysis, or the file that the app was started with."""

import os
from pathlib import Path

import streamlit as st

from tailscope.data.series import Outline
from tailscope.errors import InputError
from tailscope_dashboard.analysis.source import Source
from tailscope_dashboard.analysis.workspace import Pending
from tailscope_dashboard.cli import FILE_VARIABLE
from tailscope_dashboard.components.display import problems_shown
from tailscope_dashboard.components.upkeep import taken
from tailscope_dashboard.components.visitor import workspace


def saved_file_uploader() -> None:
    """Opens the file and goes to its summary. A file that fails leaves the present analysis alone."""
    upload = st.file_uploader(
        "Open a saved analysis", key="saved_file", help="A .tailscope file, from Save and report."
    )
    if upload:
        # The saved format needs every topic, which the first page should not wait for.
        from tailscope_dashboard.exports.saved_file import open_analysis

        with problems_shown():
            with st.spinner("Opening"):
                workspace().open(open_analysis(taken(upload)))
            st.switch_page("app_pages/summary.py")


def open_file(name: str, content: bytes) -> bool:
    """Open data or a saved analysis, and say whether it was a saved one that opened."""
    from tailscope_dashboard.exports.saved_file import is_saved_analysis, open_analysis

    here = workspace()
    if not is_saved_analysis(name, content):
        here.read(Source(name, content))
        return False
    try:
        here.open(open_analysis(content))
    except InputError as error:
        here.pending = Pending(Source(name, b""), error, Outline())
    return here.pending is None


def open_launch_file() -> None:
    """On a visitor's first page, open the file from the command line and go to it."""
    path, here = Path(os.environ.get(FILE_VARIABLE, "")), workspace()
    if not here.greeted and path.is_file():
        here.greeted = True
        st.switch_page(
            "app_pages/summary.py" if open_file(path.name, path.read_bytes()) else "app_pages/data.py"
        )
