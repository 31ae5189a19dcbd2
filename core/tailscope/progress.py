"""How long calls report progress.

A long call takes ``progress`` and calls it with the share of the work done, from 0 to 1, at least
every few tenths of a second. The callback stops the work by raising; the exception reaches the caller.
"""

from collections.abc import Callable

Progress = Callable[[float], None]


def no_progress(done: float) -> None:
    """The default callback."""


def stage(progress: Progress, start: float, end: float) -> Progress:
    """The callback for a step that takes the whole from `start` to `end`."""
    return lambda done: progress(start + done * (end - start))
