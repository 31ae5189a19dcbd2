"""Dates that are spread over columns, as one column."""

import re
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tailscope.data.parsing.cell_kinds import Kind
from tailscope.data.parsing.date_parts import DateParts
from tailscope.data.parsing.dates import read_dates
from tailscope.errors import AmbiguityError

JOINT = " + "
_CLOCK = re.compile(r"\d\d?:\d\d(:\d\d(\.\d+)?)?( ?[AP]M)?")
_SAMPLE = 3_000


@dataclass(frozen=True, eq=False)
class Combined:
    parts: list[str]
    cells: pa.Array
    notes: list[str]


def combined_dates(
    columns: dict[str, pa.Array], kinds: dict[str, Kind], order: str | None
) -> Combined | None:
    dated = [name for name, kind in kinds.items() if kind is Kind.DATE]
    if dated and ":" in str(columns[dated[0]][0]):
        return None
    if dated and (with_clock := _date_and_clock(columns, dated[0])):
        return with_clock
    sample = {name: cells[:_SAMPLE] for name, cells in columns.items()}
    with suppress(AmbiguityError):  # it is asked about when the date column itself is read
        if parts := DateParts(sample, kinds, order).find(dated):
            notes: list[str] = []
            times = DateParts(columns, kinds, order).times(parts, notes)
            unit = "M8[s]" if parts.keys() & {"hour", "clock"} else "M8[D]"
            cells = pa.array(times.astype(unit), from_pandas=True).cast(pa.string()).fill_null("")
            return Combined(list(parts.values()), cells, notes)
    return None


def year_starts(columns: dict[str, pa.Array], kinds: dict[str, Kind]) -> np.ndarray | None:
    """The start of each row's year, or of its month or quarter, where columns name these."""
    reader = DateParts(columns, kinds, None)
    named = reader.named()
    if "year" not in named:
        return None
    times = reader.times({"year": named["year"]}, [])
    for part in named.keys() & {"month", "quarter"}:
        finer = reader.times({"year": named["year"], part: named[part]}, [])
        times = np.fmax(times, finer)
    return times


def _date_and_clock(columns: dict[str, pa.Array], date: str) -> Combined | None:
    clocks = [name for name, cells in columns.items() if _CLOCK.fullmatch(str(cells[0]))]
    if len(clocks) != 1:
        return None
    days, times = columns[date], columns[clocks[0]]
    if "" in times[:_SAMPLE].to_pylist() and len(days[:_SAMPLE].unique()) == len(days[:_SAMPLE]):
        return None  # known for a few rows only, and not needed to order them
    cells = pc.utf8_trim_whitespace(pc.binary_join_element_wise(days, times, " "))
    with suppress(AmbiguityError):
        if np.isnat(read_dates(cells[:200], "").values).mean() > 0.5:
            return None
    return Combined([date, clocks[0]], cells, [])
