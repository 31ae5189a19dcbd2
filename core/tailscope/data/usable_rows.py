"""One value column's usable rows, in time order."""

import re
from dataclasses import dataclass
from itertools import islice

import numpy as np
import pandas as pd

from tailscope.cautions import Caution
from tailscope.data import prices
from tailscope.data.doubts import doubts_about
from tailscope.data.kinds import Evidence, are_fractions, doubt_about_kind, guess_kind
from tailscope.data.parsing import vocabulary as words
from tailscope.data.parsing.number_forms import CURRENCY
from tailscope.data.parsing.numbers import Numbers
from tailscope.data.parsing.table import Table
from tailscope.data.periods import span_of
from tailscope.data.roles import Roles
from tailscope.data.rows import LARGE, RowRules, Sieve, left_out_notes, lines_text, sift
from tailscope.data.series import Note
from tailscope.data.unit_names import guess_unit, is_physical
from tailscope.errors import InputError
from tailscope.record.observed_time import day_text
from tailscope.record.spacing import MONTHLY, QUARTERLY, YEARLY, months_stamped

_MOST_JUDGED = 20_000  # rows that show the kind; more would cost time and not change the answer
_MOST_CHECKED = 100  # series of a long file that are searched for likely errors
_FEW_NEGATIVE = 0.2  # of the values; with more, the column plainly has two sides


@dataclass(frozen=True, eq=False)
class UsableRows:
    rows: pd.DataFrame  # line and value, and any date and group; indexed by position in the table
    kind: str
    unit: str
    left_out: pd.DataFrame
    notes: list[str]
    warnings: list[Caution]


def usable_rows(table: Table, column: str, roles: Roles, kind: str | None, rules: RowRules) -> UsableRows:
    numbers = table.numbers(column)
    sieve = Sieve(table, column)
    rows = roles.keys.assign(value=numbers.values)
    written = rows["date"].to_numpy() if "date" in rows else None
    if (dates := sift(sieve, numbers.values, roles.date_column, written, rules)) is not written:
        rows["date"] = dates
    notes = [*numbers.notes, *sieve.notes]
    warnings = [*numbers.warnings, *_costly_omissions(sieve, numbers.values)]
    rows = rows[sieve.usable]
    if rows.empty:
        reasons = " ".join(left_out_notes(sieve.left_out))
        raise InputError(f"The column {column} has no usable numbers. {reasons} Choose another column.")
    rows = _in_time_order(rows, rules.newest_first, notes)
    unit = "" if numbers.percentages else guess_unit(table, column, numbers.unit)
    if kind is None:
        evidence = _evidence(column, _largest_series(rows).iloc[-_MOST_JUDGED:], numbers, roles, unit)
        kind = guess_kind(evidence)
        warnings += doubt_about_kind(evidence) if kind == "values" else []
    if kind == "returns" and not words.suggests(column, words.PROFIT) and are_fractions(rows["value"]):
        unit = ""  # a spreadsheet keeps 1.2% as 0.012, whatever the header says
    rows = _within_dates(_of_group(rows, rules.group, notes), rules, notes)

    if kind == "prices":
        rows = _sound_prices(rows, sieve, roles, rules)
    elif kind == "values":
        notes += _few_negative(rows["value"])
    warnings += _doubts(rows, kind, column if len(roles.columns) > 1 else None)
    return UsableRows(rows, kind, unit, sieve.left_out, notes, warnings)


def _sound_prices(rows: pd.DataFrame, sieve: Sieve, roles: Roles, rules: RowRules) -> pd.DataFrame:
    """One price a date, and each above zero, as far as the rules say so."""
    repeated = prices.repeated_rows(rows, rules.duplicates)
    sieve.leave_out(rows.index[repeated].to_numpy(), "repeated date", roles.date_column)
    rows = rows[~repeated]
    nonpositive = prices.nonpositive_rows(rows, sieve.column, rules.nonpositive)
    sieve.leave_out(rows.index[nonpositive].to_numpy(), "price at or below zero")
    return rows[~nonpositive]


def _few_negative(values: pd.Series) -> list[str]:
    negative = int((values < 0).sum())
    if not 0 < negative < _FEW_NEGATIVE * values.size:
        return []
    return [f"{negative:,} {'values are' if negative > 1 else 'value is'} negative, and kept."]


def _doubts(rows: pd.DataFrame, kind: str, column: str | None) -> list[Caution]:
    """Each market's series is judged alone. `column` is named in the warnings, if it is one of several."""
    if "group" in rows and kind != "values":
        groups = islice(rows.groupby("group"), _MOST_CHECKED)
        return [doubt for name, series in groups for doubt in _about(name, doubts_about(series, kind))]
    doubts = doubts_about(rows, kind)
    return doubts if column is None else _about(column, doubts)


def _about(name: str, doubts: list[Caution]) -> list[Caution]:
    return [Caution(doubt.code, f"{name}: {doubt}") for doubt in doubts]


def _evidence(column: str, rows: pd.DataFrame, numbers: Numbers, roles: Roles, unit: str) -> Evidence:
    has_currency = re.fullmatch(CURRENCY, unit) is not None
    is_quoted = words.suggests(column, words.CLOSE, words.PRICE)
    return Evidence(
        name=column,
        values=rows["value"].to_numpy(),
        dates=rows["date"].to_numpy() if "date" in rows else None,
        percentages=numbers.percentages,
        is_candle=column in roles.candles,
        is_traded=has_currency or words.suggests(roles.group_column or "", words.TRADED),
        is_measured=is_physical(unit) and not is_quoted,
    )


def _costly_omissions(sieve: Sieve, values: np.ndarray) -> list[Caution]:
    """Rows left out that might hold an extreme deserve more than a note."""
    left_out = sieve.left_out
    if left_out.empty:
        return []
    warnings = []
    may_hold_value = left_out["text"].str.contains(r"^[^#]*\d|(?i:inf)")  # as ">500" does, and #DIV/0! not
    garbled = left_out[(left_out["reason"] == "not a number") & may_hold_value]
    if len(garbled):
        text = (
            f'Text such as "{garbled["text"].iloc[0][:30]}" may hold a value but could not be read, on '
            f"{lines_text(garbled['line'].to_numpy())}. Correct it in the file if it belongs."
        )
        warnings.append(Caution("unread_rows", text))
    if len(headers := left_out.loc[left_out["reason"] == "repeated header", "line"].to_numpy()):
        text = (
            f"The header repeats on {lines_text(headers)}. The rows below it were read too: "
            "remove them from the file if they are another table."
        )
        warnings.append(Caution("several_tables", text))
    lines = left_out.loc[left_out["reason"] == "no readable date", "line"].to_numpy()
    if lines.size and sieve.usable.any():
        lost = np.abs(values[np.isin(sieve.table.lines, lines)])
        large = lines[lost >= np.quantile(np.abs(values[sieve.usable]), LARGE)]
        if large.size:
            text = (
                f"Some of the largest values have no readable date and were left out, on "
                f"{lines_text(large)}. Correct the dates, or read the file without its date column."
            )
            warnings.append(Caution("unread_rows", text))
    return warnings


def _in_time_order(rows: pd.DataFrame, newest_first: bool, notes: list[str]) -> pd.DataFrame:
    if "date" not in rows:
        order = (
            "file order was reversed to give time order"
            if newest_first
            else "file order is taken as time order"
        )
        notes.append(Note("file_order", f"There are no dates; {order}."))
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


def _of_group(rows: pd.DataFrame, group: str | None, notes: list[str]) -> pd.DataFrame:
    if group is None:
        return rows
    known = rows["group"].dropna().unique() if "group" in rows else []
    if str(group) not in known:
        cure = f"Choose from {', '.join(known[:30])}." if len(known) else "Name the group column first."
        raise InputError(f"There is no group {group!r}. {cure}")
    rows = rows[rows["group"] == str(group)]
    notes.append(f"Only the {len(rows):,} rows of the group {group} are used.")
    return rows


def _within_dates(rows: pd.DataFrame, rules: RowRules, notes: list[str]) -> pd.DataFrame:
    start, end = span_of(rules.start, "start"), span_of(rules.end, "end")
    if "date" not in rows:
        if start or end:
            raise InputError("There are no dates to limit. Name the date column, or give no start and end.")
        return rows
    if not (start or end or any(rules.period)):
        return rows
    dates = rows["date"]
    inside = dates.between(
        start.start_time if start else dates.iloc[0], end.end_time if end else dates.iloc[-1]
    )
    # A row dated by its year or month alone belongs to a period that has any part of that.
    step = {YEARLY: "Y", QUARTERLY: "Q", MONTHLY: "M", 0: "D"}[months_stamped(dates.to_numpy())]
    first, last = rules.period
    if first:
        inside &= dates >= first.to_period(step).start_time
    if last:
        inside &= dates <= last.to_period(step).end_time
    if not inside.any():
        span = " to ".join(day_text(date) for date in dates.iloc[[0, -1]])
        raise InputError(f"No row lies in the chosen date range; the data run from {span}. Widen the range.")
    if not inside.all():
        notes.append(f"{(~inside).sum():,} rows lie outside the chosen date range.")
    return rows[inside]
