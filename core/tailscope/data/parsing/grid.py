"""A file's cells as text, before anything is known of their meaning."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tailscope.data.parsing.limits import check_size


@dataclass(frozen=True, eq=False)
class Grid:
    columns: list[pa.Array]  # trimmed text; an empty cell is ""
    lines: np.ndarray  # each row's line in the file, from 1
    notes: tuple[str, ...] = ()
    names: list[str] | None = None  # where the format itself names the columns
    delimiter: str | None = None  # text only, like `widths` and `encoding`
    widths: np.ndarray | None = None  # the number of fields on each line
    encoding: str | None = None
    sheet: str | None = None
    sheets: tuple[str, ...] = ()

    def rows(self, positions: np.ndarray) -> list[tuple[str, ...]]:
        return list(zip(*(column.take(positions).to_pylist() for column in self.columns), strict=True))


def transposed(rows: Sequence[Sequence[str]], width: int = 1) -> tuple[list[pa.Array], np.ndarray]:
    """At least `width` columns from rows of any length, and those lengths."""
    nested = pa.array(rows, pa.list_(pa.string()))
    starts = nested.offsets.to_numpy()
    widths = np.diff(starts)
    width = max(width, int(widths.max(initial=0)))
    check_size(len(rows), width)
    cells = pa.concat_arrays([nested.flatten(), pa.array([""])])
    return [cells.take(np.where(j < widths, starts[:-1] + j, starts[-1])) for j in range(width)], widths


def trimmed(cells: pa.Array) -> pa.Array:
    data = np.frombuffer(cells.buffers()[2] or b"", np.int8)  # signed, so that all beyond ASCII is negative
    if data.min(initial=127) > ord(" "):
        return cells
    return pc.utf8_trim(cells, " \t\n\r\x0b\x0c\x00\x1a\u00a0\u200b\u200e\u200f\u202f\u3000\ufeff")


def flags(booleans: pa.Array) -> np.ndarray:
    return np.asarray(booleans.to_numpy(zero_copy_only=False))
