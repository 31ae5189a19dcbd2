"""Columns that explain nothing about a loss. Groups and Drivers offer them, but do not start from them."""

import re

import pandas as pd

from tailscope.bayes.design import MOST_LEVELS
from tailscope.data.parsing import vocabulary as words
from tailscope.data.series import LossSeries
from tailscope_dashboard.model.labels import once_per_series

_ABOUT_THE_RECORD = re.compile(
    r"flag|quality|(?<![a-z])qc(?![a-z])|\d_cd$|cens(?!us)|capped|limit", re.IGNORECASE
)
_SERIAL = re.compile(r"(?:id|num|number|no|nr)$", re.IGNORECASE)
_SAME_RANKS = 0.95
_MOST_ROWS = 5000


@once_per_series
def bookkeeping_columns(series: LossSeries) -> frozenset[str]:
    """Marks of quality or capping, serial numbers, and other measures of the loss itself."""
    step = max(1, series.losses.size // _MOST_ROWS)
    ranks = series.losses.iloc[::step].reset_index(drop=True).rank()
    return frozenset(
        name
        for name, column in series.covariates.iloc[::step].reset_index(drop=True).items()
        if _ABOUT_THE_RECORD.search(name) or _is_serial_or_outcome(name, column, ranks)
    )


def _is_serial_or_outcome(name: str, column: pd.Series, loss_ranks: pd.Series) -> bool:
    if column.dtype.kind != "f" or column.nunique() <= MOST_LEVELS:
        return False
    if _SERIAL.search(name) and (column.dropna() % 1 == 0).all():
        return True
    if words.suggests(name, words.LOSS) and not words.suggests(name, words.DATE) and column.skew() > 2:
        return True
    return bool(abs(column.rank().corr(loss_ranks)) > _SAME_RANKS)


def date_part_columns(series: LossSeries) -> list[str]:
    """Numbers such as the year, which only repeat the dates."""
    numeric = [name for name, column in series.covariates.items() if column.dtype.kind == "f"]
    parts = [name for name in numeric if words.date_part(name) or name.casefold() == "quarter"]
    return parts if series.has_dates else []
