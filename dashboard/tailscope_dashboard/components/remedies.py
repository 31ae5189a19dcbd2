"""A caution with a button that does what it advises."""

import streamlit as st

from tailscope_dashboard.analysis.record import Analysis
from tailscope_dashboard.catalogue import page_of
from tailscope_dashboard.components.display import plain
from tailscope_dashboard.findings.brief import Doubt


def show_caution(analysis: Analysis, doubt: Doubt, key: str) -> None:
    page = page_of(doubt.topic.name)
    with st.container(horizontal=True, vertical_alignment="center"):
        st.warning(plain(doubt.caution), icon=":material/warning:")
        if st.button(f"Open {page.title}", key):
            st.switch_page(f"app_pages/{page.name}.py")
