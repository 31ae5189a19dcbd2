"""Reads a table by year, as an actuary keeps one: a claims index, exposure, and the share reported."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from tailscope.checks import Floats
from tailscope.data.parsing.table import Table, read_table
from tailscope.errors import AmbiguityError, InputError

COLUMNS = ("index", "exposure", "reported")
_NAMES = {  # in the order in which they claim a heading
    "reported": r"report|develop|complet|known|share",
    "index": r"ind(ex|ice)|cpi|rpi|inflat|deflat|price|wage",
    "exposure": r"expos|premi|gnpi|epi\b|polic|vehicle|insured|payroll|turnover|volume|risks",
}
_FACTOR_NAME = re.compile(r"ldf|cdf|factor|ultimate", re.I)


def read_year_table(content: bytes) -> pd.DataFrame:
    """Those of `COLUMNS` that the file holds, by year. A blank cell is NaN."""
    table = read_table(content)
    numbers = {name: _numbers(table, name) for name in table.numeric}
    years = _year_column(numbers)
    dated = np.isfinite(numbers[years])
    index = pd.Index(numbers.pop(years)[dated].astype(int), name="year")
    if index.has_duplicates:
        raise InputError(
            f"The table has two rows for {index[index.duplicated()][0]}. Keep one for each year."
        )
    frame = pd.DataFrame({name: values[dated] for name, values in numbers.items()}, index).sort_index()
    headings = _headings(list(numbers), has_header=table.header_line > 0)
    readers = {"index": _as_index, "reported": _as_share}
    roles = [role for role in COLUMNS if role in headings]
    return pd.DataFrame({role: readers.get(role, pd.Series)(frame[headings[role]]) for role in roles})


def _numbers(table: Table, name: str) -> Floats:
    """Where 1,200 could be read two ways, take the way in which the years differ least."""
    try:
        return table.numbers(name).values
    except AmbiguityError:
        readings = [replace(table, decimal=mark).numbers(name).values for mark in ".,"]
        return min(readings, key=lambda values: round(np.nanstd(values) / np.nanmean(values), 6))


def _year_column(numbers: dict[str, Floats]) -> str:
    for name in sorted(numbers, key=lambda name: "year" not in name.lower()):
        values = numbers[name][np.isfinite(numbers[name])]
        if values.size and ((values % 1 == 0) & (values >= 1800) & (values <= 2200)).all():
            return name
    raise InputError("The table has no column of years. Give it one, with years such as 2024.")


def _headings(names: list[str], has_header: bool) -> dict[str, str]:
    if not has_header and len(names) == len(COLUMNS):
        return dict(zip(COLUMNS, names, strict=True))
    headings: dict[str, str] = {}
    for role, pattern in _NAMES.items():
        matching = [
            name for name in names if re.search(pattern, name, re.I) and name not in headings.values()
        ]
        if role == "index":  # an "exposure index" is exposure
            matching = [name for name in matching if "expos" not in name.lower()]
        if matching:
            headings[role] = matching[0]
    if not headings:
        raise InputError(
            "The table's columns are not recognised. Head them Year, Index, Exposure and Reported; "
            "any but the year may be left out."
        )
    return headings


def _as_index(column: pd.Series) -> pd.Series:
    heading = str(column.name).lower()
    named_as_rates = re.search(r"inflat|rate|%|change", heading) and not re.search(r"index|factor", heading)
    return _index_from_rates(column) if named_as_rates and column.abs().max() < 50 else column


def _index_from_rates(rates: pd.Series) -> pd.Series:
    """Each year's rate is the rise from the year before."""
    later = rates.iloc[1:] / (100 if rates.abs().max() >= 0.5 else 1)
    if later.isna().any() or (np.diff(rates.index) != 1).any():
        raise InputError("The inflation rates skip a year, so they make no index. Give one for every year.")
    return pd.Series(100 * np.r_[1.0, np.cumprod(1 + later)], rates.index)


def _as_share(column: pd.Series) -> pd.Series:
    """From percentages, or from factors to the ultimate count."""
    if _FACTOR_NAME.search(str(column.name)) and column.min() >= 1:
        return 1 / column
    return column / 100 if column.max() > 1.5 else column
