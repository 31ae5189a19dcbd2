"""Which name stands over which column, where the header and the rows differ in their number of fields."""

from contextlib import suppress
from dataclasses import replace
from functools import reduce

import numpy as np
import pyarrow as pa

from tailscope.data.parsing.cell_kinds import Kind, kind_of
from tailscope.data.parsing.grid import Grid
from tailscope.data.parsing.layout import Layout
from tailscope.data.parsing.numbers import read_numbers
from tailscope.data.parsing.numeric_dates import dates_from_numbers
from tailscope.data.parsing.vocabulary import DATE, suggests
from tailscope.errors import AmbiguityError


def aligned(
    grid: Grid, layout: Layout, rows: np.ndarray, filled: list[np.ndarray]
) -> tuple[list[str], np.ndarray]:
    """The names over their columns, and the rows with a field too many or, between spaces, too few."""
    names = list(layout.names)
    if grid.widths is None:
        return names, np.zeros(rows.size, bool)
    widths = grid.widths[rows]
    usual = int(np.bincount(widths[:10_000]).argmax())
    width = usual if layout.header_row is None else int(grid.widths[layout.header_row])
    spaced = grid.delimiter in (" ", "  ")
    lone = _lone_name(grid, layout) if usual == 2 and layout.header_row is None else ""
    if lone and _starts_with_labels(grid, replace(layout, names=[lone]), rows, usual):
        names[1] = lone
    if width == usual - 1 and _starts_with_labels(grid, layout, rows, usual):
        names, width = ["", *names[:-1]], usual
    elif spaced and width > usual and not (widths == width).any():  # the last name has spaces in it
        names = [*names[: usual - 1], " ".join(names[usual - 1 :]).strip(), *[""] * (len(names) - usual)]
        width = usual
    surplus = reduce(np.logical_or, (column[rows] for column in filled[width:]), np.zeros(rows.size, bool))
    # Where every row has the header's width, a longer one has had an empty last field pushed over the edge.
    pushed = (widths > width) & (usual == width)
    if pushed.any():
        last = filled[width - 1][rows]
        pushed &= last & (last.mean() < 0.5)
    return names, surplus | pushed | (spaced & (widths < usual))


def _starts_with_labels(grid: Grid, layout: Layout, rows: np.ndarray, width: int) -> bool:
    """Whether a header that is one field short leaves out the first: row numbers, as R writes, or dates."""
    top = grid.rows(rows[:50])
    labels = [row[0] for row in top]
    if labels[:3] == ["1", "2", "3"]:
        return True
    if suggests(layout.names[0], DATE) or not any(row[width - 1] for row in top):
        return False
    if grid.delimiter == "," and all(
        row[width - 2].lstrip("-").isdigit() and row[width - 1].isdigit() for row in top
    ):
        return False  # it may be a decimal comma
    if layout.kinds[0] is not Kind.NUMBER:
        return layout.kinds[0] is Kind.DATE
    with suppress(AmbiguityError):
        return dates_from_numbers(read_numbers(pa.array(labels), "", ".").values, "", named=False) is not None
    return True


def _lone_name(grid: Grid, layout: Layout) -> str:
    """A word alone just above the data."""
    if layout.first_row == 0:
        return ""
    name, *others = grid.rows(np.array([layout.first_row - 1]))[0]
    return name if kind_of(name) is Kind.TEXT and not (any(others) or " " in name or "#" in name) else ""
