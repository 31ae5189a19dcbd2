"""Columns and dates as labels, both for the app and for its script."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from tailscope.data.series import LossSeries

MISSING = "(missing)"
PERIODS = {"year": "Y", "quarter": "Q"}
COLUMN = "column:"  # starts the name of a grouping by a column, which may itself be called "year"
_NUMBER = "{:.15g}"
_CROSS = " · "
_MOST_REMEMBERED = 8

R = TypeVar("R")


def once_per_series(function: Callable[..., R]) -> Callable[..., R]:
    """Remember results by the series' identity. A digest of a million labels would be slow."""
    remembered: WeakKeyDictionary[LossSeries, dict[Any, R]] = WeakKeyDictionary()

    @wraps(function)
    def recall(series: LossSeries, *settings: Any) -> R:
        known = remembered.setdefault(series, {})
        if (result := known.get(settings)) is None:
            if len(known) >= _MOST_REMEMBERED:
                known.clear()
            result = known[settings] = function(series, *settings)
        return result

    return recall


def as_labels(column: pd.Series) -> pd.Series:
    """Text in which 1010.0 reads 1010. Missing values stay missing."""
    if column.dtype.kind != "f":
        return column
    return column.map({value: _NUMBER.format(value) for value in column.dropna().unique()})


def as_labels_script(expression: str, column: pd.Series) -> str:
    if column.dtype.kind != "f":
        return expression
    return f'{expression}.map({_NUMBER!r}.format, na_action="ignore")'


@once_per_series
def row_labels(series: LossSeries, groupings: tuple[str, ...]) -> pd.Series:
    """The label of each loss under one grouping, or two crossed. Categories keep a million rows light."""
    codes, names = _coded(series, groupings[0])
    for other_codes, other_names in (_coded(series, grouping) for grouping in groupings[1:]):
        codes, pairs = pd.factorize(codes * other_names.size + other_codes)
        names = names[pairs // other_names.size] + _CROSS + other_names[pairs % other_names.size]
    ordered, places = np.unique(names, return_inverse=True)
    return pd.Series(pd.Categorical.from_codes(places[codes], ordered))


def row_labels_script(series: LossSeries, groupings: tuple[str, ...]) -> str:
    parts = []
    for grouping in groupings:
        if grouping in PERIODS:
            parts.append(f"series.losses.index.to_period({PERIODS[grouping]!r}).astype(str)")
        else:
            name = grouping.removeprefix(COLUMN)
            labels = as_labels_script(f"series.covariates[{name!r}]", series.covariates[name])
            parts.append(f"{labels}.fillna({MISSING!r})")
    return f" + {_CROSS!r} + ".join(f"{part}.to_numpy(object)" for part in parts)


def _coded(series: LossSeries, grouping: str) -> tuple[np.ndarray, np.ndarray]:
    if grouping in PERIODS:
        codes, periods = series.losses.index.to_period(PERIODS[grouping]).factorize()
        return codes, periods.astype(str).to_numpy(object)
    codes, names = as_labels(series.covariates[grouping.removeprefix(COLUMN)]).fillna(MISSING).factorize()
    return codes, names.to_numpy(object)
