"""A column of a file, turned into losses."""

from dataclasses import dataclass, field

import pandas as pd

KINDS = ("prices", "returns", "values")
TAILS = ("lower", "upper")


@dataclass(frozen=True)
class Outline:
    """What a file offers to choose from."""

    columns: tuple[str, ...] = ()
    numeric: tuple[str, ...] = ()
    sheets: tuple[str, ...] = ()
    sheet: str | None = None
    header_line: int = 0
    encoding: str | None = None  # text files only
    top: tuple[tuple[str, ...], ...] = ()  # the first lines, each after its number


@dataclass(frozen=True, eq=False)
class LossSeries:
    """The result of `read_series`. Rows are in time order, labelled by date or else by position."""

    values: pd.Series = field(repr=False)
    losses: pd.Series = field(repr=False)
    covariates: pd.DataFrame = field(repr=False)  # the other columns, row for row with `losses`
    left_out: pd.DataFrame = field(repr=False)  # line, reason and text of each row not used
    column: str | None
    date_column: str | None
    group_column: str | None
    kind: str
    tail: str
    notes: tuple[str, ...]
    warnings: tuple[str, ...]  # the notes that point to likely errors in the data
    interleaved: bool  # several series side by side, so that neighbouring rows are not one path in time
    log_returns: bool
    outline: Outline = field(repr=False)
    joined_columns: tuple[str, ...] = ()  # covariates from a second file, each known before its row

    @property
    def has_dates(self) -> bool:
        return isinstance(self.losses.index, pd.DatetimeIndex)
