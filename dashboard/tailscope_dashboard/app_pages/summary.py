from dataclasses import replace

import streamlit as st

from tailscope_dashboard.analysis.premium import PremiumChoices
from tailscope_dashboard.analysis.record import Analysis
from tailscope_dashboard.components.controls import Controls
from tailscope_dashboard.components.display import problems_shown, show_chart, show_finding
from tailscope_dashboard.components.page import show_page
from tailscope_dashboard.components.premium_board import premium_board
from tailscope_dashboard.components.visitor import workspace
from tailscope_dashboard.findings.parts import Topic
from tailscope_dashboard.findings.topics import section_of, topics_covered

MOST_METRICS = 4
CLAIMS_EXAMPLES = ("danish", "workers_comp")


def headline(topic: Topic, analysis: Analysis) -> None:
    with st.spinner(topic.title):
        section = section_of(topic, analysis)
    if section is None:
        return
    with st.container(border=True):
        words, picture = st.columns([1, 1.5], gap="medium")
        with words:
            st.caption(topic.title)
            metrics = [metric for metric in section.finding.metrics if not metric.technical][:MOST_METRICS]
            show_finding(replace(section.finding, metrics=metrics, method=""))
        if section.charts:
            with picture:
                show_chart(section.charts[0], key=topic.name)


def premium(analysis: Analysis) -> None:
    limit = analysis.chosen(PremiumChoices).limit

    @st.fragment
    def board() -> None:
        if analysis.chosen(PremiumChoices).limit != limit:
            st.rerun()  # the reinsurance layer shares the policy limit
        with st.container(border=True), problems_shown():
            pricing = premium_board(analysis, technical=False)
            if pricing and pricing.changes:
                analysis.topics_seen.add("premium")

    board()


def draw(analysis: Analysis) -> None:
    is_priced = "premium" in analysis.topics_seen or analysis.source.example in CLAIMS_EXAMPLES
    if is_priced:
        premium(analysis)
    for topic in topics_covered(analysis):
        if not topic.technical and topic.name != "premium":
            headline(topic, analysis)
    if not is_priced and Controls(analysis, PremiumChoices).toggle("on_summary", "Show the premium sliders"):
        premium(analysis)
    st.caption(
        "Each analysis that you open joins this summary. Save and report has the methods and the detail."
    )


show_page("Summary", draw, example=workspace().latest_example)
