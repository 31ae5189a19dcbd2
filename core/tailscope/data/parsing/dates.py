"""A column of text as dates, with one order of day and month settled for all of it."""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from tailscope.data.parsing.date_forms import DateForm, date_form
from tailscope.data.parsing.day_month import (
    FIRST_YEAR,
    LAST_YEAR,
    ORDERS,
    arranged,
    calendar_dates,
    is_time_of_day,
    is_within,
    later_by,
    settle_order,
)
from tailscope.data.parsing.patterns import Pattern, patterns_of
from tailscope.data.series import Note

_MICROSECONDS = {"hour": 3_600_000_000, "minute": 60_000_000, "second": 1_000_000}
_DAY = 24 * _MICROSECONDS["hour"]
_NO_YEAR = -1
_WHOLE_YEAR = "9999"  # as a pattern
_SPARSE = 6  # distinct dates a year, as a list of peaks or disasters has; months would give twelve


@dataclass(frozen=True, eq=False)
class Dates:
    values: np.ndarray  # local times; NaT where a cell is not a date
    notes: list[str]


def read_dates(cells: pa.Array, name: str, order: str | None = None) -> Dates:
    if (iso := _iso_dates(cells)) is not None:
        return Dates(iso, [])
    distinct = cells.dictionary_encode()
    dates = _read_distinct(distinct.dictionary, name, order)
    return Dates(dates.values[distinct.indices.to_numpy()], dates.notes)


def _iso_dates(cells: pa.Array) -> np.ndarray | None:
    """The quick way, for a column that needs no interpretation."""
    try:
        cells[:10].cast(pa.timestamp("us"))  # Arrow is slow to fail on a whole column
        times: np.ndarray = cells.cast(pa.timestamp("us")).to_numpy()
    except pa.ArrowInvalid:
        return None
    usual = np.datetime64(str(FIRST_YEAR)) <= times.min() and times.max() < np.datetime64(str(LAST_YEAR))
    return times if usual else None


def _read_distinct(cells: pa.Array, name: str, order: str | None) -> Dates:
    parts = _Parts(cells)
    for pattern in patterns_of(cells):
        parts.read(pattern)
    parts.put_in_order(name, order)
    parts.drop_false_years()
    parts.place_vague_dates()
    return Dates(parts.times(), parts.notes)


class _Parts:
    """The year, month, day and time of each cell, as they are worked out."""

    def __init__(self, cells: pa.Array) -> None:
        self.cells = cells
        self.notes: list[str] = []
        self.year = np.full(len(cells), _NO_YEAR, np.int64)
        self.month, self.day, self.clock, self.offset = np.zeros((4, len(cells)), np.int64)
        self.unordered, self.year_alone, self.placeholder = np.zeros((3, len(cells)), bool)
        self.has_offsets = False

    def read(self, pattern: Pattern) -> None:
        rows = pattern.rows
        if pattern.text == _WHOLE_YEAR:
            self.year[rows], self.year_alone[rows] = pattern.integers((0, len(_WHOLE_YEAR))), True
        if form := date_form(pattern.text):
            self._read_day(pattern, form)
            if form.clock:
                self.clock[rows], self.offset[rows] = _clock_and_offset(pattern, form.clock)
                self.has_offsets |= bool(form.clock.groupdict().get("sign"))

    def _read_day(self, pattern: Pattern, form: DateForm) -> None:
        rows = pattern.rows
        fields = {key: pattern.integers(span) for key, span in form.fields.items()}
        if _are_split_years(fields):
            fields["m"][:] = 1
        if "y" in fields and pattern.text[slice(*form.fields["y"])] == _WHOLE_YEAR:
            self.placeholder[rows] = fields["y"] <= 1
        if "a" in fields:  # kept as written, until the order is settled
            self.unordered[rows] = True
            self.year[rows], self.month[rows], self.day[rows] = fields.values()
        else:
            self.year[rows], self.day[rows] = fields["y"], fields.get("d", 1)
            self.month[rows] = form.month or (3 * fields["q"] - 2 if "q" in fields else fields["m"])

    def put_in_order(self, name: str, order: str | None) -> None:
        """Settles one order for all the cells such as 01/02/2020."""
        rows = np.flatnonzero(self.unordered)
        if rows.size == 0:
            return
        numbers = np.array([self.year[rows], self.month[rows], self.day[rows]])
        example = self.cells[rows[np.argmax(numbers[0] != numbers[1])]].as_py()
        order = order or settle_order(numbers, name, example)
        self.year[rows], self.month[rows], self.day[rows] = arranged(numbers, order)
        self.notes.append(f"Dates such as {example} were read {ORDERS[order]}.")

    def drop_false_years(self) -> None:
        # Among whole years, 0001-01-01 is a database's word for no date, and not a short 2001.
        if (self.year >= FIRST_YEAR).any():
            self.year[self.placeholder] = _NO_YEAR
        # Among frequent dates, a bare year heads a section or its total.
        years = self.year[(self.year >= 0) & ~self.year_alone]
        if not 0 < years.size <= _SPARSE * np.unique(years).size:
            self.year[self.year_alone] = _NO_YEAR

    def place_vague_dates(self) -> None:
        """1905-03-00 becomes 1 March, and a bare 1905 becomes 1 January."""
        vague = is_within(self.year, FIRST_YEAR, LAST_YEAR) & is_within(self.month, 0, 12) & (self.day == 0)
        if not vague.any():
            return
        self.month[vague], self.day[vague] = np.maximum(self.month[vague], 1), 1
        text = (
            f"Dates with an unknown day or month, such as {self.cells[int(vague.argmax())].as_py()}, were "
            "placed at the start of their month or year."
        )
        self.notes.append(Note("placed_dates", text))

    def times(self) -> np.ndarray:
        days = calendar_dates(self.year, self.month, self.day, self.notes)
        times = later_by(days, self.clock, "us", self.clock >= 0)
        return _without_offsets(times, self.offset, self.notes) if self.has_offsets else times


def _are_split_years(fields: dict[str, np.ndarray]) -> bool:
    """Whether what looks like a month is always the next year, as in 1990/91 and 2003/04."""
    if list(fields) != ["y", "m"] or fields["y"].size == 1:
        return False
    return bool((fields["m"] == (fields["y"] + 1) % 100).all())


def _clock_and_offset(pattern: Pattern, clock: re.Match[str]) -> tuple[np.ndarray, np.ndarray]:
    """Microseconds since midnight, negative if impossible, and ahead of UTC."""
    written = clock.groupdict()

    def field(name: str) -> np.ndarray:
        return pattern.integers(clock.span(name) if written.get(name) else (0, 0))

    parts = {name: field(name) for name in _MICROSECONDS}
    possible = is_time_of_day(**parts)
    if clock["half"]:
        parts["hour"] = parts["hour"] % 12 + 12 * (clock["half"][0] in "Pp")
    total = field("fraction") * 10 ** (6 - len(clock["fraction"] or ""))
    total += sum(parts[name] * size for name, size in _MICROSECONDS.items())
    minutes = (60 * field("offset_hour") + field("offset_minute")) * (-1 if written.get("sign") == "-" else 1)
    return np.where(possible, total, -1), minutes * _MICROSECONDS["minute"]


def _without_offsets(times: np.ndarray, offset: np.ndarray, notes: list[str]) -> np.ndarray:
    """The local clock keeps each value on its own day, but repeats an hour when summer time ends."""
    steady = times - (offset - offset[~np.isnat(times)].min(initial=_DAY)).astype("m8[us]")
    if np.unique(steady).size > np.unique(times).size:
        notes.append("The UTC offset changes, so all times were put on the winter clock.")
        return steady
    notes.append("UTC offsets were dropped, keeping the local day and time.")
    return times
