"""Dates that are spread over columns, found by their names or else by their numbers, as one column."""

import re
from contextlib import suppress
from dataclasses import dataclass
from itertools import takewhile

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tailscope.data.parsing.cell_kinds import Kind
from tailscope.data.parsing.date_forms import month_number
from tailscope.data.parsing.dates import read_dates
from tailscope.data.parsing.day_month import (
    LAST_SHORT_YEAR,
    NO_DATE,
    calendar_dates,
    is_time_of_day,
    is_within,
    later_by,
)
from tailscope.data.parsing.numbers import read_numbers
from tailscope.data.parsing.numeric_dates import (
    COMPACT_DATES,
    LARGEST_WHOLE,
    are_short_years,
    dates_from_numbers,
)
from tailscope.data.parsing.vocabulary import date_part
from tailscope.errors import AmbiguityError

JOINT = " + "  # the combined column is called "Year + Month + Day"
_CLOCK = re.compile(r"\d\d?:\d\d(:\d\d(\.\d+)?)?( ?[AP]M)?")
_SAMPLE = 3_000  # rows on which the parts are sought
_CLOCK_SAMPLE = 200  # rows on which a date is tried with its clock
_MOST_SEARCHED = 8  # unnamed parts stand at the left
# The sets of parts that make a date, the best first.
_NAMED_CALENDARS = (
    ("year", "month", "day"),
    ("year_month", "day"),
    ("year", "day_of_year"),
    ("date",),
    ("year", "month"),
    ("year", "quarter"),
)
_UNNAMED_CALENDARS = (
    ("year", "month", "day"),
    ("day", "month", "year"),
    ("month", "day", "year"),
    ("year", "month"),
)
_MOST_UNDATED = 0.5  # of the rows, where names or colons already show what the columns are
# Columns without names must prove much more, since any small whole numbers make some dates.
_MOST_UNDATED_UNNAMED = 0.05
_WHOLE_SHARE = 0.95
_IN_ORDER = 0.98  # of the steps; a new station starts again
_FEWEST_ROWS = 12
_FEWEST_DISTINCT = 3  # days or months; a flag has two values
_EARLIEST_LONE_DAY = 1800  # the year, where all rows have one date and so show no order
_REPEATING = 0.7  # with fewer distinct dates for each row, the rows need a time of day
_STEADY = 0.7  # of the steps are the usual one, in spite of lost readings
_LAST_HOUR, _LAST_HHMM = 24, 2400
_ROUND_MINUTES = 5  # a station that reports once an hour does so at a minute such as 00 or 50


@dataclass(frozen=True, eq=False)
class Combined:
    parts: list[str]
    cells: pa.Array
    notes: list[str]


def combined_dates(
    columns: dict[str, pa.Array], kinds: dict[str, Kind], order: str | None
) -> Combined | None:
    """A date joined to its column of times, or one that is built from its parts. None if there is no need."""
    dated = [name for name, kind in kinds.items() if kind is Kind.DATE]
    if dated and ":" in str(columns[dated[0]][0]):
        return None
    if dated and (with_clock := _date_and_clock(columns, dated[0])):
        return with_clock
    sample = {name: cells[:_SAMPLE] for name, cells in columns.items()}
    with suppress(AmbiguityError):  # it is asked about when the date column itself is read
        if parts := _DateParts(sample, kinds, order).find(dated):
            notes: list[str] = []
            times = _DateParts(columns, kinds, order).times(parts, notes)
            unit = "M8[s]" if parts.keys() & {"hour", "clock"} else "M8[D]"
            cells = pa.array(times.astype(unit), from_pandas=True).cast(pa.string()).fill_null("")
            return Combined(list(parts.values()), cells, notes)
    return None


def year_starts(columns: dict[str, pa.Array], kinds: dict[str, Kind]) -> np.ndarray | None:
    """The start of each row's year, or of its month or quarter, where columns name these."""
    reader = _DateParts(columns, kinds, None)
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
    days_differ = len(days[:_SAMPLE].unique()) == len(days[:_SAMPLE])
    if days_differ and "" in times[:_SAMPLE].to_pylist():
        return None  # known for a few rows only, and not needed to order them
    cells = pc.utf8_trim_whitespace(pc.binary_join_element_wise(days, times, " "))
    with suppress(AmbiguityError):
        if np.isnat(read_dates(cells[:_CLOCK_SAMPLE], "").values).mean() > _MOST_UNDATED:
            return None
    return Combined([date, clocks[0]], cells, [])


class _DateParts:
    """Finds and reads the parts. They are given as a mapping from a part, such as "year", to its column."""

    def __init__(self, columns: dict[str, pa.Array], kinds: dict[str, Kind], order: str | None) -> None:
        self.columns = columns
        self.kinds = kinds
        self.order = order
        self._read: dict[str, np.ndarray] = {}

    def named(self) -> dict[str, str]:
        """The parts that the columns' names give. In "YY MM DD hh mm", the second mm is the minute."""
        parts: dict[str, str] = {}
        for name in self.columns:
            part = date_part(name)
            if name.casefold() == "mm" and "month" in parts and "hour" in parts:
                part = "minute"
            if part:
                parts.setdefault(part, name)
        return parts

    def find(self, dated: list[str]) -> dict[str, str]:
        """The columns that make a date together, or nothing. `dated` are those that hold dates already."""
        named = self.named()
        parts = {"date": dated[0]} if dated else self._named_calendar(named) or self._unnamed_calendar()
        if parts.keys() & {"date", "day", "day_of_year"}:
            parts = self._with_clock(parts, named)
        return parts if len(parts) > 1 else {}

    def times(self, parts: dict[str, str], notes: list[str]) -> np.ndarray:
        def number(part: str, default: int) -> np.ndarray:
            size = len(self.columns[next(iter(parts.values()))])
            return self._whole_numbers(parts[part]) if part in parts else np.full(size, default)

        if "date" in parts:
            days = self._days(parts["date"], notes)
        else:
            year, month = number("year", -1), number("month", 1)
            if "year_month" in parts:
                year, month = np.divmod(number("year_month", -1), 100)
            if "quarter" in parts:
                month = 3 * number("quarter", 1) - 2
            days = calendar_dates(year, month, number("day", 1), notes)
            ordinal = number("day_of_year", 1)
            days = later_by(days, ordinal - 1, "D", is_within(ordinal, 1, 366))
        hour, minute, second = number("hour", 0), number("minute", 0), number("second", 0)
        if "clock" in parts:
            hour, minute, second = _split_clock(number("clock", 0))
        return later_by(days, 3600 * hour + 60 * minute + second, "s", is_time_of_day(hour, minute, second))

    def _whole_numbers(self, name: str) -> np.ndarray:
        """Whole numbers, with -1 for anything else. "March" counts as 3, and 9:30 as 93000."""
        if name not in self._read:
            coded = self.columns[name].dictionary_encode()
            numbers = read_numbers(coded.dictionary, name, ".").values
            if self.kinds[name] is Kind.TEXT:
                numbers = np.array([_word_number(word) for word in coded.dictionary.to_pylist()], float)
            whole = (numbers % 1 == 0) & (numbers >= 0) & (numbers < LARGEST_WHOLE)
            self._read[name] = np.where(whole, numbers, -1).astype(np.int64)[coded.indices.to_numpy()]
        return self._read[name]

    def _days(self, name: str, notes: list[str]) -> np.ndarray:
        dates = (
            read_dates(self.columns[name], name, self.order)
            if self.kinds[name] is Kind.DATE
            else dates_from_numbers(self._whole_numbers(name).astype(float), name, True, self.order)
        )
        if dates is None:
            return np.full(len(self.columns[name]), NO_DATE)
        notes += dates.notes
        return dates.values

    def _named_calendar(self, named: dict[str, str]) -> dict[str, str]:
        for wanted in _NAMED_CALENDARS:
            if named.keys() >= set(wanted):
                parts = {part: named[part] for part in wanted}
                if np.isnat(self.times(parts, [])).mean() <= _MOST_UNDATED and self._has_years(parts):
                    return parts
        return {}

    def _has_years(self, parts: dict[str, str]) -> bool:
        if "year" not in parts:
            return True
        years = self._whole_numbers(parts["year"])
        return bool(years.max() > LAST_SHORT_YEAR or are_short_years(years[years >= 0].astype(float)))

    def _unnamed_calendar(self) -> dict[str, str]:
        """Neighbouring columns that give real dates in order, or else one of numbers such as 19940501."""
        names = [name for name in self.columns if self.kinds[name] is Kind.NUMBER][: _MOST_SEARCHED + 1]
        whole = [name for name in names if np.mean(self._whole_numbers(name) >= 0) > _WHOLE_SHARE]
        for wanted in _UNNAMED_CALENDARS:
            for start in range(len(names) - len(wanted) + 1):
                parts = dict(zip(wanted, names[start:], strict=False))
                leaves_values = len(parts) < len(names)
                if leaves_values and set(parts.values()) <= set(whole) and self._runs_in_time(parts):
                    return parts
        least, most = COMPACT_DATES
        compact = [name for name in whole if least < np.median(self._whole_numbers(name)) < most]
        return {"date": compact[0]} if compact else {}

    def _runs_in_time(self, parts: dict[str, str]) -> bool:
        times = self.times(parts, [])
        if np.isnat(times).mean() > _MOST_UNDATED_UNNAMED or times.size < _FEWEST_ROWS:
            return False
        years = self._whole_numbers(parts["year"])
        steps = np.diff(times[~np.isnat(times)]).astype(np.int64)
        moves = steps[steps != 0]
        if moves.size == 0:  # a single day, which a clock may follow
            return "day" in parts and years.min() > _EARLIEST_LONE_DAY
        if max(np.mean(moves > 0), np.mean(moves < 0)) < _IN_ORDER:
            return False
        is_whole_date = "day" in parts and years.max() > LAST_SHORT_YEAR
        finest = self._whole_numbers(parts.get("day") or parts["month"])
        return bool(is_whole_date or (np.unique(finest).size >= _FEWEST_DISTINCT and self._has_years(parts)))

    def _with_clock(self, parts: dict[str, str], named: dict[str, str]) -> dict[str, str]:
        """The time of day is added where a day has several rows, or where it is part of a whole stamp."""
        if named.keys() & {"hour", "clock"}:
            is_needed = self._is_whole_stamp(parts, named) or self._repeats(parts)
            return self._with_named_clock(parts, named) if is_needed else parts
        names = list(self.columns)
        following = names[1 + max(map(names.index, parts.values())) :][:-1]  # the last is left for the values
        return self._with_unnamed_clock(parts, following) if following and self._repeats(parts) else parts

    def _is_whole_stamp(self, parts: dict[str, str], named: dict[str, str]) -> bool:
        """Whether year, month and day go on to an hour that has minutes or that varies."""
        if "date" in parts or "hour" not in named:
            return False
        return bool("minute" in named or np.ptp(self._whole_numbers(named["hour"])) > 0)

    def _with_unnamed_clock(self, parts: dict[str, str], following: list[str]) -> dict[str, str]:
        """The column after the date as a clock, or the two after it as hour and minute."""
        timed = parts | {"clock": following[0]}
        if self._whole_numbers(following[0]).max() <= _LAST_HOUR and len(following) > 1:
            minutes = self._whole_numbers(following[1])
            with_minutes = parts | {"hour": following[0], "minute": following[1]}
            is_set_minute = minutes.min() == minutes.max() and minutes[0] % _ROUND_MINUTES == 0
            if (is_set_minute or self._repeats(timed)) and self._is_steady(with_minutes):
                return with_minutes
        return timed if self._is_steady(timed) else parts

    def _with_named_clock(self, parts: dict[str, str], named: dict[str, str]) -> dict[str, str]:
        """The fullest clock that loses no row: a "min" beside the hour may be a minimum."""
        units = list(takewhile(named.__contains__, ("hour", "minute", "second")))
        clocks = [{unit: named[unit] for unit in units[:size]} for size in range(len(units), 0, -1)]
        clocks.append({"clock": named.get("hour") or named["clock"]})
        undated = np.isnat(self.times(parts, [])).sum()
        return next(
            (parts | clock for clock in clocks if np.isnat(self.times(parts | clock, [])).sum() == undated),
            parts,
        )

    def _repeats(self, parts: dict[str, str]) -> bool:
        times = self.times(parts, [])
        times = times[~np.isnat(times)]
        return bool(np.unique(times).size < _REPEATING * times.size)

    def _is_steady(self, parts: dict[str, str]) -> bool:
        """A column without a name is a clock only if it makes the rows evenly spaced."""
        times = self.times(parts, [])
        if np.isnat(times).any():
            return False
        steps = np.diff(times).astype(np.int64)
        return bool(np.median(steps) != 0 and np.mean(steps == np.median(steps)) > _STEADY)


def _split_clock(clock: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Hour, minute and second. The largest number shows whether half past two is 14, 1430 or 143000."""
    if clock.max() <= _LAST_HOUR:
        clock = 10_000 * clock
    elif clock.max() <= _LAST_HHMM:
        clock = 100 * clock
    return clock // 10_000, clock // 100 % 100, clock % 100


def _word_number(word: str) -> int:
    """The number in a time, a quarter or a month's name; or -1."""
    if clock := re.fullmatch(r"(\d\d?):(\d\d)(?::(\d\d))?", word, re.ASCII):
        return 10_000 * int(clock[1]) + 100 * int(clock[2]) + int(clock[3] or 0)
    if quarter := re.fullmatch(r"[Qq]([1-4])", word):
        return int(quarter[1])
    return month_number(word[:20].lower().rstrip(".")) or -1
