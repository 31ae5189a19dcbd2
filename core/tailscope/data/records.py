"""One value column's usable rows, in time order."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from tailscope.data import prices
from tailscope.data.doubts import doubts_about
from tailscope.data.guesses import guess_kind
from tailscope.data.parsing.table import Table
from tailscope.data.roles import Roles
from tailscope.data.rows import Sieve, left_out_notes, lines_text, sift
from tailscope.errors import InputError
from tailscope.observed_time import day_text


@dataclass(frozen=True)
class RowRules:
    """The keywords of `read_series` that decide which rows are used."""

    start: Any
    end: Any
    group: str | None
    newest_first: bool
    missing: Sequence[float] | None
    totals: str
    uneven_rows: str | None
    duplicates: str | None
    nonpositive: str | None


@dataclass(frozen=True, eq=False)
class Records:
    rows: pd.DataFrame  # line and value, and any date and group; indexed by position in the table
    kind: str
    left_out: pd.DataFrame
    notes: list[str]
    warnings: list[str]


def read_records(table: Table, column: str, roles: Roles, kind: str | None, rules: RowRules) -> Records:
    keys, date_column = roles.keys, roles.date_column
    numbers, sieve = table.numbers(column), Sieve(table, column)
    dates = keys["date"].to_numpy() if "date" in keys else None
    sift(sieve, numbers.values, date_column, dates, rules.missing, rules.totals, rules.uneven_rows)
    notes, warnings = list(numbers.notes), [*numbers.warnings, *_costly_omissions(sieve, numbers.values)]
    rows = keys.assign(value=numbers.values)[sieve.usable]
    if rows.empty:
        reasons = " ".join(left_out_notes(sieve.left_out))
        raise InputError(f"The column {column} has no usable numbers. {reasons} Choose another column.")
    rows = _in_time_order(rows, rules.newest_first, notes)
    if kind is None:
        kind = guess_kind(column, _largest_series(rows)["value"].to_numpy()[-20_000:], numbers.percentages)
    rows = _selected(rows, rules, notes)

    if kind == "prices":
        repeated = prices.repeated_rows(rows, rules.duplicates)
        sieve.leave_out(rows.index[repeated].to_numpy(), "repeated date", date_column)
        rows = rows[~repeated]
        nonpositive = prices.nonpositive_rows(rows, column, rules.nonpositive)
        sieve.leave_out(rows.index[nonpositive].to_numpy(), "price at or below zero")
        rows = rows[~nonpositive]
    elif kind == "values" and 0 < (negative := int((rows["value"] < 0).sum())) < 0.2 * len(rows):
        notes.append(f"{negative:,} {'values are' if negative > 1 else 'value is'} negative, and kept.")
    if "group" in rows and kind != "values":
        for name, series in islice(rows.groupby("group"), 100):
            warnings += [f"{name}: {doubt}" for doubt in doubts_about(series, kind)]
    else:
        warnings += [f"{column}: " * (len(roles.columns) > 1) + doubt for doubt in doubts_about(rows, kind)]
    return Records(rows, kind, sieve.left_out, notes, warnings)


def _costly_omissions(sieve: Sieve, values: np.ndarray) -> list[str]:
    """Rows left out that might hold an extreme deserve more than a note."""
    left_out, found = sieve.left_out, []
    garbled = left_out[
        (left_out["reason"] == "not a number") & left_out["text"].str.contains(r"^[^#]*\d|(?i:inf)")
    ]
    if len(garbled):
        found.append(
            f'Text such as "{garbled["text"].iloc[0][:30]}" may hold a value but could not be read, on '
            f"{lines_text(garbled['line'].to_numpy())}. Correct it in the file if it belongs."
        )
    if len(headers := left_out.loc[left_out["reason"] == "repeated header", "line"].to_numpy()):
        found.append(
            f"The header repeats on {lines_text(headers)}. The rows below it were read too: "
            "remove them from the file if they are another table."
        )
    lines = left_out.loc[left_out["reason"] == "no readable date", "line"].to_numpy()
    if lines.size and sieve.usable.any():
        lost = np.abs(values[np.isin(sieve.table.lines, lines)])
        large = lines[lost >= np.quantile(np.abs(values[sieve.usable]), 0.9)]
        if large.size:
            found.append(
                "Some of the largest values have no readable date and were left out, on "
                f"{lines_text(large)}. "
                "Correct the dates, or read the file without its date column."
            )
    return found


def _in_time_order(rows: pd.DataFrame, newest_first: bool, notes: list[str]) -> pd.DataFrame:
    if "date" not in rows:
        order = (
            "file order was reversed to give time order"
            if newest_first
            else "file order is taken as time order"
        )
        notes.append(f"There are no dates; {order}.")
        return rows[::-1] if newest_first else rows
    if rows["date"].is_monotonic_increasing:
        return rows
    if rows["date"].is_monotonic_decreasing:
        notes.append("The rows were newest first, and have been put in time order.")
        return rows[::-1]
    notes.append("The rows were not in time order, and have been sorted.")
    return rows.sort_values("date", kind="stable")


def _largest_series(rows: pd.DataFrame) -> pd.DataFrame:
    has_groups = "group" in rows and rows["group"].notna().any()
    return rows[rows["group"] == rows["group"].value_counts().idxmax()] if has_groups else rows


def _selected(rows: pd.DataFrame, rules: RowRules, notes: list[str]) -> pd.DataFrame:
    if rules.group is not None:
        known = rows["group"].dropna().unique() if "group" in rows else []
        if str(rules.group) not in known:
            cure = f"Choose from {', '.join(known[:30])}." if len(known) else "Name the group column first."
            raise InputError(f"There is no group {rules.group!r}. {cure}")
        rows = rows[rows["group"] == str(rules.group)]
        notes.append(f"Only the {len(rows):,} rows of the group {rules.group} are used.")
    if rules.start is None and rules.end is None:
        return rows
    if "date" not in rows:
        raise InputError("There are no dates to limit. Name the date column, or give no start and end.")
    first, last = _period(rules.start, "start"), _period(rules.end, "end")
    inside = rows["date"].between(
        first.start_time if first else rows["date"].iloc[0], last.end_time if last else rows["date"].iloc[-1]
    )
    if not inside.any():
        span = " to ".join(day_text(date) for date in rows["date"].iloc[[0, -1]])
        raise InputError(f"No row lies in the chosen date range; the data run from {span}. Widen the range.")
    notes.append(f"{(~inside).sum():,} rows lie outside the chosen date range.")
    return rows[inside]


def _period(value: Any, name: str) -> pd.Period | None:
    """A period, so that an end of "2020" or "2020-06-30" includes all of that year or day."""
    if value is None:
        return None
    try:
        return pd.Period(day_text(value))
    except (ValueError, OverflowError):
        raise InputError(f"The {name} {value!r} is not a date. Write it as 2020-12-31.") from None
