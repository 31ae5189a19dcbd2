"""The button, progress bar and stop button of a long run."""

from typing import TypeVar

import streamlit as st

from tailscope_dashboard.analysis.record import Analysis
from tailscope_dashboard.analysis.runs import LongRun
from tailscope_dashboard.components.display import plain

R = TypeVar("R")


def run_panel(run: LongRun[R], analysis: Analysis, label: str, *, unasked: bool = False) -> R | None:
    """The result for the present settings, waiting for it if it is on its way; else None and a button.

    With `unasked`, the first run starts by itself, so that an example's page is never empty. This blocks
    while it waits, so draw the settings first, and reserve a container above them for the panel.
    """
    slot, job = st.empty(), run.current_job(analysis)
    if job is None and run.name in analysis.jobs:
        analysis.jobs[run.name].stop()  # nobody is waiting for it any more
    if job is None and unasked and run.name not in analysis.jobs:
        run.start(analysis)
        job = analysis.jobs[run.name]
    if job and not job.stopped and not job.finished.wait(0.05):
        with slot.container(horizontal=True, vertical_alignment="center"):
            bar = st.progress(0.0)
            st.button("Stop", key=f"stop.{run.name}", on_click=job.stop, icon=":material/stop:")
        # Streamlit can interrupt the script at each update, which keeps the page's controls live.
        while not (job.finished.wait(0.15) or job.stopped):
            text = (
                f"{job.progress:.0%} done"
                if job.progress
                else "Starting. The first run after an install also compiles."
            )
            bar.progress(min(job.progress, 1.0), text)
    if job and job.result is not None:
        slot.empty()
        return job.result

    with slot.container():
        if job and job.error:
            st.warning(plain(job.error), icon=":material/error:")
        with st.container(horizontal=True, vertical_alignment="center"):
            st.button(
                label,
                key=f"run.{run.name}",
                on_click=run.start,
                args=(analysis,),
                type="primary",
                icon=":material/play_arrow:",
            )
            if job and job.stopped:
                st.caption("Stopped. Your settings are kept.")
            elif job is None and run.name in analysis.jobs:
                st.caption("The settings have changed since the last run.")
    return None
