"""A caution with a button that does what it advises."""

import streamlit as st

from tailscope_dashboard.analysis.record import Analysis
from tailscope_dashboard.components.display import plain
from tailscope_dashboard.findings.brief import Doubt
from tailscope_dashboard.findings.remedies import Change, remedy


def show_caution(analysis: Analysis, doubt: Doubt, key: str) -> None:
    cure = remedy(analysis, doubt)
    with st.container(horizontal=True, vertical_alignment="center"):
        st.warning(plain(doubt.caution), icon=":material/warning:")
        if isinstance(cure, Change):
            st.button(plain(cure.label), key, on_click=cure.apply, icon=":material/build:")
        elif st.button(f"Open {cure.title}", key, icon=":material/arrow_forward:"):
            st.switch_page(f"app_pages/{cure.name}.py")
