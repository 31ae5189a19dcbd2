"""The one file of data in a zip archive or a compressed stream."""

import bz2
import gzip
import io
import lzma
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any
from zipfile import ZIP_DEFLATED, ZIP_STORED, ZipFile, ZipInfo

from tailscope.data.parsing.grid import split_sheet
from tailscope.data.parsing.limits import ACCEPTED, MOST_BYTES, check_unpacked
from tailscope.errors import AmbiguityError, InputError

_STREAMS: dict[bytes, Callable[..., Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_NO_TABLE = re.compile(
    r"/$|^__MACOSX/|(?:^|/)[.~]|\.(?:pdf|html?|xml|rels|md|docx?|pptx?|rtf|png|jpe?g|gif|svg|exe|py|checksum)$",
    re.IGNORECASE,
)
_ABOUT = re.compile(r"read_?me|licen[cs]e|meta_?dat|notes?\b|citation|disclaimer", re.IGNORECASE)
_MOST_OFFERED = 8
_DAMAGED = "The file looks like an archive or a workbook, but it is damaged or has a password. Make it again."


@dataclass(frozen=True)
class Member:
    content: bytes
    name: str = ""
    names: tuple[str, ...] = ()  # where the archive holds several
    sheet: str | None = None  # what was asked for within it


def is_archive(content: bytes) -> bool:
    if content.startswith(_ZIP):
        with _naming_damage():
            return not _is_workbook(ZipFile(io.BytesIO(content)))
    return any(re.match(signature, content) for signature in _STREAMS)


def unpacked(content: bytes, sheet: str | None) -> Member:
    """What is inside has the limit of any other file."""
    with _naming_damage():
        if content.startswith(_ZIP):
            return _zip_member(ZipFile(io.BytesIO(content)), sheet)
        open_stream = next(opener for signature, opener in _STREAMS.items() if re.match(signature, content))
        inside = open_stream(io.BytesIO(content)).read(MOST_BYTES + 1)
    _check_member(len(inside))
    return Member(inside, sheet=sheet)


@contextmanager
def _naming_damage() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # each library meets damage with several kinds of error
        raise InputError(_DAMAGED) from error


def _is_workbook(archive: ZipFile) -> bool:
    if not _WORKBOOK_PARTS & set(archive.namelist()):
        return False
    check_unpacked(sum(member.file_size for member in archive.infolist()))
    return True


def _zip_member(archive: ZipFile, sheet: str | None) -> Member:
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
        return Member(member.read(MOST_BYTES), name, names, sheet)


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
