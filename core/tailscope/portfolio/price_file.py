"""Prices by date and asset, from a wide or a long file."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from tailscope.cautions import Caution, one_of_each
from tailscope.data.parsing.cell_kinds import Kind
from tailscope.data.parsing.date_parts import JOINT
from tailscope.data.parsing.files import Readable
from tailscope.data.parsing.missing_codes import NINES, find_codes
from tailscope.data.parsing.numbers import evident_mark
from tailscope.data.parsing.table import TABLE_OPTIONS, Table, read_table
from tailscope.data.parsing.vocabulary import GROUP, suggests
from tailscope.data.periods import span_of
from tailscope.data.roles import Roles, assign_roles
from tailscope.data.series import Outline
from tailscope.errors import AmbiguityError, InputError
from tailscope.portfolio.holdings import some_of
from tailscope.record.observed_time import day_text

_OWN_OPTIONS = ("column", "date_column", "group_column", "start", "end", "newest_first", "missing")
PRICE_OPTIONS = (*TABLE_OPTIONS, *_OWN_OPTIONS, "duplicates", "nonpositive", "uneven_rows")
_SEPARATOR = r"[\s._:-]"
_CLOSES = (rf"adj(?:usted)?{_SEPARATOR}*close|adjusted", "close")  # the better first
_LARGEST_USUAL_MOVE = 0.3
_REPEATED_DATES = (
    "The dates repeat, and no column of names gives each asset one price a date. If the file has such a "
    "column, make it the group column."
)
_BLANKS = ["", "NA", "N/A", "#N/A", "null", "."]
_ANY_YEAR = range(10_000)  # an end of 9999 means no end


@dataclass(frozen=True, eq=False)
class PriceTable:
    frame: pd.DataFrame = field(repr=False)  # in time order, with NaN where an asset has no price
    roles: dict[str, Any] = field(default_factory=dict)  # the options that would read it the same way again
    notes: tuple[str, ...] = ()
    warnings: tuple[Caution, ...] = ()
    outline: Outline = field(default_factory=Outline, repr=False)
    other_columns: tuple[str, ...] = ()  # numbers that do not behave as prices


def read_prices(source: Readable, **options: Any) -> PriceTable:
    """The options are those of `read_series`. `column` and `group_column` matter in a long file only."""
    if unknown := set(options) - set(PRICE_OPTIONS):
        raise InputError(f"Unknown option {unknown.pop()!r}. Choose from {', '.join(PRICE_OPTIONS)}.")
    table = read_table(source, **{name: options[name] for name in TABLE_OPTIONS if name in options})
    if not table.numeric:
        raise InputError(
            "The file has no column of prices. Check its sheet, its delimiter and its header line."
        )
    roles, is_long = _roles(table, options)
    notes = [*table.notes, *roles.notes[1:]]
    usable = _usable_rows(table, roles, options.get("uneven_rows"), notes)
    keys = roles.keys[usable]
    index = pd.DatetimeIndex(keys["date"], name="date") if "date" in keys else pd.RangeIndex(len(keys))
    chosen: dict[str, Any] = {"date_column": False if roles.date_column is None else roles.date_column}
    numbers = _Numbers(table, options.get("missing"))
    if is_long:
        prices = numbers.read(roles.columns[0])[usable]
        frame = _pivoted(prices, index, keys["group"], options.get("duplicates"))
        chosen |= {"column": roles.columns[0], "group_column": roles.group_column}
        notes.append(f"Prices were taken from {roles.columns[0]}, with assets named in {roles.group_column}.")
    else:
        columns = {
            asset: numbers.read(name)[usable] for asset, name in _asset_columns(table, roles, notes).items()
        }
        frame = pd.DataFrame(columns, index).sort_index(kind="stable")
    if "date" not in keys:
        frame = frame[::-1].reset_index(drop=True) if options.get("newest_first") else frame
        notes.append("There are no dates, so the order of the rows is taken as time.")
    others = [name for name, column in frame.items() if not _is_price(column.to_numpy())]
    if others:
        notes.append(f"Left aside, since they do not behave as prices: {some_of(others)}.")
    frame = one_row_a_date(frame.drop(columns=others), options.get("duplicates"))
    frame = _between(frame, options.get("start"), options.get("end"))
    if options.get("nonpositive") == "drop":
        frame = frame.where(frame > 0)
    return PriceTable(
        frame, chosen, tuple(notes), one_of_each(numbers.warnings), table.outline(), tuple(others)
    )


def _roles(table: Table, options: dict[str, Any]) -> tuple[Roles, bool]:
    """The columns' roles, and whether the file is long: a row for each date and asset."""
    date_column = options.get("date_column")
    # Any column will do for finding the dates, and guessing among hundreds is slow.
    roles = assign_roles(table, table.numeric[-1:], date_column, False)
    if "date" not in roles.keys or roles.keys["date"].dropna().duplicated().mean() < 0.3:
        return roles, False
    column = options.get("column")
    column = column if isinstance(column, str) else None
    labels = [name for name, kind in table.kinds.items() if kind is Kind.TEXT]
    is_evident = len(labels) == 1 and suggests(labels[0], GROUP)  # which spares a slow guess
    group_column = options.get("group_column", labels[0] if is_evident else None)
    roles = assign_roles(table, column, roles.date_column, group_column)
    if roles.group_column is None:
        raise InputError(_REPEATED_DATES)
    return roles, True


def _usable_rows(table: Table, roles: Roles, uneven_rows: str | None, notes: list[str]) -> np.ndarray:
    usable = roles.keys.notna().all(axis=1).to_numpy()
    if not usable.all():
        notes.append(f"Left out for want of a date or an asset's name: line {some_of(table.lines[~usable])}.")
    uneven = table.uneven & usable
    if not uneven.any() or uneven_rows == "keep":
        return usable
    lines = some_of(table.lines[uneven])
    if uneven_rows is None:
        raise AmbiguityError(
            f"The fields on line {lines} do not match the header, so prices may be under the wrong asset.",
            {
                "Leave those rows out": {"uneven_rows": "drop"},
                "Read them as they fall": {"uneven_rows": "keep"},
            },
        )
    notes.append(f"Left out, since the fields do not match the header: line {lines}.")
    return usable & ~uneven


class _Numbers:
    """Reads columns of prices. Settling the decimal mark once for the file keeps hundreds of them quick."""

    def __init__(self, table: Table, missing: Sequence[Any] | None) -> None:
        self.warnings: list[Caution] = []
        self._table = table
        self._missing = missing
        latest = [table.columns[name][-100:] for name in table.numeric[:20]]
        self._has_points = (table.decimal or evident_mark(pa.concat_arrays(latest))) == "."

    def read(self, name: str) -> np.ndarray:
        values = self._plain(name) if self._has_points else None
        if values is None:
            numbers = self._table.numbers(name)
            self.warnings += numbers.warnings
            values = numbers.values
        codes = _missing_codes(values) if self._missing is None else np.asarray(self._missing, float)
        return np.where(np.isin(values, codes) | np.isinf(values), np.nan, values)

    def _plain(self, name: str) -> np.ndarray | None:
        cells = self._table.columns[name]
        cells = pc.if_else(pc.is_in(cells, pa.array(_BLANKS, cells.type)), None, cells)
        try:
            cells[:1000].cast(pa.float64())  # Arrow is slow to fail on a whole column
            return np.asarray(cells.cast(pa.float64()))
        except pa.ArrowInvalid:
            return None


def _missing_codes(prices: np.ndarray) -> list[float]:
    """A code among prices is negative or else the largest of them, which spares most columns the search."""
    lowest, highest = np.fmin.reduce(prices), np.fmax.reduce(prices)
    return find_codes(prices) if lowest < 0 or highest in NINES or highest > 1e15 else []


def _asset_columns(table: Table, roles: Roles, notes: list[str]) -> dict[str, str]:
    """Each asset's column. Where closes stand beside opens and volumes, only they are assets."""
    names = [name for name in table.numeric if name not in (roles.date_column or "").split(JOINT)]
    for word in _CLOSES:
        pattern = re.compile(rf"^(?:{word})(?:{_SEPARATOR}+|$)|{_SEPARATOR}+(?:{word})$", re.IGNORECASE)
        if closes := {pattern.sub("", name) or name: name for name in names if pattern.search(name)}:
            notes.append(f"Prices were taken from the closes: {some_of(closes.values())}.")
            return closes
    if roles.candles:  # one asset's, under names in another language
        return {roles.candles[0]: roles.candles[0]}
    return {name: name for name in names}


def _is_price(values: np.ndarray) -> bool:
    """Prices are positive but for the odd slip, move a little at a time, and do not count the rows."""
    positive = values[values > 0]
    if positive.size == 0 or np.count_nonzero(values < 0) > 0.02 * positive.size:
        return False
    if positive.size < 20:
        return True
    counts_rows = (np.abs(np.diff(positive)) == 1).all()
    return bool(np.median(np.abs(np.diff(np.log(positive[-500:])))) < _LARGEST_USUAL_MOVE and not counts_rows)


def _pivoted(prices: np.ndarray, dates: pd.Index, names: pd.Series, duplicates: str | None) -> pd.DataFrame:
    rows, days = dates.factorize(sort=True)
    columns, assets = names.factorize()
    cells = pd.Series(prices, rows * assets.size + columns).dropna()
    if np.bincount(cells.index, minlength=1).max() > 1:
        lots = cells.groupby(level=0)
        clashes = lots.min() < lots.max()
        if duplicates is None and clashes.mean() > 0.05:
            raise InputError(_REPEATED_DATES)
        if duplicates is None and clashes.any():
            row, column = divmod(clashes.idxmax(), assets.size)
            raise _two_prices(assets[column], days[row])
        cells = lots.last() if duplicates == "last" else lots.first()
    grid = np.full(days.size * assets.size, np.nan)
    grid[cells.index] = cells
    return pd.DataFrame(grid.reshape(days.size, assets.size), days.rename("date"), assets.rename(None))


def one_row_a_date(frame: pd.DataFrame, duplicates: str | None = None) -> pd.DataFrame:
    """In time order. Rows that repeat a date are merged if they agree."""
    if frame.index.is_unique:
        return frame.sort_index()
    days = frame.groupby(level=0)
    clashes = days.min() < days.max()
    if duplicates is None and clashes.any(axis=None):
        day = clashes.any(axis=1).idxmax()
        raise _two_prices(clashes.loc[day].idxmax(), day)
    return days.last() if duplicates == "last" else days.first()


def _two_prices(asset: Any, day: Any) -> AmbiguityError:
    return AmbiguityError(
        f"{asset} has different prices on {day_text(day)}.",
        {"Keep the first of each": {"duplicates": "first"}, "Keep the last of each": {"duplicates": "last"}},
    )


def _between(frame: pd.DataFrame, start: Any, end: Any) -> pd.DataFrame:
    if start is None and end is None:
        return frame
    if not isinstance(frame.index, pd.DatetimeIndex):
        raise InputError("There are no dates to limit. Name the date column, or give no start and end.")
    opening, closing = span_of(start, "start", _ANY_YEAR), span_of(end, "end", _ANY_YEAR)
    first, last = opening and opening.start_time, closing and closing.end_time.floor("us")
    if frame.loc[first:last].empty:
        span = " to ".join(map(day_text, frame.index[[0, -1]]))
        raise InputError(
            f"No price lies in the chosen date range; the file runs from {span}. Widen the range."
        )
    return frame.loc[first:last]
