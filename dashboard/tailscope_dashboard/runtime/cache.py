"""Results kept by the digest of the call that made them.

Streamlit's own cache hashes only a sample of a large frame, and so can serve another data set's result.
"""

import dataclasses
import datetime
import hashlib
import sys
import threading
from collections import OrderedDict
from collections.abc import Iterator, Mapping
from functools import partial
from types import FunctionType, MethodType, NoneType
from typing import Any

import numpy as np
import pandas as pd
from xxhash import xxh3_128_digest

_MOST_BYTES = 200_000_000
# The `repr` of these holds all of their content. That of a long container, for one, leaves out the middle.
_WRITTEN_IN_FULL = (
    NoneType,
    int,
    float,
    str,
    np.generic,
    datetime.date,
    datetime.timedelta,
    pd.Period,
    range,
    type,
    pd.RangeIndex,
    type(pd.NA),
)


@dataclasses.dataclass(frozen=True)
class Described:
    """A value that `digest` cannot see into, with the `description` that it is to go by instead."""

    value: Any
    description: str


def digest(value: Any) -> str:
    """A fingerprint that covers every number and label in `value`, and their order.

    Raises TypeError for a type whose content it cannot see, since two such values would share a result.
    """
    state = hashlib.sha256()
    for leaf in _leaves(value):
        state.update(_as_bytes(leaf))
        state.update(b"\0")
    return state.hexdigest()


def size_in_bytes(value: Any) -> int:
    """Roughly the memory that `value` holds."""
    return sum(len(x) if isinstance(x, bytes | str) else getattr(x, "nbytes", 32) for x in _leaves(value))


def _as_bytes(leaf: Any) -> bytes:
    if isinstance(leaf, _WRITTEN_IN_FULL):
        return repr(leaf).encode()
    if isinstance(leaf, bytes):
        return leaf
    if isinstance(leaf, pd.Index | pd.Series):
        values = (
            leaf
            if isinstance(leaf.dtype, np.dtype) and not _is_text(leaf)
            else pd.util.hash_pandas_object(leaf, index=False)
        )
        return str(leaf.dtype).encode() + _as_bytes(values.to_numpy())
    if type(leaf) is not np.ndarray:  # a subclass, such as a masked array, holds more than its numbers
        raise TypeError(
            f"A {type(leaf).__qualname__} cannot be part of a cached call, since its content cannot be seen. "
            "Pass arrays, pandas objects, plain values or dataclasses of them."
        )
    if leaf.dtype == object:
        return f"{leaf.shape}{digest(leaf.ravel().tolist())}".encode()
    # A page digests a million rows a dozen times, which SHA-256 would make felt.
    return f"{leaf.dtype}{leaf.shape}".encode() + xxh3_128_digest(leaf.ravel().view(np.uint8).data)


def _is_text(values: pd.Index | pd.Series) -> bool:
    """pandas hashes a million labels quickly, but would hash any other object by its `str`."""
    return values.dtype == object and pd.api.types.infer_dtype(values) == "string"


def _leaves(value: Any) -> Iterator[Any]:
    parts = _parts(value)
    if parts is None:
        yield value
        return
    yield len(parts)
    for part in parts:
        yield from _leaves(part)
    if isinstance(value, pd.Series):
        yield value


def _parts(value: Any) -> Any:
    """What a container holds, or None for anything else. Of a Series, all but its own values."""
    if isinstance(value, list | tuple):
        return value
    if isinstance(value, pd.Series):
        return value.name, value.index, value.attrs
    if isinstance(value, pd.DataFrame):
        return value.index, value.attrs, *((name, pd.Index(column)) for name, column in value.items())
    if isinstance(value, Mapping):
        return value.items()
    if isinstance(value, set | frozenset):
        return sorted(value, key=repr)
    if isinstance(value, partial):
        return value.func, value.args, value.keywords
    if isinstance(value, MethodType):
        return value.__func__, value.__self__
    if isinstance(value, FunctionType):
        return _of_function(value)
    if isinstance(value, str) and hasattr(value, "__dict__"):  # such as a warning with its code
        return str(value), vars(value)
    if isinstance(value, Described):
        return (value.description,)
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return type(value), *(getattr(value, field.name) for field in dataclasses.fields(value))
    if callable(value) and _is_found_by_name(value):  # NumPy's functions, and others that are compiled
        return value.__module__, value.__name__
    return None


def _is_found_by_name(function: Any) -> bool:
    module = sys.modules.get(getattr(function, "__module__", ""))
    return getattr(module, getattr(function, "__name__", ""), None) is function


def _of_function(function: FunctionType) -> tuple[Any, ...]:
    """Where it is defined. One made inside another function also differs by the values that it has taken."""
    code = function.__code__
    place = code.co_filename, code.co_firstlineno, function.__qualname__
    if "<" not in function.__qualname__:  # as in "<locals>" and "<lambda>"
        return place
    taken = [cell.cell_contents for cell in function.__closure__ or ()]
    return (
        place,
        code.co_code,
        repr(code.co_consts),
        code.co_names,
        function.__defaults__,
        function.__kwdefaults__,
        taken,
    )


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
