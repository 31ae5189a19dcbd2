"""The visitor's automatically saved analyses, to open or to forget."""

from datetime import datetime

import streamlit as st

from tailscope_dashboard.components.display import plain
from tailscope_dashboard.components.visitor import token, workspace
from tailscope_dashboard.storage.autosave import AUTOSAVE, Autosave
from tailscope_dashboard.storage.shelf import KEPT_DAYS, Entry

_IN_VIEW = 3


def recent_analyses() -> None:
    entries = AUTOSAVE.shelf.entries(token()) if AUTOSAVE else []
    if not (AUTOSAVE and entries):
        return
    help = f"Saved as you work, for this browser only, and kept for {KEPT_DAYS} days."
    st.subheader("Your recent analyses", anchor=False, help=help)
    with st.container(gap="xxsmall"):
        for entry in entries[:_IN_VIEW]:
            _row(AUTOSAVE, entry)
        if entries[_IN_VIEW:]:
            with st.expander("Earlier ones", width=600):
                for entry in entries[_IN_VIEW:]:
                    _row(AUTOSAVE, entry)


def _row(autosave: Autosave, entry: Entry) -> None:
    here = workspace()
    with st.container(horizontal=True, vertical_alignment="center"):
        if st.button(
            plain(entry.title), f"recent.{entry.lineage}", type="tertiary", icon=":material/history:"
        ):
            with st.spinner("Opening"):
                autosave.reopen(here, entry)
            if here.chosen and here.chosen.lineage == entry.lineage:
                st.switch_page("app_pages/summary.py")
            st.rerun()  # to show why not
        st.caption(f"{datetime.fromtimestamp(entry.saved_at):%d %b, %H:%M}", width="content")
        st.button(
            "Forget",
            f"forget.{entry.lineage}",
            type="tertiary",
            icon=":material/delete:",
            on_click=autosave.forget,
            args=(token(), here, entry.lineage),
        )
