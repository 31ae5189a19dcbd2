"""Parquet files and pandas objects as grids."""

import io

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from tailscope.data.parsing.grid import Grid, trimmed
from tailscope.data.parsing.limits import check_size, check_unpacked
from tailscope.data.parsing.workbook_process import cell_text
from tailscope.errors import InputError


def parquet_grid(content: bytes) -> Grid:
    from pyarrow import parquet

    try:
        file = parquet.ParquetFile(io.BytesIO(content))
        about = file.metadata
        check_size(about.num_rows, about.num_columns)
        check_unpacked(sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups)))
        return frame_grid(file.read().to_pandas())
    except InputError:
        raise
    except Exception as error:  # damage can surface in Arrow, or in pandas' reading of the metadata
        raise InputError("The file looks like Parquet, but it is damaged. Export it again.") from error


def frame_grid(frame: pd.DataFrame) -> Grid:
    check_size(*frame.shape)
    if any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index):
        names = [name or "" for name in frame.index.names]
        frame = frame.reset_index(names=[f"\0{name}" for name in names], allow_duplicates=True)
    labels = [" ".join(map(str, name)) if isinstance(name, tuple) else str(name) for name in frame.columns]
    columns = [trimmed(_column_text(column)) for _, column in frame.items()]
    return Grid(columns, np.arange(1, len(frame) + 1), names=[label.strip("\0 ") for label in labels])


def _column_text(column: pd.Series) -> pa.Array:
    if isinstance(column.dtype, pd.DatetimeTZDtype):
        column = column.dt.tz_localize(None)
    if column.dtype.kind in "fiuM":
        text = pa.chunked_array([pa.array(column)]).combine_chunks().cast(pa.string())
        if column.dtype.kind == "f":
            text = pc.replace_substring_regex(text, r"\.\d+$", r"\0e0")
        return text.fill_null("")
    return pa.array(
        ["" if gap else cell_text(x) for x, gap in zip(column, column.isna(), strict=True)], pa.string()
    )
