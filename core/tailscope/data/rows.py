"""Which rows of a table can be used, and the reason for each that cannot.

A total row sums up the others. A label is not enough, since a claim can be a "total loss" and a company can
be called Total. The row must add up. One that does not, yet stands where a total would, is left to the
user.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from tailscope.checks import Floats
from tailscope.data.parsing.cell_kinds import Kind
from tailscope.data.parsing.date_parts import JOINT
from tailscope.data.parsing.grid import flags
from tailscope.data.parsing.missing_codes import find_codes
from tailscope.data.parsing.number_forms import is_missing
from tailscope.data.parsing.table import Table
from tailscope.data.parsing.vocabulary import SUMMARY
from tailscope.data.periods import Ends
from tailscope.errors import AmbiguityError

UNEVEN = "fields do not match the header"
_MOST_LISTED = 30
_ROUNDING = 1e-4  # a total of rounded amounts
_MOST_SEARCHED = 20_000  # in a longer dated table, only the ends and the undated rows are looked at


class Sieve:
    """The rows of one column that are still in use. Each that is left out keeps its first reason."""

    def __init__(self, table: Table, column: str) -> None:
        self.table, self.column = table, column
        self.usable = np.ones(table.lines.size, bool)
        self.notes: list[str] = []
        self._left_out: list[pd.DataFrame] = []

    def leave_out(self, which: np.ndarray, reason: str, shown: str | None = None) -> None:
        """`which` is a mask or positions; `shown` is the column whose text explains the reason."""
        rows = np.flatnonzero(which) if which.dtype == bool else which
        rows = rows[self.usable[rows]]
        if rows.size == 0 and self._left_out:
            return
        self.usable[rows] = False
        text = self.table.columns[self.column if shown is None else shown].take(rows).to_pandas()
        if self.table.grid.widths is None:
            text = text.str.replace(r"(?<=\d)e0$", "", regex=True)
        self._left_out.append(
            pd.DataFrame(
                {"line": self.table.lines[rows], "column": self.column, "reason": reason, "text": text}
            )
        )

    @property
    def left_out(self) -> pd.DataFrame:
        return pd.concat(self._left_out).sort_values("line", ignore_index=True)


@dataclass(frozen=True)
class RowRules:
    """The keywords of `read_series` that decide which rows are used."""

    start: Any
    end: Any
    period: Ends
    group: str | None
    newest_first: bool
    missing: Sequence[float] | None
    totals: str | None
    uneven_rows: str | None
    duplicates: str | None
    nonpositive: str | None


def sift(
    sieve: Sieve, values: Floats, date_column: str | None, dates: np.ndarray | None, rules: RowRules
) -> np.ndarray | None:
    """Leaves out the rows that cannot be used. Gives the dates, with any that it had to supply."""
    table = sieve.table
    cells = table.columns[sieve.column]
    first = next(name for name in table.columns if JOINT not in name or name != date_column)
    sieve.leave_out(flags(pc.starts_with(table.columns[first], "# ")), "comment", first)
    dates = _settle_totals(sieve, values, date_column, dates, rules.totals)
    undated = np.zeros(values.size, bool) if dates is None else np.isnat(dates)

    unread = np.flatnonzero(np.isnan(values))
    text = cells.take(unread).dictionary_encode()
    levels = text.dictionary.to_pylist()
    blank = np.array([is_missing(level) and level[:1] != "#" for level in levels], bool)[
        text.indices.to_numpy()
    ]
    heading = np.array([level == sieve.column for level in levels], bool)[text.indices.to_numpy()]
    sieve.leave_out(unread[heading], "repeated header")
    _settle_uneven(sieve, table.uneven & ~undated, rules.uneven_rows, np.isnan(values))
    sieve.leave_out(unread[blank], "missing value")
    sieve.leave_out(unread, "not a number")
    codes = find_codes(values[sieve.usable]) if rules.missing is None else rules.missing
    sieve.leave_out(np.isin(values, codes), "missing-value code")
    sieve.leave_out(undated, "no readable date", date_column)
    return dates


def _settle_totals(
    sieve: Sieve, values: Floats, date_column: str | None, dates: np.ndarray | None, answer: str | None
) -> np.ndarray | None:
    undated = None if dates is None else np.isnat(dates)
    totals = total_rows(sieve.table, sieve.column, values, undated)
    if totals.doubtful and (codes := find_codes(values)):  # whoever added up may have left the codes out
        values = np.where(np.isin(values, codes), np.nan, values)
        totals = total_rows(sieve.table, sieve.column, values, undated)
    # A label that stands in place of the date names no event. Such a row goes for want of a date.
    named = {row: name for row, name in totals.doubtful.items() if name != date_column}
    if answer is None and (weighty := _weighty(named, values)):
        label = sieve.table.columns[named[weighty[0]]][weighty[0]].as_py()
        raise AmbiguityError(
            f'"{label[:80]}", on {lines_text(sieve.table.lines[weighty])}, is named like a total, but its '
            f"{values[weighty[0]]:,.12g} is not the sum of the other rows. It may be a real extreme.",
            {"Keep it as a value": {"totals": "keep"}, "Leave it out as a total": {"totals": "drop"}},
        )
    dropped = {None: totals.certain, "drop": totals.certain | totals.doubtful, "keep": {}}[answer]
    for shown in dict.fromkeys(dropped.values()):
        sieve.leave_out(np.array([row for row, name in dropped.items() if name == shown]), "total row", shown)
    if answer != "keep" or dates is None or not named:
        return dates
    kept = list(named)
    placed = dates.copy()
    placed[kept] = pd.Series(dates).ffill().bfill().to_numpy()[kept]
    lines = lines_text(sieve.table.lines[kept])
    sieve.notes.append(f"What is named like a total on {lines} was kept, with the date of the row beside it.")
    return placed


def _weighty(rows: dict[int, str], values: Floats) -> list[int]:
    """Those of the rows that would count among the largest tenth."""
    if not rows:
        return []
    large = np.nanquantile(np.abs(values), 0.9, method="lower")
    return [row for row in rows if abs(values[row]) >= large]


def _settle_uneven(sieve: Sieve, uneven: np.ndarray, answer: str | None, unread: np.ndarray) -> None:
    rows = np.flatnonzero(uneven & sieve.usable & ~unread)
    if rows.size and answer is None:
        raise AmbiguityError(
            f"The fields on {lines_text(sieve.table.lines[rows])} do not match the header, so values may "
            "be in the wrong column. An unquoted separator in a number or a name, as in 1,234.50, does "
            "this; it is best corrected in the file.",
            {
                "Leave those rows out": {"uneven_rows": "drop"},
                "Read them as they fall": {"uneven_rows": "keep"},
            },
        )
    sieve.leave_out(rows if answer == "drop" else rows[:0], UNEVEN)


def lines_text(lines: np.ndarray) -> str:
    listed = ", ".join(map(str, lines[:_MOST_LISTED]))
    more = f" and {lines.size - _MOST_LISTED:,} more" if lines.size > _MOST_LISTED else ""
    return f"{'lines' if lines.size > 1 else 'line'} {listed}{more}"


def left_out_notes(left_out: pd.DataFrame) -> list[str]:
    notes = []
    for reason, rows in left_out.groupby("reason", sort=False):
        lines, texts = rows["line"].unique(), rows["text"].unique()
        shown = ", ".join(f'"{text[:30]}"' if text else "empty" for text in texts[:4])
        if len(texts) > 4:
            shown += ", …"
        if reason == "missing-value code":
            shown += "; treated as missing"
        count = f"{lines.size:,} rows were" if lines.size > 1 else "1 row was"
        notes.append(f"{count} left out, {reason} ({shown}): {lines_text(lines)}.")
    return notes


@dataclass(frozen=True)
class Totals:
    """Positions of rows, each with the column whose text marks it."""

    certain: dict[int, str] = field(default_factory=dict)
    doubtful: dict[int, str] = field(default_factory=dict)


def total_rows(table: Table, column: str, values: Floats, undated: np.ndarray | None) -> Totals:
    amounts = np.where(np.isnan(values), 0, values)
    labels = _summary_labels(table, column, undated)
    totals = Totals()
    footer = values.size
    while footer - 1 in labels:
        footer -= 1
    running = np.r_[0.0, np.cumsum(amounts)] if labels else np.zeros(0)
    statistics = _statistics(values[:footer]) if footer < values.size else []
    section, counted = 0, 0.0
    for row, name in sorted(labels.items()):
        sums = (running[row] - running[section], running[row] - counted, running[-1] - amounts[row])
        stands_out = undated[row] if undated is not None else row >= footer and _is_unique(table, name, row)
        # A row that equals the one above it is the subtotal of that one only if it has no date.
        has_section = row - section != 1 or (undated is not None and stands_out)
        adds_up = has_section and any(_equals(amounts[row], total, _ROUNDING) for total in sums)
        describes = stands_out and row >= footer and any(_equals(amounts[row], x, 5e-3) for x in statistics)
        if adds_up or describes or (stands_out and np.isnan(values[row])):
            totals.certain[row] = name
            section = row + 1
            counted += amounts[row]
            amounts[row] = 0
        elif stands_out:
            totals.doubtful[row] = name

    # With no label, it must be the exact sum, and dwarf the rest as no chance sum of returns would.
    whole = amounts.sum()
    for row in (0, values.size - 1 - int(np.argmax(amounts[::-1] != 0))) if values.size > 10 else ():
        exact = _equals(amounts[row], whole - amounts[row], 1e-7)
        if exact and np.count_nonzero(np.abs(amounts) > abs(whole) / 4) <= 2:
            totals.certain[row] = column
    return totals


def _statistics(values: Floats) -> list[float]:
    """What a footer may give besides the sum."""
    known = values[np.isfinite(values)]
    if known.size < 2:
        return []
    with np.errstate(all="ignore"):
        return [
            known.mean(),
            float(np.median(known)),
            known.max(),
            known.min(),
            known.size,
            known.std(ddof=1),
        ]


def _summary_labels(table: Table, column: str, undated: np.ndarray | None) -> dict[int, str]:
    rows = np.arange(table.lines.size)
    if undated is not None and rows.size > _MOST_SEARCHED:
        rows = np.union1d(np.r_[rows[:3], rows[-10:]], np.flatnonzero(undated))
    labels: dict[int, str] = {}
    others = [name for name in table.columns if name != column]
    for name in [*others[:3], *(name for name in others[3:30] if table.kinds[name] is not Kind.NUMBER)]:
        marked = pc.match_substring_regex(
            table.columns[name].take(rows), f"^(?:{SUMMARY})$", ignore_case=True
        )
        labels |= dict.fromkeys(rows[flags(marked)].tolist(), name)
    return labels


def _equals(amount: float, total: float, tolerance: float) -> bool:
    return amount != 0 and abs(amount - total) <= tolerance * abs(total)


def _is_unique(table: Table, name: str, row: int) -> bool:
    cells = table.columns[name]
    return bool(pc.sum(pc.equal(cells, cells[row])).as_py() == 1)
