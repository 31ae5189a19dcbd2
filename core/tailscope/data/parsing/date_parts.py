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
from tailscope.data.parsing.day_month import NO_DATE, calendar_dates, is_time_of_day, is_within, later_by
from tailscope.data.parsing.numbers import read_numbers
from tailscope.data.parsing.numeric_dates import are_short_years, dates_from_numbers
from tailscope.data.parsing.vocabulary import date_part
from tailscope.errors import AmbiguityError

JOINT = " + "
_CLOCK = re.compile(r"\d\d?:\d\d(:\d\d(\.\d+)?)?( ?[AP]M)?")
_SAMPLE = 3_000
_MOST_SEARCHED = 8  # unnamed parts stand at the left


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


class DateParts:
    """Finds and reads the parts. They are given as a mapping from a part, such as "year", to its column."""

    def __init__(self, columns: dict[str, pa.Array], kinds: dict[str, Kind], order: str | None) -> None:
        self.columns = columns
        self.kinds = kinds
        self.order = order
        self._integers: dict[str, np.ndarray] = {}

    def named(self) -> dict[str, str]:
        parts: dict[str, str] = {}
        for name in self.columns:
            part = date_part(name)
            if name.casefold() == "mm" and "month" in parts and "hour" in parts:
                part = "minute"
            if part:
                parts.setdefault(part, name)
        return parts

    def find(self, dated: list[str]) -> dict[str, str]:
        named = self.named()
        parts = {"date": dated[0]} if dated else self._named_calendar(named) or self._unnamed_calendar()
        if parts.keys() & {"date", "day", "day_of_year"}:
            parts = self._with_clock(parts, named)
        return parts if len(parts) > 1 else {}

    def times(self, parts: dict[str, str], notes: list[str]) -> np.ndarray:
        def number(part: str, default: int) -> np.ndarray:
            size = len(self.columns[next(iter(parts.values()))])
            return self.integers(parts[part]) if part in parts else np.full(size, default)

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
            clock = number("clock", 0)
            clock = clock if clock.max() > 2400 else 100 * clock if clock.max() > 24 else 10_000 * clock
            hour, minute, second = clock // 10_000, clock // 100 % 100, clock % 100
        return later_by(days, 3600 * hour + 60 * minute + second, "s", is_time_of_day(hour, minute, second))

    def integers(self, name: str) -> np.ndarray:
        """Whole numbers, with -1 for anything else. "March" counts as 3, and 9:30 as 93000."""
        if name not in self._integers:
            coded = self.columns[name].dictionary_encode()
            numbers = read_numbers(coded.dictionary, name, ".").values
            if self.kinds[name] is Kind.TEXT:
                numbers = np.array([_word_number(word) for word in coded.dictionary.to_pylist()], float)
            whole = (numbers % 1 == 0) & (numbers >= 0) & (numbers < 1e15)
            self._integers[name] = np.where(whole, numbers, -1).astype(np.int64)[coded.indices.to_numpy()]
        return self._integers[name]

    def _days(self, name: str, notes: list[str]) -> np.ndarray:
        if self.kinds[name] is Kind.DATE:
            dates = read_dates(self.columns[name], name, self.order)
        elif (
            compact := dates_from_numbers(self.integers(name).astype(float), name, True, self.order)
        ) is None:
            return np.full(len(self.columns[name]), NO_DATE)
        else:
            dates = compact
        notes += dates.notes
        return dates.values

    def _named_calendar(self, named: dict[str, str]) -> dict[str, str]:
        for wanted in (
            ("year", "month", "day"),
            ("year_month", "day"),
            ("year", "day_of_year"),
            ("date",),
            ("year", "month"),
            ("year", "quarter"),
        ):
            if named.keys() >= set(wanted):
                parts = {part: named[part] for part in wanted}
                if np.isnat(self.times(parts, [])).mean() <= 0.5 and self._has_years(parts):
                    return parts
        return {}

    def _has_years(self, parts: dict[str, str]) -> bool:
        if "year" not in parts:
            return True
        years = self.integers(parts["year"])
        return bool(years.max() > 99 or are_short_years(years[years >= 0].astype(float)))

    def _unnamed_calendar(self) -> dict[str, str]:
        """Neighbouring columns that give real dates in order."""
        names = [name for name in self.columns if self.kinds[name] is Kind.NUMBER][: _MOST_SEARCHED + 1]
        whole = [name for name in names if np.mean(self.integers(name) >= 0) > 0.95]
        for wanted in (
            ("year", "month", "day"),
            ("day", "month", "year"),
            ("month", "day", "year"),
            ("year", "month"),
        ):
            for start in range(len(names) - len(wanted) + 1):
                parts = dict(zip(wanted, names[start:], strict=False))
                leaves_values = len(parts) < len(names)
                if leaves_values and set(parts.values()) <= set(whole) and self._runs_in_time(parts):
                    return parts
        compact = [name for name in whole if 18e6 < np.median(self.integers(name)) < 22e6]
        return {"date": compact[0]} if compact else {}

    def _runs_in_time(self, parts: dict[str, str]) -> bool:
        times = self.times(parts, [])
        if np.isnat(times).mean() > 0.05 or times.size < 12:
            return False
        steps = np.diff(times[~np.isnat(times)]).astype(np.int64)
        moves = steps[steps != 0]
        if moves.size == 0:  # a single day, which a clock may follow
            return "day" in parts and self.integers(parts["year"]).min() > 1800
        varied = np.unique(self.integers(parts.get("day") or parts["month"])).size > 2
        in_order = max(np.mean(moves > 0), np.mean(moves < 0)) >= 0.98
        is_whole_year = self.integers(parts["year"]).max() > 99
        return bool(in_order and ((is_whole_year and "day" in parts) or (varied and self._has_years(parts))))

    def _with_clock(self, parts: dict[str, str], named: dict[str, str]) -> dict[str, str]:
        """The time of day is added where a day has several rows, or where it is part of a whole stamp."""
        names = list(self.columns)
        following = names[1 + max(map(names.index, parts.values())) :][:-1]  # the last is left for the values
        is_stamp = (
            "date" not in parts
            and "hour" in named
            and ("minute" in named or np.ptp(self.integers(named["hour"])) > 0)
        )
        if not is_stamp and not ((named.keys() & {"hour", "clock"} or following) and self._repeats(parts)):
            return parts
        if "hour" in named or "clock" in named:
            return self._with_named_clock(parts, named)
        timed = parts | {"clock": following[0]}
        if self.integers(following[0]).max() <= 24 and len(following) > 1:
            minutes = self.integers(following[1])
            with_minutes = parts | {"hour": following[0], "minute": following[1]}
            is_set_minute = minutes.min() == minutes.max() and minutes[0] % 5 == 0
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
        return bool(np.unique(times).size < 0.7 * times.size)

    def _is_steady(self, parts: dict[str, str]) -> bool:
        """A column without a name is a clock only if it makes the rows evenly spaced."""
        times = self.times(parts, [])
        if np.isnat(times).any():
            return False
        steps = np.diff(times).astype(np.int64)
        return bool(np.median(steps) != 0 and np.mean(steps == np.median(steps)) > 0.7)


def _word_number(word: str) -> int:
    if clock := re.fullmatch(r"(\d\d?):(\d\d)(?::(\d\d))?", word, re.ASCII):
        return 10_000 * int(clock[1]) + 100 * int(clock[2]) + int(clock[3] or 0)
    if quarter := re.fullmatch(r"[Qq]([1-4])", word):
        return int(quarter[1])
    return month_number(word[:20].lower().rstrip(".")) or -1
