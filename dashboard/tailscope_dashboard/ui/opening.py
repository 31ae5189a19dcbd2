"""Opening a file, the one that the app was started with, or the visitor's last analysis."""

import os
from pathlib import Path

import streamlit as st

from tailscope.data.series import Outline
from tailscope.errors import InputError
from tailscope_dashboard.catalogue import FOR_READING, FOR_SAVED_WORK, HOME
from tailscope_dashboard.launch import FILE_VARIABLE
from tailscope_dashboard.model.source import Source
from tailscope_dashboard.ui.visitor import token, workspace
from tailscope_dashboard.visitors.autosave import AUTOSAVE
from tailscope_dashboard.visitors.workspace import Pending


def open_saved_file(name: str, content: bytes) -> None:
    """Goes to its summary. A file that fails leaves the present analysis alone."""
    # The saved format needs every topic, which the first page should not wait for.
    from tailscope_dashboard.exports.saved_file import open_analysis

    here = workspace()
    here.open(open_analysis(content))
    here.next_page = FOR_SAVED_WORK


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


def open_first_analysis(page: str) -> None:
    """For a new visitor, the file from the command line; else, on leaving Start, what they last worked on."""
    here = workspace()
    path = Path(os.environ.get(FILE_VARIABLE, ""))
    with here.opening:
        if here.greeted:
            return
        if path.is_file():
            here.next_page = FOR_SAVED_WORK if open_file(path.name, path.read_bytes()) else FOR_READING
        elif page == HOME.name:
            return
        elif AUTOSAVE and not here.analyses() and (entries := AUTOSAVE.shelf.entries(token())):
            with st.spinner("Opening your last analysis"):
                AUTOSAVE.reopen(here, entries[0])
        here.greeted = True
