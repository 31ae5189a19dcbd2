"""Which columns hold the values, the dates and the groups: as the caller says, or else as guessed."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Literal

import numpy as np
import pandas as pd

from tailscope.data import guesses
from tailscope.data.parsing.date_parts import JOINT, year_starts
from tailscope.data.parsing.table import Table
from tailscope.data.parsing.vocabulary import CLOSE, suggests
from tailscope.data.series import Note
from tailscope.data.value_column import guess_column
from tailscope.errors import InputError
from tailscope.record.spacing import record_from_dates

Choice = str | Literal[False] | None  # a column, none, or a guess
_SAME_YEAR = 0.9  # of the dated rows; a column of policy years agrees with the dates far less often

# A candle is a day's open, high, low and close.
_CANDLE = 4  # columns
_REACH = 5  # the four stand together, with at most one other among them
_FEWEST_CANDLES = 10
_AT_THE_EDGE = 0.95  # of the highs are the highest, and of the lows the lowest; feeds have slips
_EITHER_WAY = 0.1  # of the days close up, and as many down; a mean and a median keep their order
_WIDEST_RANGE = 0.15  # of the high, on a usual day; a day's temperatures range further
_RANGE_PER_MOVE = 10  # times the usual move from one row to the next; bands around a level are wider
_CLEARLY_NEARER = 0.75


@dataclass(frozen=True, eq=False)
class Roles:
    columns: list[str]
    date_column: str | None
    group_column: str | None
    keys: pd.DataFrame  # each row's line, and its date and group where the table has them
    notes: list[str]
    candidates: list[str]  # where the guess of the column was close
    candles: list[str]  # open, high, low and close, with the close first


def assign_roles(
    table: Table, column: str | Sequence[str] | None, date_column: Choice, group_column: Choice
) -> Roles:
    notes: list[str] = []
    named = [] if column is None else list(column) if pd.api.types.is_list_like(column) else [column]
    columns = list(dict.fromkeys(map(table.find, named)))
    grouped_by = None if group_column is None or group_column is False else table.find(group_column)
    dates, dated_by = _dates(table, date_column, columns, notes)
    used = [dated_by, *(dated_by or "").split(JOINT), grouped_by] if dated_by is not None else [grouped_by]
    free = [name for name in table.numeric if name not in used]
    candles = _candle_columns(table, free, dates) if len(free) >= _CANDLE else []
    candidates: list[str] = []
    if not columns:
        likeliest, candidates = guess_column(table, free, candles)
        columns = [likeliest]
    dated = f", and dates from {_called(dated_by)}" if dated_by is not None else ""
    notes.insert(0, f"Values were taken from {_called(', '.join(columns))}{dated}.")
    if not named and candles[:1] == columns and not suggests(columns[0], CLOSE):
        notes.append("Four columns behave as open, high, low and close, and the close was taken.")
    if group_column is None and len(columns) == 1:
        grouped_by = guesses.guess_group_column(table, dates, [*used, *columns])
    keys = pd.DataFrame({"line": table.lines})
    if dates is not None:
        keys["date"] = dates
    if grouped_by is not None:
        keys["group"] = table.labels(grouped_by)
    return Roles(columns, dated_by, grouped_by, keys, notes, candidates, candles)


def _called(name: str) -> str:
    return f"the column {name}" if name else "the first column"


def _dates(
    table: Table, date_column: Choice, used: list[str], notes: list[str]
) -> tuple[np.ndarray | None, str | None]:
    """Each row's date, and the column that they come from."""
    if date_column is False:
        return None, None
    if date_column is None:
        if (guess := guesses.guess_dates(table, used)) is None:
            return None, None
        name, dates = guess
    else:
        name = table.find(date_column)
        if (chosen := table.dates(name)) is None:
            raise InputError(f"The column {name} holds no dates that can be read. Choose another, or none.")
        dates = chosen
    notes += dates.notes
    return _filled_from_years(table, dates.values, notes), name


def _filled_from_years(table: Table, dates: np.ndarray, notes: list[str]) -> np.ndarray:
    """An event whose day nobody knows still has its year, where another column gives that."""
    undated = np.isnat(dates)
    if not undated.any() or (starts := year_starts(table.columns, table.kinds)) is None:
        return dates
    fillable = undated & ~np.isnat(starts)
    same_year = starts[~undated].astype("M8[Y]") == dates[~undated].astype("M8[Y]")
    if not fillable.any() or same_year.mean() < _SAME_YEAR:
        return dates
    if record_from_dates(np.sort(dates[~undated])) in ("regular", "market"):  # a reading needs its own day
        return dates
    text = (
        f"{fillable.sum():,} rows with no date were placed at the start of their year, quarter or month, "
        "which other columns give."
    )
    notes.append(Note("placed_dates", text))
    return np.where(fillable, starts, dates)


def _candle_columns(table: Table, names: list[str], dates: np.ndarray | None) -> list[str]:
    """The close and then the other three, or nothing."""
    names = [name for name in names[: guesses.MOST_SEARCHED] if _is_mostly_positive(table.sample(name))]
    in_time = slice(None) if dates is None else np.argsort(dates[table.sample_rows], kind="stable")
    for start, first in enumerate(names):
        for others in combinations(names[start + 1 : start + _REACH], _CANDLE - 1):
            four = [first, *others]
            prices = np.array([table.sample(name)[in_time] for name in four])
            if (close := _close_among(prices[:, np.isfinite(prices).all(axis=0)])) is not None:
                return [four.pop(close), *four]
    return []


def _is_mostly_positive(numbers: np.ndarray) -> bool:
    return bool(2 * np.count_nonzero(numbers > 0) > numbers.size)


def _close_among(prices: np.ndarray) -> int | None:
    """Which of four rows of prices is the close; None unless one is always highest and one lowest."""
    if prices.shape[1] < _FEWEST_CANDLES or prices.min() < 0:
        return None
    on_top = np.mean(prices == prices.max(axis=0), axis=1)
    at_bottom = np.mean(prices == prices.min(axis=0), axis=1)
    high, low = int(on_top.argmax()), int(at_bottom.argmax())
    if high == low or min(on_top[high], at_bottom[low]) < _AT_THE_EDGE:
        return None
    left, right = (position for position in range(_CANDLE) if position not in (high, low))
    rises, falls = np.mean(prices[right] > prices[left]), np.mean(prices[right] < prices[left])
    spread = np.median((prices[high] - prices[low]) / np.maximum(prices[high], 1e-300))
    if min(rises, falls) < _EITHER_WAY or spread > _WIDEST_RANGE:
        return None
    # Each open lies near the close before it. Where that does not show, the close is written last.
    if_right_closes = np.median(np.abs(prices[left, 1:] - prices[right, :-1]))
    if_left_closes = np.median(np.abs(prices[right, 1:] - prices[left, :-1]))
    if np.median(prices[high] - prices[low]) > _RANGE_PER_MOVE * max(if_right_closes, if_left_closes):
        return None
    return left if if_left_closes < _CLEARLY_NEARER * if_right_closes else right
