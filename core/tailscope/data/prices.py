"""What must be settled before prices can become returns."""

import numpy as np
import pandas as pd

from tailscope.data.rows import lines_text
from tailscope.errors import AmbiguityError
from tailscope.record.observed_time import day_text


def place_of(rows: pd.DataFrame, position: int) -> str:
    row = rows.iloc[position]
    return f"line {row['line']:.0f}" + (f" ({day_text(row['date'])})" if "date" in rows else "")


def repeated_rows(rows: pd.DataFrame, answer: str | None) -> np.ndarray:
    """The rows to drop for one price a date. "first" and "last" go by the file's order."""
    keys = [key for key in ("date", "group") if key in rows]
    if "date" not in rows or not rows.duplicated(keys).any():
        return np.zeros(len(rows), bool)
    by_line = rows.sort_values("line")
    distinct = by_line.drop_duplicates([*keys, "value"])
    conflicts = distinct[distinct.duplicated(keys, keep=False)]
    if len(conflicts) and answer is None:
        _, first = next(iter(conflicts.groupby(keys, dropna=False)))
        count = len(conflicts.drop_duplicates(keys))
        more = f" In all, {count:,} dates do. If the file holds several series, name its group column."
        raise AmbiguityError(
            f"Dates repeat in a price series: {day_text(first['date'].iloc[0])} has different prices, "
            f"{' and '.join(f'{value:.12g}' for value in first['value'][:3])}, on "
            f"{lines_text(first['line'].to_numpy())}.{more if count > 1 else ''}",
            {
                "Keep the first of each": {"duplicates": "first"},
                "Keep the last of each": {"duplicates": "last"},
                "They are not prices": {"kind": "values"},
            },
        )
    return np.asarray(by_line.duplicated(keys, keep=answer or "first").reindex(rows.index))


def nonpositive_rows(rows: pd.DataFrame, column: str, answer: str | None) -> np.ndarray:
    """The rows to drop so that log returns exist."""
    offending = rows["value"].to_numpy() <= 0
    if offending.any() and answer is None:
        first, count = int(offending.argmax()), int(offending.sum())
        raise AmbiguityError(
            f"Returns need prices above zero, but the column {column} has {count:,} "
            f"{'rows' if count > 1 else 'row'} at or below zero. The first is "
            f"{rows['value'].iloc[first]:.12g}, on {place_of(rows, first)}. "
            "Such a price can be real, and is then the largest loss in the file.",
            {
                "Use price changes, not returns": {"nonpositive": "differences"},
                "Leave those rows out": {"nonpositive": "drop"},
                "They are not prices": {"kind": "values"},
            },
        )
    return offending & (answer == "drop")
