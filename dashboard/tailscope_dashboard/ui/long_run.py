"""The button, progress bar and stop button of a long run."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, TypeVar

import streamlit as st

from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.model.runs import LongRun
from tailscope_dashboard.runtime.jobs import Job
from tailscope_dashboard.ui.controls import note_delivery
from tailscope_dashboard.ui.display import plain

if TYPE_CHECKING:
    from streamlit.delta_generator import DeltaGenerator

R = TypeVar("R")

_SECONDS_BETWEEN_LOOKS = 0.1


def run_panel(run: LongRun[R], analysis: Analysis, label: str, *, unasked: bool = False) -> R | None:
    """The result for the present settings, waiting for it if it is on its way; else None and a button.

    With `unasked`, the first run starts by itself, so that an example's page is never empty. This blocks
    while it waits, so draw the settings first, and reserve a container above them for the panel.
    """
    slot = st.empty()
    job = _job_to_show(run, analysis, unasked)
    if job and job.is_running:
        _wait(job, _progress_bar(slot, run, job), job.interim)
    if job and job.result is not None:
        slot.empty()
        return job.result
    _offer_to_run(slot, run, analysis, job, label)
    return None


@contextmanager
def refining_panel(run: LongRun[R], analysis: Analysis, label: str, *, unasked: bool) -> Iterator[R | None]:
    """Give the block the best result so far. After it, wait for a better one and run the page again."""
    slot = st.empty()
    job = _job_to_show(run, analysis, unasked)
    if job and job.is_running:
        bar = _progress_bar(slot, run, job)
        if job.interim is None:
            _wait(job, bar, None)
        if job.is_running:
            shown = job.interim
            yield shown or job.result
            _wait(job, bar, shown)
            note_delivery()
            st.rerun()
        slot.empty()
    if job is None or job.result is None:
        _offer_to_run(slot, run, analysis, job, label)
    yield (job.result or job.interim) if job else None


def _job_to_show(run: LongRun[Any], analysis: Analysis, unasked: bool) -> Job | None:
    job = run.current_job(analysis)
    if job is None and run.name in analysis.jobs:
        analysis.jobs[run.name].stop()  # nobody is waiting for it any more
    elif job is None and unasked:
        run.start(analysis)
        job = analysis.jobs[run.name]
    if job and job.is_running and job.interim is None:
        job.finished.wait(0.05)  # spares a short run its bar
    return job


def _progress_bar(slot: DeltaGenerator, run: LongRun[Any], job: Job) -> DeltaGenerator:
    with slot.container(horizontal=True, vertical_alignment="center"):
        bar = st.progress(min(job.progress, 1.0), _progress_text(job))
        st.button("Stop", key=f"stop.{run.name}", on_click=job.stop, icon=":material/stop:")
    return bar


def _progress_text(job: Job) -> str:
    return (
        f"{job.progress:.0%} done"
        if job.progress
        else "Starting. The first run after an install also compiles."
    )


def _wait(job: Job, bar: DeltaGenerator, shown: Any) -> None:
    """Until the job ends or has more than is `shown`. Streamlit can interrupt the script at each update."""
    while not job.finished.wait(_SECONDS_BETWEEN_LOOKS) and not job.stopped and job.interim is shown:
        bar.progress(min(job.progress, 1.0), _progress_text(job))


def _offer_to_run(
    slot: DeltaGenerator, run: LongRun[Any], analysis: Analysis, job: Job | None, label: str
) -> None:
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
