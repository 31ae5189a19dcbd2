"""Long runs: they work in the background, can be stopped, and are saved with the analysis."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Generic, TypeVar

from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.runtime.cache import digest
from tailscope_dashboard.runtime.jobs import Job
from tailscope_dashboard.runtime.workers import WORKERS

R = TypeVar("R")


def _in_one_piece(call: partial[R], job: Job) -> R:
    return WORKERS.call(call, job.report)


def _as_saved(result: R, analysis: Analysis, release: str) -> R:
    return result


@dataclass(frozen=True)
class LongRun(Generic[R]):
    """A kind of long run. `name` and the fields of `result_type` are part of the saved format.

    `plan` turns the analysis into a call that takes `progress`. A result counts only while the plan
    gives the call that made it, so it never appears beside other settings. The call goes to a worker
    process if it can be pickled. `conduct` may split it up instead, and give the job interim results.
    """

    name: str
    result_type: type[R]
    plan: Callable[[Analysis], partial[R]]
    conduct: Callable[[partial[R], Job], R] = _in_one_piece
    shared: bool = True  # with other visitors, on a bundled example; not if the call holds other data
    reopened: Callable[[R, Analysis, str], R] = _as_saved  # may mark what an earlier release got wrong

    def current_job(self, analysis: Analysis) -> Job | None:
        job = analysis.jobs.get(self.name)
        return job if job and job.inputs == digest(self.plan(analysis)) else None

    def result(self, analysis: Analysis) -> R | None:
        job = self.current_job(analysis)
        return job.result if job else None

    def start(self, analysis: Analysis) -> None:
        call = self.plan(analysis)
        job = self._replace_job(analysis, call)
        if self.shared and (known := analysis.shared_result(job.inputs)) is not None:
            job.keep(known)
            return

        def work() -> R:
            result = self.conduct(call, job)
            if self.shared:
                analysis.share(job.inputs, result)
            return result

        threading.Thread(target=job.run, args=(work,), daemon=True).start()

    def restore(self, analysis: Analysis, result: R) -> None:
        """Adopt a saved result as that of the analysis's present settings."""
        self._replace_job(analysis, self.plan(analysis)).keep(result)

    def _replace_job(self, analysis: Analysis, call: partial[R]) -> Job:
        if self.name in analysis.jobs:
            analysis.jobs[self.name].stop()
        job = analysis.jobs[self.name] = Job(digest(call))
        return job
