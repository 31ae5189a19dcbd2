"""Tables as text for the eye, and as CSV that a spreadsheet will not run."""

import numbers
from typing import Any

import numpy as np
import pandas as pd

from tailscope.record.observed_time import day_text
from tailscope_dashboard.model.numerals import DIGITS, digits_to_tell_apart, number

_MOST_DIGITS = 5  # for a column whose values lie close together
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def cell_text(value: Any, digits: int = DIGITS) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, numbers.Integral):
        return f"{int(value):,}"
    if isinstance(value, numbers.Real):
        return number(float(value), digits)
    if isinstance(value, pd.Timestamp):
        return day_text(value)
    return "n/a" if value is None or value is pd.NA or value is pd.NaT else str(value)


def as_text(frame: pd.DataFrame) -> pd.DataFrame:
    columns = [_column_text(column) for _, column in frame.items()]
    return pd.DataFrame(zip(*columns, strict=True), frame.index, [str(name) for name in frame], dtype=object)


def _column_text(column: pd.Series) -> list[str]:
    digits = DIGITS
    if column.dtype.kind == "f":
        digits = min(digits_to_tell_apart(column.min(), column.max()), _MOST_DIGITS)
    return [cell_text(value, digits) for value in column.tolist()]


def as_csv(frame: pd.DataFrame) -> bytes:
    """With a byte-order mark, which Excel needs to recognise UTF-8."""
    safe = frame.apply(
        lambda column: column if column.dtype.kind in "fiubM" else column.astype(object).map(_inert)
    )
    return safe.rename(columns=_inert).to_csv(index=False).encode("utf-8-sig")


def _inert(value: Any) -> Any:
    return f"'{value}" if isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_STARTS) else value
