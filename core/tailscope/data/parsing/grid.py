"""A file's cells as text, before anything is known of their meaning."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tailscope.data.parsing.limits import check_size
from tailscope.errors import InputError

WITHIN = " > "  # joins the names of a file in an archive, its sheet and a table on that


@dataclass(frozen=True, eq=False)
class Grid:
    columns: list[pa.Array]  # trimmed text; an empty cell is ""
    lines: np.ndarray  # each row's line in the file, from 1
    notes: tuple[str, ...] = ()
    names: list[str] | None = None  # where the format itself names the columns
    delimiter: str | None = None  # text only, like `widths` and `encoding`
    widths: np.ndarray | None = None  # the number of fields on each line
    encoding: str | None = None
    sheet: str | None = None  # which of the file's tables this is
    sheets: tuple[str, ...] = ()
    units: dict[str, str] = field(default_factory=dict)  # by column, where the format itself gives them

    def as_sheet(self, name: str, names: Sequence[str], note: str) -> "Grid":
        """This grid as one of several. Its own sheets are listed under its name."""
        own = [name + WITHIN + inner for inner in self.sheets] or [name]
        return replace(
            self,
            sheet=name if self.sheet is None else name + WITHIN + self.sheet,
            sheets=tuple(sheet for each in names for sheet in (own if each == name else [each])),
            notes=(note, *self.notes),
        )

    def rows(self, positions: np.ndarray) -> list[tuple[str, ...]]:
        return list(zip(*(column.take(positions).to_pylist() for column in self.columns), strict=True))


def split_sheet(sheet: str, names: Sequence[str]) -> tuple[str, str | None]:
    """The one of `names` that `sheet` lies in, and what it asks for within that."""
    if sheet in names:
        return sheet, None
    for name in names:
        if sheet.startswith(name + WITHIN):
            return name, sheet.removeprefix(name + WITHIN)
    raise InputError(f"There is no sheet {sheet!r}. Choose from {', '.join(map(repr, names[:30]))}.")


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
