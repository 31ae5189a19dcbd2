"""Results kept by the digest of the call that made them."""

import threading
from collections import OrderedDict
from typing import Any

from tailscope_dashboard.analysis.contents import size_in_bytes

_MOST_BYTES = 200_000_000


class ResultCache:
    """The least recently used results give way when it is full."""

    def __init__(self, most_results: int = 300) -> None:
        self.size_in_bytes = 0
        self._most_results = most_results
        self._entries: OrderedDict[str, tuple[Any, int]] = OrderedDict()
        self._lock = threading.Lock()

    def get(self, key: str, default: Any = None) -> Any:
        with self._lock:
            if key not in self._entries:
                return default
            self._entries.move_to_end(key)
            return self._entries[key][0]

    def put(self, key: str, result: Any) -> None:
        size = size_in_bytes(result)
        with self._lock:
            _, replaced = self._entries.pop(key, (None, 0))
            self._entries[key] = result, size
            self.size_in_bytes += size - replaced
            while len(self._entries) > 1 and self._is_full():
                _, (_, dropped) = self._entries.popitem(last=False)
                self.size_in_bytes -= dropped

    def _is_full(self) -> bool:
        return len(self._entries) > self._most_results or self.size_in_bytes > _MOST_BYTES


# Every visitor draws on this one, so it holds results for the bundled examples only.
EXAMPLE_RESULTS = ResultCache(most_results=2000)
