"""Which columns hold the values, the dates and the groups: as the caller says, or else as guessed."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import pandas as pd

from tailscope.data import guesses
from tailscope.data.parsing.table import Table
from tailscope.errors import InputError

Choice = str | Literal[False] | None  # a column, none, or a guess


@dataclass(frozen=True, eq=False)
class Roles:
    columns: list[str]
    date_column: str | None
    group_column: str | None
    keys: pd.DataFrame  # each row's line, and its date and group where the table has them
    notes: list[str]


def assign_roles(
    table: Table, column: str | Sequence[str] | None, date_column: Choice, group_column: Choice
) -> Roles:
    notes: list[str] = []
    named = [] if column is None else list(column) if pd.api.types.is_list_like(column) else [column]
    columns = list(dict.fromkeys(map(table.find, named)))
    grouped_by = None if group_column is None or group_column is False else table.find(group_column)
    keys, dated_by = _dates(table, date_column, columns, notes)
    taken = [dated_by, *(dated_by or "").split(" + "), grouped_by]
    if not columns:
        columns = [guesses.guess_column(table, taken)]
    dated = f", and dates from {_called(dated_by)}" if dated_by is not None else ""
    notes.insert(0, f"Values were taken from {_called(', '.join(columns))}{dated}.")
    if group_column is None and len(columns) == 1:
        dates = keys["date"].to_numpy() if "date" in keys else None
        grouped_by = guesses.guess_group_column(table, dates, [*taken, *columns])
    if grouped_by is not None:
        keys["group"] = table.labels(grouped_by)
    return Roles(columns, dated_by, grouped_by, keys, notes)


def _called(name: str) -> str:
    return f"the column {name}" if name else "the first column"


def _dates(
    table: Table, date_column: Choice, taken: list[str], notes: list[str]
) -> tuple[pd.DataFrame, str | None]:
    """Each row's line and any date, and the column that the dates come from."""
    keys = pd.DataFrame({"line": table.lines})
    if date_column is False:
        return keys, None
    if date_column is None:
        if (found := guesses.guess_dates(table, taken)) is None:
            return keys, None
        name, dates = found
    else:
        name = table.find(date_column)
        if (chosen := table.dates(name)) is None:
            raise InputError(f"The column {name} holds no dates that can be read. Choose another, or none.")
        dates = chosen
    notes += dates.notes
    return keys.assign(date=dates.values), name
