"""Losses split into groups, each with a threshold."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tailscope.checks import Floats, as_floats, check_level, check_number
from tailscope.errors import InputError

MOST_GROUPS = 5000
Thresholds: TypeAlias = float | Mapping[Any, float] | pd.Series | None


def split_by_group(losses: ArrayLike, groups: Any) -> dict[Any, Floats]:
    """Each group's losses in ascending order. Labels are sorted, and are matched to losses by position."""
    values = as_floats(losses)
    codes, labels = group_codes(groups, values.size)
    return dict(zip(labels, (values[rows] for rows in rows_by_group(values, codes)), strict=True))


def rows_by_group(values: Floats, codes: np.ndarray, censored: np.ndarray | None = None) -> list[np.ndarray]:
    """Each group's positions, from its smallest value to its largest. Of equals, the censored come last."""
    parts = np.split(np.argsort(codes, kind="stable"), np.bincount(codes).cumsum()[:-1])
    if censored is None:
        return [rows[np.argsort(values[rows])] for rows in parts]
    return [rows[np.lexsort((censored[rows], values[rows]))] for rows in parts]


def group_codes(groups: Any, size: int) -> tuple[np.ndarray, list[Any]]:
    """The sorted labels, after the place among them of each of `size` losses."""
    if isinstance(groups, pd.DataFrame) and groups.shape[1] == 1:
        groups = groups.iloc[:, 0]
    elif isinstance(groups, pd.MultiIndex):
        groups = groups.to_flat_index()
    try:
        codes, labels = pd.factorize(pd.Series(groups), sort=True)
    except (TypeError, ValueError):
        raise InputError("The groups must be one column of labels, such as names or numbers.") from None
    if codes.size != size:
        raise InputError(
            f"There are {size:,} losses and {codes.size:,} group labels. Give a label for each loss."
        )
    if (codes < 0).any():
        raise InputError(
            f"{np.count_nonzero(codes < 0):,} of the group labels are missing, the first at position "
            f"{codes.argmin():,}. Give those losses a label, or remove them."
        )
    if labels.size > MOST_GROUPS:
        raise InputError(
            f"There are {labels.size:,} different labels, and the model takes up to {MOST_GROUPS:,} groups. "
            "Group by something coarser."
        )
    return codes, labels.tolist()


def group_thresholds(parts: Mapping[Any, Floats], thresholds: Thresholds, quantile: float) -> Floats:
    """A threshold for each group: given by label, common to all, or else its own quantile."""
    if thresholds is None:
        check_level(quantile, "quantile")
        return np.array([np.quantile(part, quantile) for part in parts.values()])
    if not isinstance(thresholds, Mapping | pd.Series):
        if np.ndim(thresholds):
            raise InputError("Give the thresholds as one number, or as a mapping from each group to its own.")
        return np.full(len(parts), check_number(thresholds, "threshold"))
    given = dict(thresholds.items())
    if missing := [label for label in parts if label not in given]:
        more = f" and {len(missing) - 1:,} more" if len(missing) > 1 else ""
        raise InputError(
            f"There is no threshold for the group {missing[0]!r}{more}. Give one for each group."
        )
    return np.array([check_number(given[label], f"threshold of group {label!r}") for label in parts])
