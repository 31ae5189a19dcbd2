"""The program that a worker runs: it takes calls from its server, one at a time, and ends when that does.

A message is a kind and a pickled content. The pipes join the two processes only, and lead nowhere else.
"""

import os
import pickle
import queue
import signal
import threading
import time
import traceback
from typing import IO, Any

from tailscope.errors import InputError
from tailscope_dashboard.runtime.priority import lower_process

CALL, STOP = "call", "stop"  # from the server
PROGRESS, RESULT, REFUSED, FAILED, UNPORTABLE = "progress", "result", "refused", "failed", "unportable"
_SECONDS_BETWEEN_REPORTS = 0.1


class _Stopped(Exception):
    pass


def send(pipe: IO[bytes], kind: str, content: bytes = b"") -> None:
    pickle.dump((kind, content), pipe, pickle.HIGHEST_PROTOCOL)
    pipe.flush()


def receive(pipe: IO[bytes]) -> tuple[str, bytes]:
    return pickle.load(pipe)


def packed(value: Any) -> bytes | None:
    """None for what cannot leave its process, such as a lock or a local function."""
    try:
        return pickle.dumps(value, pickle.HIGHEST_PROTOCOL)
    except (pickle.PicklingError, TypeError, AttributeError):
        return None


def _listen(requests: IO[bytes], calls: queue.SimpleQueue[bytes], stop: threading.Event) -> None:
    try:
        while True:
            kind, content = receive(requests)
            if kind == STOP:
                stop.set()
            else:
                stop.clear()
                calls.put(content)
    finally:
        os._exit(0)  # the server has gone, so nobody waits for the work in hand


def _answer(call: bytes, replies: IO[bytes], stop: threading.Event) -> tuple[str, bytes]:
    reported = 0.0

    def progress(done: float) -> None:
        nonlocal reported
        if stop.is_set():
            raise _Stopped
        if time.monotonic() - reported > _SECONDS_BETWEEN_REPORTS:
            reported = time.monotonic()
            send(replies, PROGRESS, pickle.dumps(float(done)))

    try:
        result = pickle.loads(call)(progress=progress)
        getattr(result, "warnings", None)  # they can be costly, and a result keeps them once they are read
    except InputError as error:
        return REFUSED, str(error).encode()
    except Exception:
        return FAILED, traceback.format_exc().encode()
    content = packed(result)
    return (UNPORTABLE, b"") if content is None else (RESULT, content)


def _take_pipes() -> tuple[IO[bytes], IO[bytes]]:
    """Keep the pipes from any library that reads or prints."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, 0)
    os.dup2(nowhere, 1)
    return requests, replies


def serve() -> None:
    lower_process()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C is for the server
    requests, replies = _take_pipes()
    calls: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    stop = threading.Event()
    threading.Thread(target=_listen, args=(requests, calls, stop), daemon=True).start()
    while True:
        send(replies, *_answer(calls.get(), replies, stop))


if __name__ == "__main__":
    serve()
