"""The workspace of whoever is looking at the page."""

import secrets

import streamlit as st

from tailscope_dashboard.analysis.workspace import VISITORS, Workspace

COOKIE = "tailscope_visitor"


def workspace() -> Workspace:
    """Found by a cookie, so that it survives a reload; without one it lasts as long as the tab."""
    if COOKIE not in st.session_state:
        cookie = st.context.cookies.get(COOKIE)
        st.session_state[COOKIE] = (
            cookie if isinstance(cookie, str) and len(cookie) >= 32 else secrets.token_hex(32)
        )
    return VISITORS.workspace(st.session_state[COOKIE])
