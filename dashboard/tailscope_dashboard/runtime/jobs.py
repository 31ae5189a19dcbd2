"""One long call, from its start to its result."""

import logging
import threading
from collections.abc import Callable
from typing import Any

from tailscope.errors import InputError
from tailscope_dashboard.runtime.cache import size_in_bytes


class _Stopped(Exception):
    pass


class Job:
    """It is watched by a thread of its own, so that it outlives a change of page or a reload."""

    def __init__(self, inputs: str) -> None:
        self.inputs = inputs  # digest of the call
        self.progress = 0.0
        self.interim: Any = None  # a rougher result, while the work goes on or after a stop
        self.result: Any = None
        self.size = 0
        self.error: str | None = None
        self.stopped = False
        self.finished = threading.Event()

    def run(self, work: Callable[[], Any]) -> None:
        try:
            self.keep(work())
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
        self.size = size_in_bytes(result)
        self.result = result
        self.interim = None
        self.finished.set()

    def stop(self) -> None:
        if not self.finished.is_set():
            self.stopped = True

    @property
    def is_running(self) -> bool:
        return not (self.stopped or self.finished.is_set())

    def report(self, done: float) -> None:
        """The call's `progress`."""
        if self.stopped:
            raise _Stopped
        self.progress = done
