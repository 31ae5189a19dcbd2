"""Work that is done while no page is running, because a page is likely to need it soon."""

import logging
import queue
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from tailscope.errors import InputError


class SpareTime:
    """One thread takes short steps, the latest first. Until it is started, steps are dropped."""

    def __init__(self) -> None:
        self._steps: queue.LifoQueue[Callable[[], object]] = queue.LifoQueue()
        self._pages: set[object] = set()
        self._quiet_from = float("inf")  # nothing goes before the first page
        self._is_started = False

    def start(self) -> None:
        self._is_started = True
        threading.Thread(target=self._work, daemon=True).start()

    def add(self, *steps: Callable[[], object]) -> None:
        """These go in their own order, and before any added earlier."""
        for step in reversed(steps if self._is_started else ()):
            self._steps.put(step)

    @contextmanager
    def page_running(self, quiet_seconds: float) -> Iterator[None]:
        """No step starts in the block, nor while the browser then draws the page."""
        page = object()
        self._pages.add(page)
        try:
            yield
        finally:
            self._quiet_from = time.monotonic() + quiet_seconds
            self._pages.discard(page)

    def _work(self) -> None:
        while True:
            self._take(self._steps.get())

    def _take(self, step: Callable[[], object]) -> None:
        while self._pages or time.monotonic() < self._quiet_from:
            time.sleep(0.1)
        try:
            with suppress(InputError):  # the page will say so
                step()
        except Exception:
            logging.getLogger(__name__).exception("Work done ahead of time failed")


SPARE_TIME = SpareTime()
