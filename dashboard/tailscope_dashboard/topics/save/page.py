import re
from collections.abc import Callable
from functools import partial

import streamlit as st

from tailscope_dashboard.exports.report import report_html
from tailscope_dashboard.exports.saved_file import runs_too_large, save_analysis
from tailscope_dashboard.exports.script import script_text, script_with_data
from tailscope_dashboard.exports.workbook import workbook_bytes
from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.model.numerals import listed
from tailscope_dashboard.model.presenting import ReportChoices
from tailscope_dashboard.model.sections import set_reported, topics_covered, topics_reported
from tailscope_dashboard.runtime.uploads import SAVED_EXTENSION
from tailscope_dashboard.topics.save.widgets import rerun_panel
from tailscope_dashboard.ui.controls import Controls, bound
from tailscope_dashboard.ui.display import show_sentence
from tailscope_dashboard.ui.frame import show_page
from tailscope_dashboard.ui.uploads import saved_file_uploader


def draw(analysis: Analysis) -> None:
    stem = re.sub(r"\W+", "_", re.sub(r"\.\w{1,7}$", "", analysis.source.name)).strip("_")[:60] or "analysis"

    def download(
        label: str, make: Callable[[Analysis], str | bytes], ending: str, primary: bool = False
    ) -> None:
        st.download_button(
            label,
            lambda: make(analysis),
            stem + ending,
            on_click="ignore",
            type="primary" if primary else "secondary",
            icon=":material/download:",
        )

    show_sentence(f"Keep or hand on the analysis of {analysis.source.name}.")
    saved, report, workbook, script = st.columns(4, border=True)
    with saved:
        download("Save the analysis", save_analysis, SAVED_EXTENSION, primary=True)
        st.markdown(
            "One file with the data, every choice and seed, your scenarios and the results of long runs."
        )
    with report:
        download("Report", report_html, "_report.html")
        st.markdown("At most two pages for a board, then the evidence. It works offline; print it for a PDF.")
    with workbook:
        download("Workbook", workbook_bytes, "_tables.xlsx")
        st.markdown("Every figure and table in full precision, with a table of contents.")
    with script:
        download("Python script", script_text, "_analysis.py")
        st.markdown("Reproduces the figures through the library's public calls.")
        if analysis.source.files():
            download("Script with its data", script_with_data, "_analysis.zip")
    if too_large := runs_too_large(analysis):
        st.warning(
            f"The draws of {listed(too_large)} are too many for the saved file. It keeps their settings and "
            "seeds, which give the same result again.",
            icon=":material/warning:",
        )
    report_settings(analysis)
    st.subheader("Another analysis, or new data", anchor=False)
    saved_file_uploader()
    rerun_panel(analysis)  # last, since it waits for its run


def report_settings(analysis: Analysis) -> None:
    controls = Controls(analysis, ReportChoices)
    st.subheader("The report", anchor=False)
    words, parts = st.columns(2, gap="medium")
    with words:
        with st.container(horizontal=True):
            controls.text("title", "Title", max_chars=100, placeholder="Tail risk report")
            controls.text("author", "Your name", max_chars=60)
        controls.text("notes", "Notes for the reader", st.text_area, max_chars=1000)
    with parts:
        choose_sections(analysis)
        controls.toggle("appendix", "Add the evidence as an appendix")


def choose_sections(analysis: Analysis) -> None:
    covered = [topic for topic in topics_covered(analysis) if not topic.is_empty(analysis)]
    reported = topics_reported(analysis)
    st.markdown("Sections")
    with st.container(horizontal=True, gap="small"):
        for topic in covered:
            store = partial(set_reported, analysis, topic.name)
            st.checkbox(topic.title, **bound(f"report.{topic.name}.{analysis.id}", topic in reported, store))
    st.caption("Open a page to have it on offer. It starts ticked if you changed something there.")
    if waiting := [topic.title for topic in covered if not topic.is_ready(analysis)]:
        st.warning(
            f"Left out until run with the present settings: {listed(waiting)}.", icon=":material/warning:"
        )


show_page("save", draw)
