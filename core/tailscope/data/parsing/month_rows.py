"""GHCN's daily files: a line for each month and element, with 31 values of fixed width."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tailscope.data.parsing.day_month import calendar_dates
from tailscope.data.parsing.grid import Grid
from tailscope.data.parsing.limits import check_size
from tailscope.errors import InputError

_LINE = re.compile(r"[\w-]{11}\d{6}[A-Z][A-Z0-9*]{3}(?:[ \d-]{4}\d.{3}){27}.*", re.ASCII)
# A line starts with its station (11 characters), year and month (6) and element (4). These are their ends.
_STATION, _MONTH, _HEAD = 11, 17, 21
# Each day then has its value (5 characters) and three flags, of which the second is for quality.
_VALUE, _QUALITY, _FIELD = 5, 6, 8
_DAYS = 31
_WIDTH = _HEAD + _FIELD * _DAYS
_UNITS = {
    "PRCP": "tenths of a mm",
    **dict.fromkeys(("SNOW", "SNWD"), "mm"),
    **dict.fromkeys(("TMAX", "TMIN", "TAVG", "TOBS"), "tenths of a °C"),
    **dict.fromkeys(("AWND", "WSF1", "WSF2", "WSF5", "WSFG"), "tenths of a m/s"),
}


def month_rows_grid(text: str) -> Grid | None:
    """A row for each day and a column for each element. None for any other layout."""
    if not _LINE.fullmatch(text[: 2 * _WIDTH].lstrip("\n").partition("\n")[0]):
        return None
    check_size(text.count("\n"), _DAYS)
    lines = [line for line in text.split("\n") if line.strip()]
    if broken := [line for line in lines if not _LINE.fullmatch(line)]:
        raise InputError(
            f'The file looks like a GHCN daily file, but the line "{broken[0][:30]}" is cut short or '
            "damaged. Download it again."
        )
    months, month_of_line = np.unique([line[:_MONTH] for line in lines], return_inverse=True)
    elements, element_of_line = np.unique([line[_MONTH:_HEAD] for line in lines], return_inverse=True)
    check_size(months.size * _DAYS, elements.size)
    block = "".join(line[:_WIDTH].ljust(_WIDTH) for line in lines).encode("ascii", "replace")
    fields = np.frombuffer(block, np.uint8).reshape(-1, _WIDTH)[:, _HEAD:].reshape(-1, _DAYS, _FIELD)
    cells = np.full((elements.size, months.size, _DAYS), b"", f"S{_VALUE}")
    cells[element_of_line, month_of_line] = fields[:, :, :_VALUE].copy().view(f"S{_VALUE}")[:, :, 0]

    stamps = np.repeat([int(month[_STATION:]) for month in months], _DAYS)
    dates = calendar_dates(stamps // 100, stamps % 100, np.tile(np.arange(1, _DAYS + 1), months.size), [])
    real = ~np.isnat(dates)
    columns = {
        "Station": pa.array(np.repeat([month[:_STATION] for month in months], _DAYS)[real]),
        "Date": pa.array(dates[real].astype("M8[D]")).cast(pa.string()),
    }
    for element, values in zip(elements, cells, strict=True):
        readings = pc.utf8_trim_whitespace(pa.array(values.ravel()[real]).cast(pa.string()))
        columns[str(element)] = pc.replace_substring(readings, "-9999", "")
    notes = ["The file is a GHCN daily file. Its months were laid out as days, which the line numbers count."]
    if failed := np.count_nonzero(fields[:, :, _QUALITY] != ord(" ")):
        notes.append(f"The file marks {failed:,} readings, of any element, as doubtful. They were kept.")
    return Grid(
        list(columns.values()), np.arange(1, real.sum() + 1), tuple(notes), list(columns), units=_UNITS
    )
