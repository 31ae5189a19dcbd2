"""Files on their way in. They belong to the visitor and not to a page, so a change of page loses none."""

import threading
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field

SAVED_EXTENSION = ".tailscope"
MOST_DATA_MEGABYTES = 200
MOST_SAVED_MEGABYTES = 1000

Take = Callable[[str, bytes], object]  # what to do with a file's name and content


@dataclass(eq=False)
class Upload:
    control: str
    name: str
    content: bytes | None = field(default=None, repr=False)  # stays None if the transfer fails
    ended: threading.Event = field(default_factory=threading.Event)


@dataclass(eq=False)
class Uploads:
    waiting: deque[Upload] = field(default_factory=deque)
    controls: dict[str, Take] = field(default_factory=dict)  # those drawn for the present analysis
    received: deque[str] = field(default_factory=lambda: deque(maxlen=8))  # the browser's ids, for a reload


def most_megabytes(name: str) -> int:
    return MOST_SAVED_MEGABYTES if name.endswith(SAVED_EXTENSION) else MOST_DATA_MEGABYTES
