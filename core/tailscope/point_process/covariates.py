"""The covariates of a point process, checked and matched to its losses."""

from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tailscope.errors import InputError

PARAMETERS = ("location", "log_scale", "shape")
Terms = dict[str, tuple[str, ...]]  # the names of each parameter's covariates
_COLLINEAR = 1e-8  # an eigenvalue of their correlations that is zero but for rounding


def as_table(covariates: ArrayLike | None, rows: pd.Index, *, upcoming: bool = False) -> pd.DataFrame:
    """A row for each of the losses' labels and, if `upcoming`, one more for the observation after them."""
    count = rows.size + 1 if upcoming else rows.size
    if covariates is None:
        return pd.DataFrame(index=pd.RangeIndex(count) if upcoming else rows)
    try:
        table = pd.DataFrame(covariates).rename(columns=str)
    except (TypeError, ValueError):
        raise InputError(
            "The covariates are not a table. Pass a DataFrame with a row for each loss."
        ) from None
    if len(table) != count:
        last = ", and a last one for the observation to forecast" if upcoming else ""
        raise InputError(
            f"There are {len(table):,} rows of covariates for {rows.size:,} losses. Pass one for each{last}."
        )
    dated = isinstance(table.index, pd.DatetimeIndex) and isinstance(rows, pd.DatetimeIndex)
    if dated and not (table.index[: rows.size] == rows).all():
        raise InputError("The covariates have other dates than the losses. Align them with reindex first.")
    if not table.columns.is_unique:
        raise InputError("Two covariates have the same name. Rename one.")
    return table.reset_index(drop=True) if upcoming else table.set_axis(rows)


def named(offered: Sequence[str], chosen: Sequence[Hashable] | None) -> tuple[str, ...]:
    """None stands for all."""
    if isinstance(chosen, str):
        chosen = [chosen]
    names = tuple(dict.fromkeys(map(str, offered if chosen is None else chosen)))
    if unknown := [name for name in names if name not in offered]:
        raise InputError(f"There is no covariate {unknown[0]!r}. Choose from {list(offered)}.")
    return names


def used_columns(table: pd.DataFrame, terms: Terms) -> pd.DataFrame:
    table = table[[name for name in table if any(name in used for used in terms.values())]]
    if text := [name for name in table if not pd.api.types.is_numeric_dtype(table[name])]:
        raise InputError(f"The covariate {text[0]!r} is not numeric. Leave it out, or code it as numbers.")
    return table.astype(float)


def check_informative(table: pd.DataFrame, terms: Terms) -> None:
    if len(table) == 0:
        raise InputError("No row has a value for every covariate. Leave out those with gaps.")
    if flat := [name for name in table if table[name].min() == table[name].max()]:
        raise InputError(f"The covariate {flat[0]!r} is constant, so it can explain nothing. Leave it out.")
    for names in {used for used in terms.values() if len(used) > 1}:
        if np.linalg.eigvalsh(np.corrcoef(table[list(names)].to_numpy().T))[0] < _COLLINEAR:
            raise InputError(
                f"One of the covariates {', '.join(names)} follows exactly from the others. Leave it out."
            )
