"""The workspace of whoever is looking at the page."""

import streamlit as st

from tailscope_dashboard.visitors.cookie import COOKIE, is_token, new_token
from tailscope_dashboard.visitors.workspace import VISITORS, Workspace


def token() -> str:
    """From a cookie, so that it survives a reload; without one it lasts as long as the tab."""
    if COOKIE not in st.session_state:
        st.session_state[COOKIE] = st.context.cookies[COOKIE] if has_cookie() else new_token()
    return str(st.session_state[COOKIE])


def has_cookie() -> bool:
    """The server's own routes know a visitor by the cookie alone."""
    return is_token(st.context.cookies.get(COOKIE))


def workspace() -> Workspace:
    return VISITORS.workspace(token())
