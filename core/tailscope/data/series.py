"""A column of a file, turned into losses."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

KINDS = ("prices", "returns", "values")
TAILS = ("lower", "upper")


@dataclass(frozen=True, eq=False)
class LossSeries:
    """The result of `read_series`. Rows are in time order, labelled by date or else by position."""

    values: pd.Series = field(repr=False)
    losses: pd.Series = field(repr=False)
    covariates: pd.DataFrame = field(repr=False)  # the other columns, row for row with `losses`
    column: str | None
    date_column: str | None
    kind: str
    tail: str
    notes: tuple[str, ...]

    @property
    def has_dates(self) -> bool:
        return isinstance(self.losses.index, pd.DatetimeIndex)


def to_losses(values: pd.Series, kind: str, tail: str) -> pd.Series:
    """Log returns for prices, and the sign turned so that larger is worse."""
    changes = np.log(values).diff().iloc[1:] if kind == "prices" else values
    return 0.0 - changes if tail == "lower" else changes
