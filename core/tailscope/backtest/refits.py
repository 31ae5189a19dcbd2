"""Fits a model to many windows: from warm starts, and on several cores where that pays."""

import os
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace

from tailscope.backtest.fitted import Fitted, Model, Settings, Window
from tailscope.errors import InputError
from tailscope.progress import Progress

# Each run of refits starts cold, so that a poor local optimum is not handed on for ever. The runs are the
# same whatever follows them and however many cores there are, and so are the results.
RUN = 25
# On shorter windows Python's own share of the work is too large, and threads only get in each other's way.
_THREADED_FROM = 4000
_MOST_THREADS = 4  # more would gain little, and crowd out other work
_PROGRESS_EVERY = 0.2  # seconds, and so about the longest wait for a stop to be noticed


def refits(
    model: Model, windows: list[Window], settings: Settings, progress: Progress
) -> Iterator[Fitted | str]:
    """Each window's fit in order, or the reason why it failed."""
    stopped = threading.Event()
    done = [False] * len(windows)

    def run(first: int) -> list[Fitted | str]:
        fits: list[Fitted | str] = []
        warm = settings
        for position in range(first, min(first + RUN, len(windows))):
            if stopped.is_set():
                break
            try:
                fits.append(fitted := model.fit(windows[position], warm))
                warm = replace(settings, starts=fitted.optima)
            except InputError as error:
                fits.append(str(error))
            done[position] = True
        return fits

    threads = min(os.cpu_count() or 1, _MOST_THREADS) if windows[-1].losses.size >= _THREADED_FROM else 1
    firsts = range(0, len(windows), RUN)
    with ThreadPoolExecutor(threads) as pool:
        try:
            for wave in range(0, len(firsts), 2 * threads):  # in waves, which bounds the memory held
                futures = [pool.submit(run, first) for first in firsts[wave : wave + 2 * threads]]
                while wait(futures, timeout=_PROGRESS_EVERY).not_done:
                    progress(sum(done) / len(windows))
                progress(min((wave + 2 * threads) * RUN / len(windows), 1.0))
                for future in futures:
                    yield from future.result()
        finally:
            stopped.set()
