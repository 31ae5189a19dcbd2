"""Which rows of a table can be used, and the reason for each that cannot."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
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

LARGE = 0.9  # the quantile from which a value could matter to the tail
_MOST_LISTED = 30  # lines in a note
_MOST_QUOTED = 4  # texts in a note
# How far a row may be from a figure, as a share of it:
_ROUNDING = 1e-4  # a total of rounded amounts
_ROUNDED_STATISTIC = 5e-3  # a mean that is given to three digits
_EXACT = 1e-7  # a total with no label
_FEWEST_FOR_UNLABELLED = 11  # rows; among fewer, one can be the sum of the rest by chance
_MOST_SEARCHED = 20_000  # in a longer dated table, only the ends and the undated rows are looked at
_HEAD, _FOOT = 3, 10  # the rows at those ends
_LEADING_COLUMNS, _LABEL_COLUMNS = 3, 30  # a label may stand in any of the first, or in later ones of text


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


@dataclass(frozen=True)
class _Totals:
    """Positions of rows, each with the column whose text marks it."""

    certain: dict[int, str] = field(default_factory=dict)
    doubtful: dict[int, str] = field(default_factory=dict)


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
    sieve.leave_out(unread[_are(text, lambda cell: cell == sieve.column)], "repeated header")
    _settle_uneven(sieve, table.uneven & ~undated, rules.uneven_rows, np.isnan(values))
    sieve.leave_out(unread[_are(text, _is_blank)], "missing value")
    sieve.leave_out(unread, "not a number")
    codes = find_codes(values[sieve.usable]) if rules.missing is None else rules.missing
    sieve.leave_out(np.isin(values, codes), "missing-value code")
    sieve.leave_out(undated, "no readable date", date_column)
    return dates


def lines_text(lines: np.ndarray) -> str:
    listed = ", ".join(map(str, lines[:_MOST_LISTED]))
    more = f" and {lines.size - _MOST_LISTED:,} more" if lines.size > _MOST_LISTED else ""
    return f"{'lines' if lines.size > 1 else 'line'} {listed}{more}"


def left_out_notes(left_out: pd.DataFrame) -> list[str]:
    notes = []
    for reason, rows in left_out.groupby("reason", sort=False):
        lines, texts = rows["line"].unique(), rows["text"].unique()
        shown = ", ".join(f'"{text[:30]}"' if text else "empty" for text in texts[:_MOST_QUOTED])
        if len(texts) > _MOST_QUOTED:
            shown += ", …"
        if reason == "missing-value code":
            shown += "; treated as missing"
        count = f"{lines.size:,} rows were" if lines.size > 1 else "1 row was"
        notes.append(f"{count} left out, {reason} ({shown}): {lines_text(lines)}.")
    return notes


def _are(cells: pa.DictionaryArray, test: Callable[[str], bool]) -> np.ndarray:
    """Tests each distinct text once."""
    return np.array(list(map(test, cells.dictionary.to_pylist())), bool)[cells.indices.to_numpy()]


def _is_blank(cell: str) -> bool:
    """A spreadsheet's #N/A is reported as what it is, and not as a gap."""
    return is_missing(cell) and not cell.startswith("#")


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
    sieve.leave_out(rows if answer == "drop" else rows[:0], "fields do not match the header")


def _settle_totals(
    sieve: Sieve, values: Floats, date_column: str | None, dates: np.ndarray | None, answer: str | None
) -> np.ndarray | None:
    """Leaves out the totals, and asks about a large row that is only named like one. Gives the dates."""
    undated = None if dates is None else np.isnat(dates)
    totals = _total_rows(sieve.table, sieve.column, values, undated)
    if totals.doubtful and (codes := find_codes(values)):  # whoever added up may have left the codes out
        values = np.where(np.isin(values, codes), np.nan, values)
        totals = _total_rows(sieve.table, sieve.column, values, undated)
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
    large = np.nanquantile(np.abs(values), LARGE, method="lower")
    return [row for row in rows if abs(values[row]) >= large]


def _total_rows(table: Table, column: str, values: Floats, undated: np.ndarray | None) -> _Totals:
    """The rows that sum up the others.

    A label is not enough, since a claim can be a "total loss" and a company can be called Total. The row
    must add up. One that does not, yet stands where a total would, is doubtful.
    """
    amounts = np.where(np.isnan(values), 0, values)
    labels = _summary_labels(table, column, undated)
    totals = _Totals()
    footer = values.size  # where the labelled rows that close the table begin
    while footer - 1 in labels:
        footer -= 1
    running = np.r_[0.0, np.cumsum(amounts)] if labels else np.zeros(0)
    statistics = _statistics(values[:footer]) if footer < values.size else []
    section, subtotals = 0, 0.0  # the first row since the last total, and the sum of the totals so far
    for row, name in sorted(labels.items()):
        amount = amounts[row]
        # Of its section, of all the rows above it, and of all the others.
        sums = (running[row] - running[section], running[row] - subtotals, running[-1] - amount)
        stands_out = undated[row] if undated is not None else row >= footer and _is_unique(table, name, row)
        # A row that equals the one above it is the subtotal of that one only if it has no date.
        has_section = row - section != 1 or (undated is not None and stands_out)
        adds_up = has_section and _equals_any(amount, sums, _ROUNDING)
        describes = row >= footer and _equals_any(amount, statistics, _ROUNDED_STATISTIC)
        if adds_up or (stands_out and (describes or np.isnan(values[row]))):
            totals.certain[row] = name
            section = row + 1
            subtotals += amount
            amounts[row] = 0
        elif stands_out:
            totals.doubtful[row] = name
    totals.certain.update(dict.fromkeys(_unlabelled_totals(amounts), column))
    return totals


def _unlabelled_totals(amounts: Floats) -> list[int]:
    """A first or last row that is the exact sum, and dwarfs the rest as no chance sum of returns would."""
    if amounts.size < _FEWEST_FOR_UNLABELLED:
        return []
    whole = amounts.sum()
    last = amounts.size - 1 - int(np.argmax(amounts[::-1] != 0))
    exact = [row for row in (0, last) if _equals_any(amounts[row], [whole - amounts[row]], _EXACT)]
    if not exact:
        return []
    rivals = np.count_nonzero(np.abs(amounts) > abs(whole) / 4) - 1  # other rows over half the total's size
    return exact if rivals <= 1 else []


def _statistics(values: Floats) -> list[float]:
    """What a footer may give besides the sum."""
    known = values[np.isfinite(values)]
    if known.size <= 1:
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
    """The rows with a label such as "Total" or "Average", each with the column that it stands in."""
    rows = np.arange(table.lines.size)
    if undated is not None and rows.size > _MOST_SEARCHED:
        rows = np.union1d(np.r_[rows[:_HEAD], rows[-_FOOT:]], np.flatnonzero(undated))
    labels: dict[int, str] = {}
    others = [name for name in table.columns if name != column]
    later = [name for name in others[_LEADING_COLUMNS:_LABEL_COLUMNS] if table.kinds[name] is not Kind.NUMBER]
    for name in [*others[:_LEADING_COLUMNS], *later]:
        marked = pc.match_substring_regex(
            table.columns[name].take(rows), f"^(?:{SUMMARY})$", ignore_case=True
        )
        labels |= dict.fromkeys(rows[flags(marked)].tolist(), name)
    return labels


def _equals_any(amount: float, figures: Sequence[float], tolerance: float) -> bool:
    return amount != 0 and any(abs(amount - figure) <= tolerance * abs(figure) for figure in figures)


def _is_unique(table: Table, name: str, row: int) -> bool:
    cells = table.columns[name]
    return bool(pc.sum(pc.equal(cells, cells[row])).as_py() == 1)
