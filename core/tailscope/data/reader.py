"""From a clean CSV file to a loss series."""

import io
from pathlib import Path

import pandas as pd

from tailscope.data.series import LossSeries, to_losses


def read_series(
    source: str | Path | bytes,
    *,
    column: str | None = None,
    date_column: str | None = None,
    kind: str | None = None,
    tail: str | None = None,
) -> LossSeries:
    table = pd.read_csv(io.BytesIO(source) if isinstance(source, bytes) else source, na_values=".")
    date_column = date_column or next((name for name in table if name.lower() == "date"), None)
    if date_column:
        table.index = pd.DatetimeIndex(table.pop(date_column))
    column = column or table.select_dtypes("number").columns[-1]
    kind = kind or "values"
    tail = tail or ("upper" if kind == "values" else "lower")
    table = table[table[column].notna()]
    values = table.pop(column).astype(float)
    losses = to_losses(values, kind, tail)
    return LossSeries(
        values, losses, table.iloc[len(values) - len(losses) :], column, date_column, kind, tail, ()
    )
