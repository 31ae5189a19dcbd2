"""Which rows of a table can be used, and the reason for each that cannot."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from tailscope.checks import Floats
from tailscope.data.parsing import vocabulary
from tailscope.data.parsing.cell_kinds import Kind
from tailscope.data.parsing.grid import flags
from tailscope.data.parsing.missing_codes import find_codes
from tailscope.data.parsing.number_forms import is_missing
from tailscope.data.parsing.table import Table
from tailscope.errors import AmbiguityError

UNEVEN = "fields do not match the header"
_MOST_LISTED = 30


class Sieve:
    """The rows of one column that are still in use. Each that is left out keeps its first reason."""

    def __init__(self, table: Table, column: str) -> None:
        self.table, self.column = table, column
        self.usable = np.ones(table.lines.size, bool)
        self._left_out: list[pd.DataFrame] = []

    def leave_out(self, which: np.ndarray, reason: str, shown: str | None = None) -> None:
        """`which` is a mask or positions; `shown` is the column whose text explains the reason."""
        marked = np.zeros_like(self.usable)
        marked[which] = True
        rows = np.flatnonzero(marked & self.usable)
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


def sift(
    sieve: Sieve,
    values: Floats,
    date_column: str | None,
    dates: np.ndarray | None,
    missing: Sequence[float] | None,
    totals: str,
    uneven_rows: str | None,
) -> None:
    table, cells = sieve.table, sieve.table.columns[sieve.column]
    first = next(name for name in table.columns if " + " not in name or name != date_column)
    sieve.leave_out(flags(pc.starts_with(table.columns[first], "# ")), "comment", first)
    undated = np.zeros(values.size, bool) if dates is None else np.isnat(dates)
    if totals == "drop":
        _leave_out_totals(sieve, values, undated if dates is not None else None)

    unread = np.flatnonzero(np.isnan(values))
    text = cells.take(unread).dictionary_encode()
    levels = text.dictionary.to_pylist()
    blank = np.array([is_missing(level) and level[:1] != "#" for level in levels], bool)[
        text.indices.to_numpy()
    ]
    heading = np.array([level == sieve.column for level in levels], bool)[text.indices.to_numpy()]
    sieve.leave_out(unread[heading], "repeated header")
    _settle_uneven(sieve, table.uneven & ~undated, uneven_rows, np.isnan(values))
    sieve.leave_out(unread[blank], "missing value")
    sieve.leave_out(unread, "not a number")
    codes = find_codes(values[sieve.usable]) if missing is None else missing
    sieve.leave_out(np.isin(values, codes), "missing-value code")
    sieve.leave_out(undated, "no readable date", date_column)


def _settle_uneven(sieve: Sieve, uneven: np.ndarray, answer: str | None, unread: np.ndarray) -> None:
    rows = np.flatnonzero(uneven & sieve.usable & ~unread)
    if rows.size and answer is None:
        raise AmbiguityError(
            f"The fields on {lines_text(sieve.table.lines[rows])} do not match the header, so values may "
            "be in "
            "the wrong column. An unquoted separator in a number or a name, as in 1,234.50, does this; "
            "it is best corrected in the file.",
            {
                "Leave those rows out": {"uneven_rows": "drop"},
                "Read them as they fall": {"uneven_rows": "keep"},
            },
        )
    sieve.leave_out(rows if answer == "drop" else rows[:0], UNEVEN)


def _leave_out_totals(sieve: Sieve, values: Floats, undated: np.ndarray | None) -> None:
    """A label is not enough, since a claim can be a "total loss" and a company can be called Total."""
    table, amounts = sieve.table, np.nan_to_num(values)
    labelled: dict[int, str] = {}
    for name in [name for name in table.columns if name != sieve.column][:30]:
        if undated is not None or (table.kinds[name] is not Kind.TEXT and values.size > 100_000):
            ends = np.r_[0 : min(3, values.size), max(values.size - 10, 0) : values.size]
            rows = np.union1d(ends, np.flatnonzero(undated) if undated is not None else ends)
        else:
            rows = np.arange(values.size)
        text = table.columns[name].take(rows)
        found = flags(pc.match_substring_regex(text, f"^(?:{vocabulary.SUMMARY})$", ignore_case=True))
        labelled |= dict.fromkeys(rows[found].tolist(), name)

    in_footer = values.size
    while in_footer - 1 in labelled:
        in_footer -= 1
    running, found_rows = np.r_[0.0, np.cumsum(amounts)], {}
    start, counted = 0, 0.0
    for row in sorted(labelled):
        sums = (running[row] - running[start], running[row] - counted, running[-1] - amounts[row])
        adds_up = row - start != 1 and any(_equals(amounts[row], total, row) for total in sums)
        is_footer = row >= in_footer and _is_rare(table, labelled[row], row) and undated is None
        if adds_up or is_footer or (undated is not None and undated[row]):
            found_rows[row], start, counted = labelled[row], row + 1, counted + amounts[row]
    for name in set(found_rows.values()):
        sieve.leave_out(np.array([row for row in found_rows if found_rows[row] == name]), "total row", name)

    rows = np.flatnonzero(sieve.usable & ~np.isnan(values))
    for row in rows[[0, -1]] if rows.size > 10 else ():
        rest = values[rows].sum() - values[row]
        if _equals(values[row], rest, 0) and np.count_nonzero(np.abs(values[rows]) > abs(rest) / 2) <= 2:
            sieve.leave_out(np.array([row]), "total row")


def _equals(amount: float, total: float, rounded_terms: int) -> bool:
    return amount != 0 and abs(amount - total) <= abs(total) * (1e-4 if rounded_terms else 1e-7)


def _is_rare(table: Table, name: str, row: int) -> bool:
    cells = table.columns[name]
    return bool(pc.sum(pc.equal(cells, cells[row])).as_py() == 1)


def lines_text(lines: np.ndarray) -> str:
    listed = ", ".join(map(str, lines[:_MOST_LISTED]))
    more = f" and {lines.size - _MOST_LISTED:,} more" if lines.size > _MOST_LISTED else ""
    return f"line{'s' * (lines.size > 1)} {listed}{more}"


def left_out_notes(left_out: pd.DataFrame) -> list[str]:
    notes = []
    for reason, rows in left_out.groupby("reason", sort=False):
        lines, texts = rows["line"].unique(), rows["text"].unique()
        shown = ", ".join(f'"{text[:30]}"' if text else "empty" for text in texts[:4]) + ", …" * (
            len(texts) > 4
        )
        count = f"{lines.size:,} rows were" if lines.size > 1 else "1 row was"
        treated = "; treated as missing" * (reason == "missing-value code")
        notes.append(f"{count} left out, {reason} ({shown}{treated}): {lines_text(lines)}.")
    return notes
