from dataclasses import replace
from functools import partial

import pandas as pd
import streamlit as st

from tailscope.cautions import without
from tailscope.data.series import LossSeries, Outline
from tailscope.errors import AmbiguityError
from tailscope_dashboard.catalogue import PAGES
from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.topics.data import findings
from tailscope_dashboard.topics.data.widgets import (
    Reading,
    format_controls,
    period_controls,
    record_controls,
    role_controls,
    shape_controls,
)
from tailscope_dashboard.ui import display, uploads
from tailscope_dashboard.ui.controls import popover
from tailscope_dashboard.ui.frame import show_page
from tailscope_dashboard.ui.live_chart import live_chart
from tailscope_dashboard.ui.visitor import workspace
from tailscope_dashboard.visitors.workspace import Pending


def draw(analysis: Analysis) -> None:
    pending = workspace().pending
    reading = (
        Reading(pending.source, pending.outline, None)
        if pending
        else Reading(analysis.source, analysis.series.outline, analysis.series)
    )
    toolbar(reading)
    if pending:
        ask(pending, analysis)
        choices(reading)
        top_of_file(pending.outline)
        return

    finding = findings.data_finding(analysis)
    # Always drawn, so that the controls below keep their place on the page when it empties.
    with st.container():
        if analysis.series.candidates:
            candidates(analysis, reading)
        display.show_finding(replace(finding, warnings=without(finding.warnings, "column_in_doubt")))
        if holds_assets(analysis.series) and not analysis.source.holdings:
            portfolio_link("Combine the assets into a portfolio")
    choices(reading)
    picture, notes = st.columns([2, 1], gap="medium")
    with picture:
        for chart in findings.main_charts(analysis):
            display.show_chart(chart)
        if not analysis.series.left_out.empty:
            display.show_table(findings.left_out_table(analysis))
    with notes, st.container(border=True, gap="xsmall"):
        st.markdown("**What was understood**")
        st.markdown("\n".join(f"- {display.plain(note)}" for note in findings.reading_notes(analysis)))
        if not analysis.holds_stacked_assets:
            st.page_link(
                PAGES["threshold"].script, label="Next: pick a threshold", icon=":material/arrow_forward:"
            )
    if not analysis.series.interleaved:
        display.show_charts(findings.distribution_charts(analysis))
        display.show_table(findings.statistics_table(analysis))
    top_of_file(reading.outline)


def toolbar(reading: Reading) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        uploads.main_uploader()
        with st.popover("Paste", icon=":material/content_paste:"):
            uploads.paste_box()
        if not reading.source.holdings:
            with popover("Several series", "stacks"), st.container(width=380):
                shape_controls(reading)
        with popover("Second file", "join"):
            uploads.second_file_controls(reading.source)
        with popover("File format"):
            format_controls(reading)


def choices(reading: Reading) -> None:
    if reading.source.holdings:
        with st.container(horizontal=True, vertical_alignment="bottom"):
            period_controls(reading)
            portfolio_link("These are a portfolio's returns: change it on the Portfolio page")
        return
    for controls in (role_controls, record_controls):
        with st.container(horizontal=True, vertical_alignment="bottom"):
            controls(reading)


def candidates(analysis: Analysis, reading: Reading) -> None:
    series = analysis.series
    plots = findings.candidate_charts(analysis)
    with st.container(border=True, gap="xsmall"):
        st.markdown(f"**Which column do you mean?** The guess, {display.plain(series.column)}, is in doubt.")
        for position, (column, name) in enumerate(zip(st.columns(max(len(plots), 3)), plots, strict=False)):
            with column, st.container(gap="xxsmall"):
                live_chart(plots[name], f"candidate.{position}", description=f"The column {name}")
                st.button(
                    display.plain(f"{'Keep' if name == series.column else 'Use'} {name}"),
                    key=f"candidate.choose.{position}",
                    type="primary" if name == series.column else "secondary",
                    on_click=reading.change,
                    args=("column", name),
                    width="stretch",
                )


def holds_assets(series: LossSeries) -> bool:
    """One below another, or a column each."""
    return series.kind != "values" and (
        series.interleaved or (series.kind == "prices" and bool(series.candidates))
    )


def portfolio_link(label: str) -> None:
    st.page_link(PAGES["portfolio"].script, label=label, icon=":material/pie_chart:")


def ask(pending: Pending, analysis: Analysis) -> None:
    """The question or the refusal. The analysis in hand stays as it is meanwhile."""
    here = workspace()
    error = pending.error
    name = display.plain(pending.source.name)
    if isinstance(error, AmbiguityError):
        st.info(f"**{name} needs your decision.** {display.plain(error.question)}", icon=":material/help:")
    else:
        st.error(f"**{name} was not read.** {display.plain(error)}", icon=":material/error:")
    with st.container(horizontal=True):
        for label, keywords in getattr(error, "answers", {}).items():
            st.button(
                display.plain(label),
                type="primary",
                on_click=partial(here.read, pending.source.with_options(**keywords)),
            )
        st.button(
            display.plain(f"Go back to {analysis.source.name}"),
            icon=":material/undo:",
            on_click=partial(setattr, here, "pending", None),
        )


def top_of_file(outline: Outline) -> None:
    if outline.top:
        with st.expander("The top of the file, as it was split"):
            headings = ["Line", *map(str, range(1, len(outline.top[0])))]
            st.dataframe(pd.DataFrame(list(outline.top), columns=headings), hide_index=True)


show_page("data", draw)
