"""The digest and the size of nested data.

Streamlit's own cache hashes only a sample of a large frame, and so can serve another data set's result.
"""

import dataclasses
import hashlib
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from xxhash import xxh3_128_digest


def digest(value: Any) -> str:
    """A fingerprint that covers every number and label in `value`."""
    state = hashlib.sha256()
    for leaf in _leaves(value):
        state.update(_as_bytes(leaf))
        state.update(b"\0")
    return state.hexdigest()


def _as_bytes(leaf: Any) -> bytes:
    if isinstance(leaf, pd.Index | pd.Series) and not isinstance(leaf, pd.RangeIndex):
        is_plain = isinstance(leaf.dtype, np.dtype) and leaf.dtype != object
        leaf = leaf.to_numpy() if is_plain else pd.util.hash_pandas_object(leaf, index=False).to_numpy()
    if not isinstance(leaf, np.ndarray):
        return leaf if isinstance(leaf, bytes) else repr(leaf).encode()
    if leaf.dtype == object:
        return repr(leaf.tolist()).encode()
    # A page digests a million rows a dozen times, which SHA-256 would make felt.
    return f"{leaf.dtype}{leaf.shape}".encode() + xxh3_128_digest(leaf.ravel().view(np.uint8).data)


def size_in_bytes(value: Any) -> int:
    """Roughly the memory that `value` holds."""
    return sum(len(x) if isinstance(x, bytes | str) else getattr(x, "nbytes", 32) for x in _leaves(value))


def _leaves(value: Any) -> Iterator[Any]:
    parts: Any
    if isinstance(value, pd.Series):
        yield from (value.name, value.index, value, repr(value.attrs))
        return
    if isinstance(value, pd.DataFrame):
        parts = [value.index, *((name, pd.Index(column)) for name, column in value.items())]
    elif isinstance(value, partial):
        parts = [value.func, value.args, value.keywords]
    elif isinstance(value, Mapping):
        parts = value.items()
    elif isinstance(value, list | tuple):
        parts = value
    elif dataclasses.is_dataclass(value) and not isinstance(value, type):
        parts = [type(value), *(getattr(value, field.name) for field in dataclasses.fields(value))]
    else:
        yield value
        return
    yield len(parts)
    for part in parts:
        yield from _leaves(part)
