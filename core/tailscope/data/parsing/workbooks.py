"""Excel and OpenDocument workbooks as grids."""

import json
import os
import subprocess
import sys

import numpy as np

from tailscope.data.parsing import workbook_process
from tailscope.data.parsing.grid import WITHIN, Grid, transposed, trimmed
from tailscope.data.parsing.stacked_tables import one_table
from tailscope.errors import InputError

_MOST_SECONDS = 300
_UNREADABLE = (
    "The file looks like a workbook, but it is damaged, has a password, or has stray cells far from its "
    "table. Save it again, or export the sheet as CSV."
)


def workbook_grid(content: bytes, sheet: str | None, header: int | None) -> Grid:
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
