import streamlit as st

from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.topics.claims.choices import claims_note
from tailscope_dashboard.topics.tail.choices import Tail, tail_of, threshold_note
from tailscope_dashboard.topics.tail.fits import gev_leads
from tailscope_dashboard.topics.tail.threshold import findings
from tailscope_dashboard.topics.tail.threshold.widgets import threshold_picker
from tailscope_dashboard.ui import display, live
from tailscope_dashboard.ui.controls import bound
from tailscope_dashboard.ui.frame import show_page

MAXIMA = (
    "Annual maxima need no threshold. The figures here are those of a GEV without a trend; "
    "the Fit page has it in full, and can allow for one."
)


def draw(analysis: Analysis) -> None:
    tail = tail_of(analysis)
    method = ""
    with live.live_part(tail.kind.section, "sentence"), display.problems_shown():
        if gev_leads(tail):
            st.info(MAXIMA, icon=":material/info:")
        finding = findings.threshold_finding(tail)
        display.show_sentence(finding.sentence)
        if finding.warnings:
            with st.container(key="threshold_warnings", gap="xxsmall"):
                display.show_warnings(finding.warnings)
        method = finding.method
    threshold_picker(tail)
    reason_box(tail)
    st.caption(display.plain(method))
    numbers = st.expander("The numbers behind the plots", key="threshold_numbers", on_change="rerun")
    if numbers.open:
        with numbers:
            display.show_table(findings.suggestions_table(tail))
            display.show_table(findings.stability_table(tail))


def reason_box(tail: Tail) -> None:
    st.text_area(
        "Your reason for this threshold",
        height="content",
        max_chars=600,
        placeholder="What the plots show, or what you know of the data. It goes into the report.",
        **bound(f"tail.reason.{tail.analysis.id}", tail.choices.reason, tail.set_reason),
    )
    if findings.reason_is_outdated(tail):
        with st.container(horizontal=True, vertical_alignment="center"):
            st.caption("This was written for another threshold, and the report says so.", width="content")
            st.button("It still holds", on_click=tail.set_reason, args=(tail.choices.reason,))


show_page("threshold", draw, claims_note, threshold_note)
