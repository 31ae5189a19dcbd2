"""Numeric and categorical covariates as the columns of a regression."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tailscope.checks import Floats, check_number
from tailscope.errors import InputError

MOST_LEVELS = 50


@dataclass(frozen=True)
class Covariate:
    """A numeric one has no levels. A categorical one's first level is the commonest, and the baseline."""

    name: str
    levels: tuple[str, ...] = ()
    low: float = 0.0  # these three among the exceedances
    median: float = 0.0
    high: float = 0.0
    is_binary: bool = False  # a number with only two values

    @property
    def terms(self) -> list[str]:
        """The names of its coefficients."""
        return [f"{self.name}: {level}" for level in self.levels[1:]] if self.levels else [self.name]

    @property
    def typical(self) -> str | float:
        return self.levels[0] if self.levels else self.median

    def columns(self, values: Any) -> Floats:
        """As (row, term)."""
        if self.levels:
            others = np.array(self.levels[1:], dtype=object)
            return np.equal.outer(np.asarray(values, dtype=object), others).astype(float)
        return np.asarray(values, dtype=float)[:, None]


def as_table(covariates: Any, rows: int) -> pd.DataFrame:
    """Floats and text under distinct names, with NaN for whatever is missing or infinite."""
    try:
        table = pd.DataFrame(covariates).infer_objects().reset_index(drop=True)
    except (TypeError, ValueError):
        raise InputError("The covariates must be a table with a row for each loss.") from None
    if table.shape[1] == 0:
        raise InputError("There are no covariates. Choose at least one.")
    if len(table) != rows:
        raise InputError(
            f"There are {rows:,} losses and {len(table):,} rows of covariates. Give a row for each loss."
        )
    unnamed = isinstance(table.columns, pd.RangeIndex)
    table.columns = pd.Index([f"x{name + 1}" if unnamed else str(name) for name in table.columns])
    if not table.columns.is_unique:
        raise InputError(
            f"Two covariates are named {table.columns[table.columns.duplicated()][0]!r}. Rename one."
        )
    return pd.DataFrame({name: _plain(column) for name, column in table.items()})


def _plain(column: pd.Series) -> pd.Series:
    if column.dtype.kind in "mMc":
        raise InputError(
            f"The covariate {column.name!r} is not plain numbers or labels. Turn it into years or categories."
        )
    if column.dtype.kind in "fiub":
        numbers = column.astype(float)
        return numbers.where(np.isfinite(numbers))
    return column.astype(str).where(column.notna())


def describe(column: pd.Series) -> Covariate:
    """The covariate with these values among the exceedances, if a regression can use it."""
    name = str(column.name)
    counts = column.value_counts().sort_index().sort_values(ascending=False, kind="stable")
    if counts.size < 2:
        raise InputError(
            f"The covariate {name!r} is constant among the exceedances, so its effect cannot be told from "
            "the intercept. Leave it out, or lower the threshold."
        )
    if column.dtype.kind == "f":
        low, median, high = column.quantile([0, 0.5, 1], "lower").tolist()
        return Covariate(name, (), low, median, high, is_binary=counts.size == 2)
    if counts.size > MOST_LEVELS:
        raise InputError(
            f"The covariate {name!r} has {counts.size:,} different labels among the exceedances, and the "
            f"most is {MOST_LEVELS}. Merge some of them, or leave it out."
        )
    return Covariate(name, (counts.index[0], *sorted(counts.index[1:])))


def design_row(covariates: tuple[Covariate, ...], conditions: Mapping[str, Any]) -> Floats:
    """The terms under these conditions. A covariate that is not named takes its typical value."""
    if unknown := set(conditions) - {covariate.name for covariate in covariates}:
        raise InputError(f"There is no covariate {unknown.pop()!r}. Choose from the regression's covariates.")
    parts = []
    for covariate in covariates:
        value = conditions.get(covariate.name, covariate.typical)
        value = str(value) if covariate.levels else check_number(value, f"value of {covariate.name!r}")
        if covariate.levels and value not in covariate.levels:
            raise InputError(
                f"No exceedance has {value!r} for {covariate.name!r}. Choose from "
                f"{', '.join(covariate.levels)}."
            )
        parts.append(covariate.columns([value])[0])
    return np.concatenate(parts)
