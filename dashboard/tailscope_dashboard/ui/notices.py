"""What the visitor must be told on whichever page they are, until they dismiss it."""

import streamlit as st

from tailscope.errors import AmbiguityError
from tailscope_dashboard.catalogue import FOR_READING
from tailscope_dashboard.ui.display import plain
from tailscope_dashboard.visitors.workspace import Pending, Workspace


def show_notices(here: Workspace, page: str) -> None:
    held = [here.notices, here.chosen.notices if here.chosen else []]
    pending = None if page == FOR_READING.name else here.pending  # that page asks the question itself
    with st.container(key="notices" if pending or any(held) else "unseen-notices"):
        if pending:
            _show_pending(pending)
        for group, notices in enumerate(held):
            for position, notice in enumerate(notices):
                with st.container(horizontal=True, vertical_alignment="center"):
                    st.warning(plain(notice), icon=":material/info:")
                    key = f"dismiss.{group}.{position}"
                    st.button("Dismiss", key, type="tertiary", on_click=_dismiss, args=(notices, notice))


def _dismiss(notices: list[str], notice: str) -> None:
    notices[:] = [each for each in notices if each != notice]


def _show_pending(pending: Pending) -> None:
    state = "needs your decision" if isinstance(pending.error, AmbiguityError) else "was not read"
    with st.container(horizontal=True, vertical_alignment="center"):
        text = f"**{plain(pending.source.name)} {state}.** This page does not show it."
        st.warning(text, icon=":material/error:")
        st.page_link(FOR_READING.script, label="See why", icon=":material/table:")
