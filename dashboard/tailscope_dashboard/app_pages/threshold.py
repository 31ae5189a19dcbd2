import streamlit as st

from tailscope_dashboard.analysis.record import Analysis
from tailscope_dashboard.analysis.tail import tail_of
from tailscope_dashboard.components.display import (
    plain,
    problems_shown,
    show_sentence,
    show_table,
    show_warnings,
)
from tailscope_dashboard.components.page import show_page
from tailscope_dashboard.components.threshold_picker import threshold_picker
from tailscope_dashboard.findings.threshold import (
    origin,
    stability_table,
    suggestions_table,
    threshold_finding,
)


def draw(analysis: Analysis) -> None:
    tail, method = tail_of(analysis), ""
    with st.container(), problems_shown():
        finding = threshold_finding(tail)
        show_sentence(finding.sentence)
        show_warnings(finding.warnings)
        method = f"Threshold: {origin(tail)}. {finding.method}"
    threshold_picker(tail)
    st.caption(plain(method))
    numbers = st.expander("The numbers behind the plots", key="threshold_numbers", on_change="rerun")
    if numbers.open:
        with numbers:
            show_table(suggestions_table(tail))
            show_table(stability_table(tail))


show_page("Threshold", draw, example="danish", topic="threshold")
