"""Opening a saved analysis, or the file that the app was started with."""

import os
from pathlib import Path

import streamlit as st

from tailscope.errors import InputError
from tailscope_dashboard.analysis.record import Analysis
from tailscope_dashboard.analysis.source import Source
from tailscope_dashboard.cli import FILE_VARIABLE
from tailscope_dashboard.components.display import plain, problems_shown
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
                workspace().open(open_analysis(upload.getvalue()))
            st.switch_page("app_pages/summary.py")


def open_launch_file() -> None:
    """On a visitor's first page, open the file from the command line and go to it."""
    path, here = Path(os.environ.get(FILE_VARIABLE, "")), workspace()
    if here.greeted or not path.is_file():
        return
    from tailscope_dashboard.exports.saved_file import is_saved_analysis, open_analysis

    here.greeted, source = True, Source(path.name, path.read_bytes())
    saved = is_saved_analysis(source.name, source.content)
    try:
        here.open(open_analysis(source.content) if saved else Analysis.of(source))
    except InputError as error:
        if saved:
            st.warning(plain(error), icon=":material/error:")
            return
        here.pending = source
    st.switch_page("app_pages/summary.py" if saved else "app_pages/data.py")
