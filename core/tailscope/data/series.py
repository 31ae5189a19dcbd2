"""A column of a file, turned into losses."""

from dataclasses import dataclass, field

import pandas as pd

from tailscope.cautions import Caution
from tailscope.record import observed_time

KINDS = ("prices", "returns", "values")
TAILS = ("lower", "upper")


class Note(Caution):
    """A note that other code must recognise, though it is no warning."""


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
    """The result of `read_series`. Rows are in time order, labelled by date or else by position.

    Attributes
    ----------
    values : pandas.Series
        The usable numbers, as read.
    losses : pandas.Series
        The same with larger worse; for prices and the lower tail, minus the log return. It carries the
        record, the period and the rate into every call that it is passed to.
    record : str
        What the rows are: "events", "regular", "maxima", "market" or "sample".
    observations_per_year : float or None
        The rows in a year of observed time.
    period : tuple of two pandas.Timestamp, or None
        The first and the last day that the record covers.
    unit, noun : str
        The unit or currency of `values`, or ""; and what one row is, such as "claim" or "day".
    covariates : pandas.DataFrame
        The other columns, row for row with `losses`. `joined_columns` names those from a second file.
    notes : tuple of str
        All that was guessed, converted or left out.
    warnings : tuple of Caution
        The notes that point to likely errors.
    left_out : pandas.DataFrame
        The `line`, `column`, `reason` and `text` of each row not used.
    column, date_column, group_column, kind, tail : str or None
        The choices in force.
    """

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
    warnings: tuple[Caution, ...]  # the notes that point to likely errors in the data
    interleaved: bool  # several series side by side, so that neighbouring rows are not one path in time
    log_returns: bool
    outline: Outline = field(repr=False)
    joined_columns: tuple[str, ...] = ()  # covariates from a second file, each known before its row
    unit: str = ""
    noun: str = "observation"
    candidates: tuple[str, ...] = ()  # where the guess of the column was close: the likeliest first

    @property
    def record(self) -> str:
        return observed_time.record_of(self.losses)

    @property
    def observations_per_year(self) -> float | None:
        return observed_time.observations_per_year(self.losses)

    @property
    def period(self) -> observed_time.Period | None:
        return observed_time.period_of(self.losses)

    @property
    def has_dates(self) -> bool:
        return isinstance(self.losses.index, pd.DatetimeIndex)
