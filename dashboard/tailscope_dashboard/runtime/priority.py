"""Lets long work give way to clicks. The step down is small, so that a busy machine still finishes it."""

import ctypes
import os
import sys
import threading
from contextlib import suppress

NICENESS = 7
_WINDOWS_PROCESS_BELOW_NORMAL = 0x4000
_WINDOWS_THREAD_BELOW_NORMAL = -1
_MACOS_UTILITY_CLASS = 0x11


def lower_process() -> None:
    """Call it before any thread starts: on Linux each has a priority of its own, which it inherits."""
    with suppress(OSError):
        if sys.platform == "win32":
            windows = ctypes.windll.kernel32
            windows.SetPriorityClass(
                ctypes.c_void_p(windows.GetCurrentProcess()), _WINDOWS_PROCESS_BELOW_NORMAL
            )
        else:
            _be_nice(0)


def lower_thread() -> None:
    """For the rest of the thread's life. Except on Windows, the threads that it starts follow it."""
    with suppress(OSError):
        if sys.platform == "win32":
            windows = ctypes.windll.kernel32
            windows.SetThreadPriority(
                ctypes.c_void_p(windows.GetCurrentThread()), _WINDOWS_THREAD_BELOW_NORMAL
            )
        elif sys.platform == "darwin":
            ctypes.CDLL(None).pthread_set_qos_class_self_np(_MACOS_UTILITY_CLASS, 0)
        elif sys.platform == "linux":
            _be_nice(threading.get_native_id())


def _be_nice(who: int) -> None:
    os.setpriority(os.PRIO_PROCESS, who, max(os.getpriority(os.PRIO_PROCESS, who), NICENESS))
