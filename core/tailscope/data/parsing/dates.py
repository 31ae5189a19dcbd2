"""A column of text as dates, with one order of day and month settled for all of it."""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from tailscope.data.parsing.date_forms import date_form
from tailscope.data.parsing.day_month import (
    FIRST_YEAR,
    NO_DATE,
    ORDERS,
    arranged,
    calendar_dates,
    settle_order,
)
from tailscope.data.parsing.patterns import Pattern, patterns_of
from tailscope.data.series import Note

_MICROSECONDS = {"hour": 3_600_000_000, "minute": 60_000_000, "second": 1_000_000}
_DAY = 24 * _MICROSECONDS["hour"]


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
    usual = np.datetime64("1000") <= times.min() and times.max() < np.datetime64("2300")
    return times if usual else None


def _read_distinct(cells: pa.Array, name: str, order: str | None) -> Dates:
    year, month, day, clock, offset = np.zeros((5, len(cells)), np.int64)
    year[:] = -1
    unordered, year_alone, placeholder = np.zeros((3, len(cells)), bool)
    has_offsets = False
    for pattern in patterns_of(cells):
        rows = pattern.rows
        if pattern.text == "9999":
            year[rows], year_alone[rows] = pattern.integers((0, 4)), True
        if not (form := date_form(pattern.text)):
            continue
        fields = {key: pattern.integers(span) for key, span in form.fields.items()}
        if list(fields) == ["y", "m"] and rows.size > 1 and (fields["m"] == (fields["y"] + 1) % 100).all():
            fields["m"][:] = 1  # 1990/91 is a year, and no month
        if "y" in fields and pattern.text[slice(*form.fields["y"])] == "9999":
            placeholder[rows] = fields["y"] <= 1
        if "a" in fields:
            unordered[rows] = True
            year[rows], month[rows], day[rows] = fields.values()  # as written, until the order is settled
        else:
            year[rows], day[rows] = fields["y"], fields.get("d", 1)
            month[rows] = form.month or (3 * fields["q"] - 2 if "q" in fields else fields["m"])
        if form.clock:
            clock[rows], offset[rows] = _clock_and_offset(pattern, form.clock)
            has_offsets |= bool(form.clock.groupdict().get("sign"))

    notes: list[str] = []
    if unordered.any():
        rows = np.flatnonzero(unordered)
        numbers = np.array([year[rows], month[rows], day[rows]])
        example = cells[rows[np.argmax(numbers[0] != numbers[1])]].as_py()
        order = order or settle_order(numbers, name, example)
        year[rows], month[rows], day[rows] = arranged(numbers, order)
        notes.append(f"Dates such as {example} were read {ORDERS[order]}.")
    if (year >= FIRST_YEAR).any():
        year[placeholder] = -1
    if not _are_sparse(year[(year >= 0) & ~year_alone]):
        year[year_alone] = -1  # among frequent dates, a bare year heads a section or its total
    vague = (year >= 1000) & (year <= 2300) & (day == 0) & (month <= 12)
    if vague.any():
        month[vague], day[vague] = np.maximum(month[vague], 1), 1
        text = (
            f"Dates with an unknown day or month, such as {cells[int(vague.argmax())].as_py()}, were placed "
            "at the start of their month or year."
        )
        notes.append(Note("placed_dates", text))
    times = calendar_dates(year, month, day, notes)
    times = np.where(clock >= 0, times + clock.astype("m8[us]"), NO_DATE)
    return Dates(_without_offsets(times, offset, notes) if has_offsets else times, notes)


def _are_sparse(years: np.ndarray) -> bool:
    return bool(0 < years.size <= 6 * np.unique(years).size)


def _clock_and_offset(pattern: Pattern, clock: re.Match[str]) -> tuple[np.ndarray, np.ndarray]:
    """Microseconds since midnight, negative if impossible, and ahead of UTC."""

    written = clock.groupdict()

    def field(name: str) -> np.ndarray:
        return pattern.integers(clock.span(name) if written.get(name) else (0, 0))

    parts = {name: field(name) for name in _MICROSECONDS}
    possible = (parts["hour"] <= 24) & (parts["minute"] < 60) & (parts["second"] <= 60)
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
