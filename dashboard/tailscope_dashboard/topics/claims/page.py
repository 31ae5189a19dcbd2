from typing import Any

import streamlit as st

from tailscope.claims.capped import yes_or_no
from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.topics.claims import choices as adjusting
from tailscope_dashboard.topics.claims import findings
from tailscope_dashboard.topics.claims.choices import COLUMN, NOT_CAPPED, ONE_LIMIT, ClaimChoices
from tailscope_dashboard.topics.claims.widgets import year_table_editor, year_table_sources
from tailscope_dashboard.ui import display
from tailscope_dashboard.ui.controls import Controls
from tailscope_dashboard.ui.frame import show_page

AMOUNT: dict[str, Any] = {"format": "%.12g", "step": 1.0, "width": 165}


def draw(analysis: Analysis) -> None:
    left, answer = st.columns([1.1, 2], gap="medium")
    review = findings.review_of(analysis)
    with left:
        with st.container(horizontal=True, gap="xsmall"):
            if review:
                prices(analysis)
            limits(analysis)
        if review:
            year_table_editor(analysis)
            year_table_sources(analysis)
    with answer:
        display.show_finding(findings.claims_finding(analysis))
        offer_cap(analysis)
        if review:
            display.show_charts(findings.year_charts(analysis, review))
            st.caption(
                "Adjusted figures are for the claims above the reporting threshold, and should be level."
            )
            with st.expander("Claims by year"):
                display.show_table(findings.year_table(analysis, review))
        else:
            st.info(
                "These claims have no dates, so inflation and exposure cannot be allowed for. If the file "
                "has a date or a year, choose that column on the Data page.",
                icon=":material/calendar_month:",
            )
        st.caption("Threshold, Fit, Groups, Premium and Reinsurance all use the adjusted claims.")


def prices(analysis: Analysis) -> None:
    controls = Controls(analysis, ClaimChoices)
    choices = analysis.chosen(ClaimChoices)
    losses = analysis.series.losses
    has_index = bool(choices.by_year("index"))
    controls.number(
        "inflation",
        "Inflation (% a year)",
        -49.0,
        99.0,
        value=None if has_index else choices.inflation,
        factor=100,
        step=0.5,
        placeholder="by the index" if has_index else "none",
        disabled=has_index,
        width=165,
    )
    controls.number(
        "to_year", "At the prices of", 1000, 2999, adjusting.target_year(losses, choices), width=165
    )
    if choices.by_year("exposure"):
        following = adjusting.next_exposure(choices)
        controls.number("next_exposure", "Next year's exposure", 0.0, value=following, **AMOUNT)
    controls.number(
        "reporting_threshold",
        "Reporting threshold",
        0.0,
        value=adjusting.reporting_threshold(losses, choices),
        factor=analysis.units.factor,
        help="The file holds only claims above this, in the money of their own year. It starts at the "
        "smallest.",
        **AMOUNT,
    )


def limits(analysis: Analysis) -> None:
    controls = Controls(analysis, ClaimChoices)
    columns = analysis.series.covariates
    options = {NOT_CAPPED: "Nothing", ONE_LIMIT: "One limit for all"} | {
        COLUMN + name: f"Column {name}"
        for name, column in columns.items()
        if column.dtype.kind in "fiu" or yes_or_no(column) is not None
    }
    help = (
        "A claim that reached its policy limit was at least that large. Choose a column of limits, or of yes "
        "and no. One that the file shows plainly is chosen for you."
    )
    capping = adjusting.capping_in_force(analysis)
    controls.select("capped_by", "Claims capped by", options, capping, help=help, width=165)
    if capping == ONE_LIMIT:
        controls.number("cap", "The limit", 0.0, factor=analysis.units.factor, placeholder="none", **AMOUNT)


def offer_cap(analysis: Analysis) -> None:
    if cap := findings.suggested_cap(analysis):
        st.button(
            display.plain(f"Mark the claims of {analysis.units.amount(cap)} as capped"),
            on_click=lambda: analysis.choose(ClaimChoices, capped_by=ONE_LIMIT, cap=cap),
            type="primary",
        )


show_page("claims", draw)
