import re
from collections.abc import Callable

import streamlit as st

from tailscope_dashboard.analysis.record import Analysis
from tailscope_dashboard.components.display import plain, show_sentence
from tailscope_dashboard.components.opening import saved_file_uploader
from tailscope_dashboard.components.page import show_page
from tailscope_dashboard.components.visitor import workspace
from tailscope_dashboard.exports.report import report_html
from tailscope_dashboard.exports.saved_file import EXTENSION, save_analysis
from tailscope_dashboard.exports.script import script_text, script_with_data
from tailscope_dashboard.exports.workbook import workbook_bytes
from tailscope_dashboard.findings.topics import topics_covered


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
    covered = topics_covered(analysis)
    ready = [t.title for t in covered if t.is_ready(analysis)]
    st.markdown(f"It covers: {plain(', '.join(ready))}. Open another page to add it.")
    if waiting := [t.title for t in covered if t.title not in ready]:
        st.warning(
            plain(f"Left out until run with the present settings: {', '.join(waiting)}."),
            icon=":material/warning:",
        )

    saved, report, workbook, script = st.columns(4, border=True)
    with saved:
        download("Save the analysis", save_analysis, f".{EXTENSION}", primary=True)
        st.markdown(
            "One file with the data, every choice and seed, your scenarios and the results of long runs."
        )
    with report:
        download("Report", report_html, "_report.html")
        st.markdown(
            "A one-page summary, then the evidence. It works offline; print it from the browser for a PDF."
        )
    with workbook:
        download("Workbook", workbook_bytes, "_tables.xlsx")
        st.markdown("The headline figures and every table in full, one to a sheet.")
    with script:
        download("Python script", script_text, "_analysis.py")
        st.markdown("Reproduces the figures through the library's public calls.")
        if analysis.source.files():
            download("Script with its data", script_with_data, "_analysis.zip")
    saved_file_uploader()


show_page("Save and report", draw, example=workspace().latest_example)
