"""Argument checks shared by the public calls."""

import math
import numbers
from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tailscope.errors import InputError

Floats = NDArray[np.float64]


def as_floats(values: ArrayLike, name: str = "losses") -> Floats:
    """Return one non-empty column of finite numbers."""
    try:
        raw = np.asarray(values)
        if raw.dtype.kind in "mMc":
            raise TypeError
        array = np.ascontiguousarray(raw, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"The {name} are not all numbers. Pass a single numeric column.") from None
    if array.ndim == 2 and array.shape[1] == 1:
        array = array[:, 0]
    if array.ndim != 1:
        raise InputError(f"The {name} form a table of shape {array.shape}. Pass a single column.")
    if array.size == 0:
        raise InputError(f"There are no {name}. Check the column and the date range.")
    finite = np.isfinite(array)
    if not finite.all():
        raise InputError(
            f"{np.count_nonzero(~finite):,} of the {name} are missing or infinite, the first at position "
            f"{np.argmin(finite):,}. Correct or remove them."
        )
    return array


def check_varies(values: Floats, name: str = "losses") -> None:
    if values.min() == values.max():
        raise InputError(
            f"The {name} are constant (all {values[0]:.6g}), so they have no tail. Choose another column."
        )


def check_number(value: Any, name: str) -> float:
    try:
        if math.isfinite(value):
            return float(value)
    except (TypeError, OverflowError):  # an int can be too large for a float
        pass
    raise InputError(f"The {name} must be a finite number, not {value}.")


def check_positive(value: Any, name: str) -> float:
    if check_number(value, name) <= 0:
        raise InputError(f"The {name} must be above zero, not {value}.")
    return float(value)


def check_level(level: Any, name: str = "level") -> float:
    if not 0 < check_number(level, name) < 1:
        raise InputError(f"The {name} must lie between 0 and 1, such as 0.99 for 99%, not {level}.")
    return float(level)


def check_count(value: Any, name: str, minimum: int = 1) -> int:
    if not isinstance(value, numbers.Integral) or int(value) < minimum:
        raise InputError(f"{name} must be a whole number of at least {minimum:,}, not {value}.")
    return int(value)


def check_choice(value: Any, name: str, options: Collection[str]) -> None:
    if not isinstance(value, str) or value not in options:
        raise InputError(f"Unknown {name} {value!r}. Choose from {', '.join(map(repr, options))}.")
