"""Excel and OpenDocument workbooks as grids."""

import io
import json
import os
import subprocess
import sys
from zipfile import ZipFile

import numpy as np

from tailscope.data.parsing import workbook_process
from tailscope.data.parsing.grid import Grid, transposed, trimmed
from tailscope.data.parsing.limits import ACCEPTED, check_unpacked
from tailscope.errors import InputError

_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_MOST_SECONDS = 300
_UNREADABLE = (
    "The file looks like a workbook, but it is damaged, has a password, or has stray cells far from its "
    "table. Save it again, or export the sheet as CSV."
)


def workbook_grid(content: bytes, sheet: str | None) -> Grid:
    if content.startswith(b"PK"):
        _check_archive(content)
    command = [sys.executable, "-P", "-m", workbook_process.__name__, json.dumps(sheet)]
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    try:
        done = subprocess.run(
            command, input=content, capture_output=True, check=True, timeout=_MOST_SECONDS, env=environment
        )
    except subprocess.SubprocessError as error:
        raise InputError(_UNREADABLE) from error
    found = json.loads(done.stdout)
    if "error" in found:
        raise InputError(found["error"])
    others = ", ".join(name for name in found["sheets"] if name != found["sheet"])
    note = f"The sheet {found['sheet']} was read" + (f"; the workbook also has {others}." if others else ".")
    columns, lines = list(map(trimmed, transposed(found["rows"])[0])), np.arange(1, len(found["rows"]) + 1)
    return Grid(columns, lines, (note,), sheet=found["sheet"], sheets=tuple(found["sheets"]))


def _check_archive(content: bytes) -> None:
    try:
        members = ZipFile(io.BytesIO(content)).infolist()
    except Exception as error:  # zipfile meets damage with several kinds of error
        raise InputError(_UNREADABLE) from error
    if not _WORKBOOK_PARTS & {member.filename for member in members}:
        raise InputError(f"The file is a zip archive or a document, not a table. Unpack it first. {ACCEPTED}")
    check_unpacked(sum(member.file_size for member in members))
