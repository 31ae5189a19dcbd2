"""Bringing data in: a file, pasted cells, or a second file."""

from typing import Any

import streamlit as st

from tailscope_dashboard.model.source import SecondFile, Source
from tailscope_dashboard.runtime.uploads import MOST_DATA_MEGABYTES, MOST_SAVED_MEGABYTES, Take, Upload
from tailscope_dashboard.ui.arrivals import OPENERS, deliver
from tailscope_dashboard.ui.controls import bound
from tailscope_dashboard.ui.display import plain
from tailscope_dashboard.ui.upkeep import take_content
from tailscope_dashboard.ui.visitor import workspace

_SECOND_FILES = {
    "covariates": (
        "Covariates by date",
        "Such as an interest rate or a market index, at any frequency. Each row gets the last value that was "
        "known before it.",
    ),
    "group_map": ("Names to groups", "Such as tickers and their sectors."),
}


def uploader(name: str, label: str, take: Take, **more: Any) -> None:
    """An upload control whose file reaches `take` on whichever page the user is by then.

    An InputError from `take` becomes a notice. `name` is made of letters and underscores.
    """
    here = workspace()
    here.uploads.controls[name] = take
    counter = f"uploads.{name}"
    key = f"{counter}.{st.session_state.setdefault(counter, 0)}"

    def receive() -> None:
        """Streamlit's own route, which serves a browser that blocks cookies."""
        if file := st.session_state[key]:
            upload = Upload(name, file.name, take_content(file))
            upload.ended.set()
            here.uploads.waiting.append(upload)
            st.session_state[counter] += 1  # empties the control, so that the same file can come again
            deliver(here, upload)

    st.file_uploader(label, key=key, on_change=receive, **{"max_upload_size": MOST_DATA_MEGABYTES, **more})


def main_uploader() -> None:
    label = "Upload CSV or other text, Excel, ODS, Parquet, JSON or zip"
    uploader("main", label, OPENERS["main"], label_visibility="collapsed")


def saved_file_uploader() -> None:
    help = "A .tailscope file, from Save and report."
    uploader(
        "saved", "Open a saved analysis", OPENERS["saved"], help=help, max_upload_size=MOST_SAVED_MEGABYTES
    )


def paste_box() -> None:
    def receive() -> None:
        workspace().read(Source("Pasted data", st.session_state["pasted"].encode("utf-8", "replace")))

    with st.form("paste", border=False, width=420):
        st.text_area("Paste one or more columns from a spreadsheet", key="pasted", height=220)
        st.form_submit_button("Use these data", type="primary", on_click=receive)


def second_file_controls(source: Source) -> None:
    for role, (label, help) in _SECOND_FILES.items():
        _second_file(source, role, label, help)
    if "covariates" in source.second_files:
        options = source.options.get("covariate_options", {})

        def delay(days: int) -> None:
            workspace().read(source.with_options(covariate_options=options | {"lag_days": days}))

        help = "For figures that are published some time after their period ends."
        binding = bound("reading.lag", options.get("lag_days", 0), delay)
        st.number_input("Publication delay (days)", 0, 3650, help=help, **binding)


def _second_file(source: Source, role: str, label: str, help: str) -> None:
    def attach(file: SecondFile | None) -> None:
        workspace().read(source.with_second_file(role, file))

    if file := source.second_files.get(role):
        with st.container(horizontal=True, vertical_alignment="center"):
            st.markdown(f"{label}: **{plain(file.name)}**")
            st.button("Remove", key=f"remove.{role}", on_click=attach, args=(None,))
    else:
        uploader(role, label, lambda name, content: attach(SecondFile(name, content)), help=help, width=380)
