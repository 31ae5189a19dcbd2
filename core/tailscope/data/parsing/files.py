"""Any source as a grid. The content tells the format; the name is ignored."""

import bz2
import gzip
import io
import json
import lzma
import os
import re
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, Any, TypeAlias
from zipfile import ZIP_DEFLATED, ZIP_STORED, ZipFile, ZipInfo

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from tailscope.data.parsing import workbook_process
from tailscope.data.parsing.encodings import decode
from tailscope.data.parsing.grid import WITHIN, Grid, split_sheet, transposed, trimmed
from tailscope.data.parsing.json_records import json_grid
from tailscope.data.parsing.limits import ACCEPTED, MOST_BYTES, check_bytes, check_size, check_unpacked
from tailscope.data.parsing.month_rows import month_rows_grid
from tailscope.data.parsing.stacked_tables import one_table
from tailscope.data.parsing.text import text_grid, tidied
from tailscope.data.parsing.workbook_process import cell_text
from tailscope.errors import AmbiguityError, InputError

Readable: TypeAlias = str | os.PathLike[str] | bytes | IO[Any] | pd.DataFrame | pd.Series | np.ndarray

# How files begin.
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
_STREAMS: dict[bytes, Callable[..., Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_WORKBOOK = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # xlsx and ods are zip files; xls is not
_PARQUET = b"PAR1\x15"
_TAR, _TAR_OFFSET = b"ustar", 257
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
# In an archive: folders, hidden files and documents; and files that only describe the data.
_NO_TABLE = re.compile(
    r"/$|^__MACOSX/|(?:^|/)[.~]|\.(?:pdf|html?|xml|rels|md|docx?|pptx?|rtf|png|jpe?g|gif|svg|exe|py|checksum)$",
    re.IGNORECASE,
)
_ABOUT = re.compile(r"read_?me|licen[cs]e|meta_?dat|notes?\b|citation|disclaimer", re.IGNORECASE)
_MOST_OFFERED = 8  # of an archive's files, in one question
_MOST_SECONDS = 300  # for a workbook; a damaged one can keep its reader busy for ever
_UNREADABLE = (
    "The file looks like a workbook, but it is damaged, has a password, or has stray cells far from its "
    "table. Save it again, or export the sheet as CSV."
)
_DAMAGED = "The file looks like an archive or a workbook, but it is damaged or has a password. Make it again."


@dataclass(frozen=True)
class _Member:
    content: bytes
    name: str = ""
    names: tuple[str, ...] = ()  # where the archive holds several
    sheet: str | None = None  # what was asked for within it


def read_grid(
    source: Readable, sheet: str | None, encoding: str | None, delimiter: str | None, header: int | None
) -> Grid:
    if isinstance(source, pd.DataFrame | pd.Series | list) or getattr(source, "ndim", 0) in (1, 2):
        return _frame_grid(pd.DataFrame(source))
    content = _content_of(source)
    if isinstance(content, str):
        content, encoding = content.encode("utf-8", "replace"), "utf-8"
    check_bytes(len(content))
    sheet = None if sheet is None else str(sheet)
    if not _is_archive(content):
        return _file_grid(content, sheet, encoding, delimiter, header)
    member = _unpacked(content, sheet)
    if _is_archive(member.content) or member.content.startswith(_TAR, _TAR_OFFSET):
        raise InputError("The archive holds another archive. Unpack it first.")
    try:
        grid = _file_grid(member.content, member.sheet, encoding, delimiter, header)
    except InputError as error:
        raise InputError(f"{member.name or 'What is'} in the archive cannot be read. {error}") from None
    note = f"The file {member.name} was read from the archive." if member.name else "The file was unpacked."
    if member.names:
        return grid.as_sheet(member.name, member.names, note)
    return replace(grid, notes=(note, *grid.notes))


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


def _file_grid(
    content: bytes, sheet: str | None, encoding: str | None, delimiter: str | None, header: int | None
) -> Grid:
    for signature, kind in _NOT_TABLES.items():
        if content.startswith(signature):
            raise InputError(f"The file is {kind}, not a table. {ACCEPTED}")
    if content.startswith(_WORKBOOK):
        return _workbook_grid(content, sheet, header)
    if content.startswith(_PARQUET):
        return _parquet_grid(content)
    text, encoding, notes = decode(content, encoding)
    text = tidied(text)
    grid = json_grid(text, sheet) or month_rows_grid(text)
    if grid is None:
        grid = one_table(text_grid(text, delimiter), sheet, header)
    return replace(grid, encoding=encoding, notes=(*notes, *grid.notes))


def _workbook_grid(content: bytes, sheet: str | None, header: int | None) -> Grid:
    name, table = (None, None) if sheet is None else sheet.partition(WITHIN)[::2]
    command = [sys.executable, "-P", "-m", workbook_process.__name__, json.dumps(name)]
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    try:
        done = subprocess.run(
            command, input=content, capture_output=True, check=True, timeout=_MOST_SECONDS, env=environment
        )
    except subprocess.SubprocessError as error:
        raise InputError(_UNREADABLE) from error
    answer = json.loads(done.stdout)
    if "error" in answer:
        raise InputError(answer["error"])
    name, names, rows = answer["sheet"], answer["sheets"], answer["rows"]
    others = ", ".join(other for other in names if other != name)
    note = f"The sheet {name} was read" + (f"; the workbook also has {others}." if others else ".")
    grid = Grid(list(map(trimmed, transposed(rows)[0])), np.arange(1, len(rows) + 1))
    return one_table(grid, table or None, header).as_sheet(name, names, note)


def _parquet_grid(content: bytes) -> Grid:
    from pyarrow import parquet

    try:
        file = parquet.ParquetFile(io.BytesIO(content))
        about = file.metadata
        check_size(about.num_rows, about.num_columns)
        check_unpacked(sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups)))
        return _frame_grid(file.read().to_pandas())
    except InputError:
        raise
    except Exception as error:  # damage can surface in Arrow, or in pandas' reading of the metadata
        raise InputError("The file looks like Parquet, but it is damaged. Export it again.") from error


def _frame_grid(frame: pd.DataFrame) -> Grid:
    """An index that is more than the rows' positions becomes the first columns."""
    check_size(*frame.shape)
    if any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index):
        names = [name or "" for name in frame.index.names]
        frame = frame.reset_index(names=[f"\0{name}" for name in names], allow_duplicates=True)
    labels = [" ".join(map(str, name)) if isinstance(name, tuple) else str(name) for name in frame.columns]
    columns = [trimmed(_column_text(column)) for _, column in frame.items()]
    return Grid(columns, np.arange(1, len(frame) + 1), names=[label.strip("\0 ") for label in labels])


def _column_text(column: pd.Series) -> pa.Array:
    if isinstance(column.dtype, pd.DatetimeTZDtype):
        column = column.dt.tz_localize(None)
    if column.dtype.kind in "fiuM":
        text = pa.chunked_array([pa.array(column)]).combine_chunks().cast(pa.string())
        if column.dtype.kind == "f":  # as `cell_text` does for one cell
            text = pc.replace_substring_regex(text, r"\.\d+$", r"\0e0")
        return text.fill_null("")
    return pa.array(
        ["" if gap else cell_text(x) for x, gap in zip(column, column.isna(), strict=True)],
        pa.string(),
    )


def _is_archive(content: bytes) -> bool:
    if content.startswith(_ZIP):
        with _naming_damage():
            return not _is_workbook(ZipFile(io.BytesIO(content)))
    return any(re.match(signature, content) for signature in _STREAMS)


def _unpacked(content: bytes, sheet: str | None) -> _Member:
    """What is inside has the limit of any other file."""
    with _naming_damage():
        if content.startswith(_ZIP):
            return _zip_member(ZipFile(io.BytesIO(content)), sheet)
        open_stream = next(opener for signature, opener in _STREAMS.items() if re.match(signature, content))
        inside = open_stream(io.BytesIO(content)).read(MOST_BYTES + 1)
    _check_member(len(inside))
    return _Member(inside, sheet=sheet)


def _is_workbook(archive: ZipFile) -> bool:
    if not _WORKBOOK_PARTS & set(archive.namelist()):
        return False
    check_unpacked(sum(member.file_size for member in archive.infolist()))
    return True


def _zip_member(archive: ZipFile, sheet: str | None) -> _Member:
    tables = _likely_tables(archive)
    names = tuple(tables) if len(tables) > 1 else ()
    name = next(iter(tables))
    if names and sheet is None:
        more = f" and {len(names) - _MOST_OFFERED:,} more" if len(names) > _MOST_OFFERED else ""
        raise AmbiguityError(
            f"The archive holds several files: {', '.join(names[:_MOST_OFFERED])}{more}.",
            {f"Read {name}": {"sheet": name} for name in names[:_MOST_OFFERED]},
        )
    if names and sheet is not None:
        name, sheet = split_sheet(sheet, names)
    _check_member(tables[name].file_size)
    if tables[name].compress_type not in (ZIP_STORED, ZIP_DEFLATED):  # zipfile cannot bound the others
        raise InputError("The archive is packed in an unusual way. Unpack it first.")
    with archive.open(tables[name]) as member:
        return _Member(member.read(MOST_BYTES), name, names, sheet)


def _likely_tables(archive: ZipFile) -> dict[str, ZipInfo]:
    """The largest first."""
    members = [each for each in archive.infolist() if each.file_size and not _NO_TABLE.search(each.filename)]
    if not members:
        raise InputError(f"The file is a zip archive or a document that holds no table. {ACCEPTED}")
    members = [each for each in members if not _ABOUT.search(each.filename)] or members
    return {each.filename: each for each in sorted(members, key=lambda each: -each.file_size)}


def _check_member(size: int) -> None:
    if size > MOST_BYTES:
        raise InputError(
            f"The archive unpacks to more than the limit of {MOST_BYTES // 2**20} MB. "
            "Unpack it, and keep only the columns and years you need."
        )


@contextmanager
def _naming_damage() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # each library meets damage with several kinds of error
        raise InputError(_DAMAGED) from error
