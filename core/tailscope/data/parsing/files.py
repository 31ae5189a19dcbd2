"""Any source as a grid. The content tells the format; the name is ignored."""

import os
from dataclasses import replace
from pathlib import Path
from typing import IO, Any, TypeAlias

import numpy as np
import pandas as pd

from tailscope.data.parsing.archives import is_archive, unpacked
from tailscope.data.parsing.encodings import decode
from tailscope.data.parsing.frames import frame_grid, parquet_grid
from tailscope.data.parsing.grid import Grid
from tailscope.data.parsing.json_records import json_grid
from tailscope.data.parsing.limits import ACCEPTED, MOST_BYTES, check_bytes
from tailscope.data.parsing.month_rows import month_rows_grid
from tailscope.data.parsing.stacked_tables import one_table
from tailscope.data.parsing.text import text_grid, tidied
from tailscope.data.parsing.workbooks import workbook_grid
from tailscope.errors import InputError

Readable: TypeAlias = str | os.PathLike[str] | bytes | IO[Any] | pd.DataFrame | pd.Series | np.ndarray

_NOT_TABLES = {
    b"%PDF": "a PDF",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"GIF8": "a picture",
    b"{\\rtf": "a text document",
    b"7z\xbc\xaf": "a 7-Zip archive",
    b"Rar!": "a RAR archive",
    b"SQLite format": "a database",
}


def read_grid(
    source: Readable, sheet: str | None, encoding: str | None, delimiter: str | None, header: int | None
) -> Grid:
    if isinstance(source, pd.DataFrame | pd.Series | list) or getattr(source, "ndim", 0) in (1, 2):
        return frame_grid(pd.DataFrame(source))
    content = _content_of(source)
    if isinstance(content, str):
        content, encoding = content.encode("utf-8", "replace"), "utf-8"
    check_bytes(len(content))
    sheet = None if sheet is None else str(sheet)
    if not is_archive(content):
        return _file_grid(content, sheet, encoding, delimiter, header)
    member = unpacked(content, sheet)
    if is_archive(member.content) or member.content[257:262] == b"ustar":
        raise InputError("The archive holds another archive. Unpack it first.")
    try:
        grid = _file_grid(member.content, member.sheet, encoding, delimiter, header)
    except InputError as error:
        raise InputError(f"{member.name or 'What is'} in the archive cannot be read. {error}") from None
    note = f"The file {member.name} was read from the archive." if member.name else "The file was unpacked."
    if member.names:
        return grid.as_sheet(member.name, member.names, note)
    return replace(grid, notes=(note, *grid.notes))


def _file_grid(
    content: bytes, sheet: str | None, encoding: str | None, delimiter: str | None, header: int | None
) -> Grid:
    for signature, kind in _NOT_TABLES.items():
        if content.startswith(signature):
            raise InputError(f"The file is {kind}, not a table. {ACCEPTED}")
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return workbook_grid(content, sheet, header)
    if content.startswith(b"PAR1\x15"):
        return parquet_grid(content)
    text, encoding, notes = decode(content, encoding)
    text = tidied(text)
    grid = json_grid(text, sheet) or month_rows_grid(text)
    if grid is None:
        grid = one_table(text_grid(text, delimiter), sheet, header)
    return replace(grid, encoding=encoding, notes=(*notes, *grid.notes))


def _read_open_file(file: IO[Any]) -> bytes | str:
    """Leaves the file where it was, so that it can be read again with other options."""
    try:
        start = file.tell() if file.seekable() else None
    except (AttributeError, OSError, ValueError):
        start = None
    try:
        content: bytes | str = file.read(MOST_BYTES + 1)
        if start and not content:  # just written, or read to its end by someone else
            file.seek(0)
            content = file.read(MOST_BYTES + 1)
    except (OSError, ValueError) as error:
        raise InputError(
            f"The open file cannot be read: {error}. Open it in binary mode, or pass its path."
        ) from None
    if start is not None:
        file.seek(start)
    return content


def _content_of(source: Any) -> bytes | str:
    if isinstance(source, bytes | bytearray | memoryview):
        return bytes(source)
    if isinstance(source, str) and ("\n" in source or "\r" in source):
        return source
    if hasattr(source, "read"):
        return _read_open_file(source)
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
