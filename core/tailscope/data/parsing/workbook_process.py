"""Reads one sheet in a process of its own: a damaged workbook can abort the process that opens it.

The workbook comes on standard input and the sheet's name, or null, as a JSON argument. JSON goes back.
"""

import io
import json
import re
import sys
from contextlib import suppress
from typing import Any

from tailscope.data.parsing.limits import check_size
from tailscope.errors import InputError

_MOST_MEMORY = 6 * 2**30  # a sheet is loaded as a full rectangle, however far off its last cell lies
_TOP = 60  # rows that show whether a sheet holds numbers
_NUMERIC_ONE_IN = 3  # more than one in so many must, which leaves room for titles and notes


def cell_text(cell: Any) -> str:
    """A fraction gets an exponent, as in 1.234e0, which no rule about decimal marks can misread."""
    if not isinstance(cell, float):
        return str(cell)
    text = repr(float(cell))
    return text[:-2] if text.endswith(".0") else text if "e" in text or "n" in text else f"{text}e0"


def _read(content: bytes, sheet: str | None) -> dict[str, Any]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    worksheets = [each for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
    names = [each.name for each in worksheets]
    if sheet is not None and sheet not in names:
        raise InputError(f"There is no sheet {sheet!r}. Choose from {', '.join(map(repr, names))}.")
    visible = [each.name for each in worksheets if each.visible == SheetVisibleEnum.Visible] or names
    chosen = max(map(book.get_sheet_by_name, visible if sheet is None else [sheet]), key=_likeliness)
    if chosen.end is None:
        raise InputError(f"The sheet {chosen.name} is empty. Choose another sheet or file.")
    check_size(chosen.end[0] + 1, chosen.end[1] + 1)
    rows = [list(map(cell_text, row)) for row in chosen.to_python(skip_empty_area=False)]
    return {"sheet": chosen.name, "sheets": names, "rows": rows}


def _likeliness(sheet: Any) -> tuple[bool, int]:
    """The longest sheet with numbers in it is taken to hold the data."""
    top = sheet.to_python(nrows=_TOP) if sheet.end else []
    numeric = sum(any(re.fullmatch(r"\W{0,4}\d[\d\W]*", str(cell)) for cell in row) for row in top)
    return _NUMERIC_ONE_IN * numeric > len(top), sheet.height


def main() -> None:
    with suppress(ImportError, ValueError, OSError):  # not every system has such limits
        import resource

        resource.setrlimit(resource.RLIMIT_AS, (_MOST_MEMORY, _MOST_MEMORY))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    try:
        answer = _read(sys.stdin.buffer.read(), json.loads(sys.argv[1]))
    except InputError as error:
        answer = {"error": str(error)}
    sys.stdout.write(json.dumps(answer))


if __name__ == "__main__":
    main()
