"""Processes that do the long work at a low priority.

A thread would share the interpreter lock with the pages, and each click would wait for it again and again.
Until a worker is ready, and where none was started, the work stays on the caller's thread.
"""

import logging
import os
import pickle
import queue
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

from tailscope.errors import InputError
from tailscope.progress import Progress, no_progress
from tailscope_dashboard.runtime import worker_process as protocol
from tailscope_dashboard.runtime.priority import lower_thread

R = TypeVar("R")

KEPT = min(os.cpu_count() or 1, 2)  # each holds about 300 MB
_MOST = 6
_PATIENCE = 1.5  # seconds in the queue, after which a call gets a worker of its own


class _Unportable(Exception):
    pass


class _Worker:
    def __init__(self) -> None:
        command = [sys.executable, "-P", "-m", protocol.__name__]
        # Left to itself, OpenBLAS keeps every core spinning between small matrix products.
        settings = {"OPENBLAS_THREAD_TIMEOUT": "4", "OMP_WAIT_POLICY": "PASSIVE", **os.environ}
        self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=settings)
        self.is_sound = True

    def run(self, call: bytes, progress: Progress) -> Any:
        try:
            kind, content = self._exchange(call, progress)
        except (EOFError, OSError, pickle.UnpicklingError):
            self.is_sound = False
            raise InputError(
                "The run ended without warning, most likely for lack of memory. Try again with less work."
            ) from None
        if kind == protocol.RESULT:
            return pickle.loads(content)
        if kind == protocol.UNPORTABLE:
            raise _Unportable
        raise (InputError if kind == protocol.REFUSED else RuntimeError)(content.decode())

    def _exchange(self, call: bytes, progress: Progress) -> tuple[str, bytes]:
        requests, replies = self.process.stdin, self.process.stdout
        assert requests is not None and replies is not None
        protocol.send(requests, protocol.CALL, call)
        while (reply := protocol.receive(replies))[0] == protocol.PROGRESS:
            try:
                progress(pickle.loads(reply[1]))
            except BaseException:
                protocol.send(requests, protocol.STOP)
                while protocol.receive(replies)[0] == protocol.PROGRESS:
                    pass
                raise
        return reply

    def end(self) -> None:
        self.process.kill()
        with suppress(OSError):
            self.process.communicate()


class Workers:
    """A few workers that stay, and more while calls are queuing. The first to ask is the first served."""

    def __init__(self, kept: int = KEPT) -> None:
        self._kept = kept
        self._lock = threading.Lock()
        self._all: set[_Worker] = set()
        self._idle: list[_Worker] = []
        self._queue: deque[queue.SimpleQueue[_Worker]] = deque()
        self._rehearsal: Callable[[], object] | None = None  # None while closed
        self.ready = threading.Event()

    def start(self, rehearsal: Callable[[], object]) -> threading.Thread:
        """Each kept worker first runs `rehearsal`, a module-level function that loads what calls need.

        The thread that is returned ends once they all have.
        """
        self._rehearsal = rehearsal
        hiring = threading.Thread(target=self._hire_kept, daemon=True)
        hiring.start()
        return hiring

    def close(self) -> None:
        with self._lock:
            self._rehearsal = None
            self.ready.clear()
            workers, self._all, self._idle = self._all, set(), []
        for worker in workers:
            worker.process.kill()

    @property
    def process_ids(self) -> list[int]:
        with self._lock:
            return [worker.process.pid for worker in self._all]

    def call(self, work: Callable[..., R], progress: Progress = no_progress) -> R:
        """Return `work(progress=...)`. It may lower the priority of the calling thread for good."""
        if self.ready.is_set() and (call := protocol.packed(work)):
            worker = self._lease(progress)
            try:
                with suppress(_Unportable):
                    return worker.run(call, progress)
            finally:
                self._release(worker)
        lower_thread()
        return work(progress=progress)

    def _hire_kept(self) -> None:
        for _ in range(self._kept):  # in turn, so that only the first compiles
            self._hire(rehearses=True)

    def _hire(self, rehearses: bool) -> None:
        with self._lock:
            if self._rehearsal is None or len(self._all) >= _MOST:
                return
            first_call = partial(_rehearse, self._rehearsal if rehearses else None)
            worker = _Worker()
            self._all.add(worker)
        try:
            worker.run(pickle.dumps(first_call), no_progress)
        except (InputError, RuntimeError):
            if self._rehearsal is not None:
                logging.getLogger(__name__).exception("A worker's rehearsal failed")
        if worker.is_sound:
            self._release(worker)
            if self._rehearsal is not None:
                self.ready.set()
        else:
            self._dismiss(worker)

    def _lease(self, progress: Progress) -> _Worker:
        turn: queue.SimpleQueue[_Worker] = queue.SimpleQueue()
        with self._lock:
            if self._idle:
                return self._idle.pop()
            self._queue.append(turn)
        hiring = None
        try:
            while True:
                with suppress(queue.Empty):
                    return turn.get(timeout=_PATIENCE)
                progress(0.0)  # which stops the wait by raising
                if hiring is None or not hiring.is_alive():
                    hiring = threading.Thread(target=self._hire, args=(False,), daemon=True)
                    hiring.start()
        except BaseException:
            self._leave_queue(turn)
            raise

    def _leave_queue(self, turn: queue.SimpleQueue[_Worker]) -> None:
        with self._lock:
            if turn in self._queue:
                self._queue.remove(turn)
                return
        self._release(turn.get())

    def _release(self, worker: _Worker) -> None:
        with self._lock:
            if worker.is_sound and self._queue:
                self._queue.popleft().put(worker)
                return
            if worker.is_sound and worker in self._all and len(self._idle) < self._kept:
                self._idle.append(worker)
                return
        self._dismiss(worker)

    def _dismiss(self, worker: _Worker) -> None:
        with self._lock:
            self._all.discard(worker)
        worker.end()


def _rehearse(rehearsal: Callable[[], object] | None, progress: Progress) -> None:
    if rehearsal:
        rehearsal()


WORKERS = Workers()
