"""Any source as a grid. The content tells the format; the name is ignored."""

import os
from pathlib import Path
from typing import IO, Any, TypeAlias

import numpy as np
import pandas as pd

from tailscope.data.parsing.frames import frame_grid, parquet_grid
from tailscope.data.parsing.grid import Grid
from tailscope.data.parsing.limits import ACCEPTED, MOST_BYTES, check_bytes
from tailscope.data.parsing.text import text_grid
from tailscope.data.parsing.workbooks import workbook_grid
from tailscope.errors import InputError

Readable: TypeAlias = "str | os.PathLike[str] | bytes | IO[Any] | pd.DataFrame | pd.Series | np.ndarray"

_NOT_TABLES = {
    b"%PDF": "a PDF",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"GIF8": "a picture",
    b"{\\rtf": "a text document",
    b"\x1f\x8b": "a gzip archive",
    b"7z\xbc\xaf": "a 7-Zip archive",
    b"Rar!": "a RAR archive",
    b"SQLite format": "a database",
}


def read_grid(source: Readable, sheet: str | None, encoding: str | None, delimiter: str | None) -> Grid:
    if isinstance(source, pd.DataFrame | pd.Series | list) or getattr(source, "ndim", 0) in (1, 2):
        return frame_grid(pd.DataFrame(source))
    content = _content_of(source)
    if isinstance(content, str):
        content, encoding = content.encode("utf-8", "replace"), "utf-8"
    check_bytes(len(content))
    for signature, kind in _NOT_TABLES.items():
        if content.startswith(signature):
            raise InputError(f"The file is {kind}, not a table. {ACCEPTED}")
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return workbook_grid(content, sheet)
    if content.startswith(b"PAR1\x15"):
        return parquet_grid(content)
    return text_grid(content, encoding, delimiter)


def _content_of(source: Any) -> bytes | str:
    if isinstance(source, bytes | bytearray | memoryview):
        return bytes(source)
    if isinstance(source, str) and ("\n" in source or "\r" in source):
        return source
    if hasattr(source, "read"):
        return source.read(MOST_BYTES + 1)
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"A {type(source).__name__} cannot be read. Pass a path, bytes, an open file, pasted lines "
            "or a table of numbers."
        )
    try:
        check_bytes(Path(source).stat().st_size)
        return Path(source).read_bytes()
    except OSError as error:
        raise InputError(f"Cannot open {source}: {error.strerror}. Check the path.") from None
