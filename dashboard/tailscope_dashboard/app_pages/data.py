from functools import partial

import pandas as pd
import streamlit as st

from tailscope.data.series import Outline
from tailscope.errors import AmbiguityError
from tailscope_dashboard.analysis.record import Analysis
from tailscope_dashboard.analysis.workspace import Pending
from tailscope_dashboard.components import display, uploads
from tailscope_dashboard.components.controls import popover
from tailscope_dashboard.components.page import show_page
from tailscope_dashboard.components.reading import Reading, habit_controls, role_controls, shape_controls
from tailscope_dashboard.components.visitor import workspace
from tailscope_dashboard.findings import data as findings


def draw(analysis: Analysis) -> None:
    pending = workspace().pending
    reading = (
        Reading(pending.source, pending.outline, None)
        if pending
        else Reading(analysis.source, analysis.series.outline, analysis.series)
    )
    with st.container(horizontal=True, vertical_alignment="center"):
        uploads.main_uploader()
        with st.popover("Paste", icon=":material/content_paste:"):
            uploads.paste_box()
        with popover("Several series", "stacks"), st.container(width=380):
            shape_controls(reading)
        with popover("Second file", "join"):
            uploads.second_file_controls(reading.source)
        with popover("File format"):
            habit_controls(reading)
    if pending:
        ask(pending, analysis)
    role_controls(reading)
    if pending:
        top_of_file(pending.outline)
        return

    display.show_finding(findings.data_finding(analysis))
    picture, notes = st.columns([2, 1], gap="medium")
    *over_time, histogram, quantiles = findings.data_charts(analysis)
    with picture:
        for chart in over_time:
            display.show_chart(chart)
        if not analysis.series.left_out.empty:
            display.show_table(findings.left_out_table(analysis))
    with notes, st.container(border=True, gap="xsmall"):
        st.markdown("**What was understood**")
        st.markdown("\n".join(f"- {display.plain(note)}" for note in findings.reading_notes(analysis)))
        st.page_link(
            "app_pages/threshold.py", label="Next: pick a threshold", icon=":material/arrow_forward:"
        )
    display.show_charts([histogram, quantiles])
    display.show_table(findings.statistics_table(analysis))
    top_of_file(reading.outline)


def ask(pending: Pending, analysis: Analysis) -> None:
    """The question or the refusal. The analysis in hand stays as it is meanwhile."""
    here, error, name = workspace(), pending.error, display.plain(pending.source.name)
    if isinstance(error, AmbiguityError):
        st.info(f"**{name} needs your decision.** {display.plain(error.question)}", icon=":material/help:")
    else:
        st.error(f"**{name} was not read.** {display.plain(error)}", icon=":material/error:")
    with st.container(horizontal=True):
        for label, keywords in getattr(error, "answers", {}).items():
            st.button(
                label, type="primary", on_click=partial(here.read, pending.source.with_options(**keywords))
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


show_page("Data", draw, example=workspace().latest_example, topic="data", threshold=False)
