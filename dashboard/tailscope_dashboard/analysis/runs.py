"""Long runs: they work in the background, can be stopped, and are saved with the analysis."""

import logging
import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, Generic, TypeVar

from tailscope.errors import InputError
from tailscope_dashboard.analysis.contents import digest, size_in_bytes
from tailscope_dashboard.analysis.record import Analysis

R = TypeVar("R")


class _Stopped(Exception):
    pass


class Job:
    """One call on a thread of its own, so that it outlives a change of page or a reload."""

    def __init__(self, inputs: str) -> None:
        self.inputs = inputs  # digest of the call
        self.progress = 0.0
        self.result: Any = None
        self.size = 0
        self.error: str | None = None
        self.stopped = False
        self.finished = threading.Event()

    def run(self, call: Callable[..., Any]) -> None:
        try:
            self.keep(call(progress=self._report))
        except _Stopped:
            pass
        except InputError as error:
            self.error = str(error)
        except Exception:
            logging.getLogger(__name__).exception("A long run failed")
            self.error = (
                "The run failed unexpectedly. Your data and choices are kept; the server's log has details."
            )
        finally:
            self.finished.set()

    def keep(self, result: Any) -> None:
        self.result, self.size = result, size_in_bytes(result)
        self.finished.set()

    def stop(self) -> None:
        self.stopped = not self.finished.is_set() or self.stopped

    def _report(self, done: float) -> None:
        if self.stopped:
            raise _Stopped
        self.progress = done


@dataclass(frozen=True)
class LongRun(Generic[R]):
    """A kind of long run. `name` and the fields of `result_type` are part of the saved format.

    `plan` turns the analysis into a call that takes `progress`. A result counts only while the plan
    gives the call that made it, so it never appears beside other settings.
    """

    name: str
    result_type: type[R]
    plan: Callable[[Analysis], partial[R]]

    def current_job(self, analysis: Analysis) -> Job | None:
        job = analysis.jobs.get(self.name)
        return job if job and job.inputs == digest(self.plan(analysis)) else None

    def result(self, analysis: Analysis) -> R | None:
        job = self.current_job(analysis)
        return job.result if job else None

    def start(self, analysis: Analysis) -> None:
        call = self.plan(analysis)
        job = self._replace_job(analysis, call)
        threading.Thread(target=job.run, args=(call,), daemon=True).start()

    def restore(self, analysis: Analysis, result: R) -> None:
        """Adopt a saved result as that of the analysis's present settings."""
        self._replace_job(analysis, self.plan(analysis)).keep(result)

    def _replace_job(self, analysis: Analysis, call: partial[R]) -> Job:
        if self.name in analysis.jobs:
            analysis.jobs[self.name].stop()
        job = analysis.jobs[self.name] = Job(digest(call))
        return job
