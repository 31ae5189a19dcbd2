"""Tomorrow's run on a page: a new file in, and what changed out."""

import re
from dataclasses import replace
from functools import partial
from weakref import WeakKeyDictionary

import streamlit as st

from tailscope.progress import Progress
from tailscope_dashboard.exports.changes import changes_section
from tailscope_dashboard.exports.rerun import Rerun, output_bytes, run_again
from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.model.runs import LongRun
from tailscope_dashboard.runtime.cache import Described, digest
from tailscope_dashboard.ui import display
from tailscope_dashboard.ui.long_run import run_panel
from tailscope_dashboard.ui.uploads import uploader
from tailscope_dashboard.ui.visitor import workspace

_DOWNLOADS = {".html": "New report", ".xlsx": "New workbook", ".json": "JSON"}
_NEW_FILES: WeakKeyDictionary[Analysis, tuple[str, bytes]] = WeakKeyDictionary()


def _plan(analysis: Analysis) -> partial[Rerun]:
    """The run works on a copy, which later clicks do not reach."""
    jobs = {name: job for name, job in analysis.jobs.items() if name != _RUN.name}
    copy = replace(analysis, choices=dict(analysis.choices), jobs=jobs, topics_seen=set(analysis.topics_seen))
    finished = sorted(job.inputs for job in jobs.values() if job.result is not None)
    settings = digest((analysis.id, copy.choices, sorted(copy.topics_seen), finished))
    # By its settings alone, since an analysis's caches change with every click.
    return partial(_run, Described(copy, settings), *_NEW_FILES[analysis])


def _run(saved: Described, name: str, content: bytes, progress: Progress) -> Rerun:
    return run_again(saved.value, name, content, progress=progress)


_RUN = LongRun("new_data", Rerun, _plan, shared=False)


def rerun_panel(analysis: Analysis) -> None:
    """It waits for the run, so draw it last on its page."""

    def take(name: str, content: bytes) -> None:
        _NEW_FILES[analysis] = name, content
        _RUN.start(analysis)

    help = (
        "The whole record, brought up to date and laid out as before. Your choices are applied to it, and "
        "the long runs are repeated. The present analysis stays as it is."
    )
    uploader("new_data", "Run the same analysis on new data", take, help=help)
    if analysis not in _NEW_FILES:
        return
    rerun = run_panel(_RUN, analysis, display.plain(f"Run on {_NEW_FILES[analysis][0]}"))
    if rerun is None:
        return
    section = changes_section(rerun.changes)
    display.show_finding(section.finding)
    _actions(rerun)
    for table in section.tables:
        display.show_table(table)


def _actions(rerun: Rerun) -> None:
    stem = re.sub(r"\W+", "_", rerun.analysis.source.name.rsplit(".", 1)[0]).strip("_")[:60] or "new_data"
    with st.container(horizontal=True):
        st.button(
            "Continue with the new data",
            type="primary",
            on_click=workspace().open,
            args=(rerun.analysis,),
            help="The present analysis stays one click away, on the Start page.",
        )
        for ending, label in _DOWNLOADS.items():
            st.download_button(
                label,
                partial(output_bytes, rerun.analysis, rerun.changes, ending),
                f"{stem}_report{ending}",
                on_click="ignore",
                icon=":material/download:",
            )
