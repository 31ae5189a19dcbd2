"""Tables that lie one below another in a file. Each is offered as a sheet."""

from dataclasses import replace
from functools import reduce
from itertools import pairwise

import numpy as np
import pyarrow.compute as pc

from tailscope.cautions import Caution
from tailscope.data.parsing.cell_kinds import Kind, kind_of
from tailscope.data.parsing.grid import Grid, flags, split_sheet
from tailscope.data.parsing.layout import MOST_JUDGED, Row, is_comment, unique_names
from tailscope.data.parsing.patterns import pattern_of
from tailscope.data.parsing.vocabulary import is_heading

_MOST_HEADERS = 500  # that are looked at, one by one
_MOST_LEAD = 8  # rows of titles and headers between two tables
_FEWEST_ROWS = 6  # fewer above the first long table are details of the export
_LONG = 5  # a table is long unless another has over so many times its rows
_GAP_COLUMNS = 20  # that show whether a row is blank
_MOST_KEYS = 5000  # rows by which two tables' dates are compared
_VALUES = (Kind.NUMBER, Kind.DATE)


def one_table(grid: Grid, sheet: str | None, header: int | None) -> Grid:
    """The table that is named, or that has the `header` line, or else the first long one."""
    if len(grid.columns) <= 1:
        return grid
    filled = (flags(pc.not_equal(column, "")) for column in grid.columns[:_GAP_COLUMNS])
    counts = reduce(np.add, filled, np.zeros(len(grid.lines), np.int8))
    headers = _table_headers(grid, counts)
    if len(headers) <= 1:
        return grid
    starts = [0, *(_start_of(grid, row) for row in headers[1:]), len(counts)]
    names = unique_names([_title(grid, row) or f"Table {n}" for n, row in enumerate(headers, 1)])
    lengths = np.diff(starts)
    if sheet is not None:
        chosen = names.index(split_sheet(sheet, names)[0])
    elif header:
        chosen = int(np.searchsorted(grid.lines[starts[1:-1]], header, side="right"))
    else:
        chosen = int(np.argmax(lengths >= lengths.max() / _LONG))
    rows = slice(starts[chosen], starts[chosen + 1])
    table = replace(
        grid,
        columns=[column[rows] for column in grid.columns],
        lines=grid.lines[rows],
        widths=None if grid.widths is None else grid.widths[rows],
    )
    text = f'The file holds {len(names):,} tables, one below another. Only "{names[chosen]}" was read.'
    return table.as_sheet(names[chosen], names, text if sheet or header else Caution("several_tables", text))


def _table_headers(grid: Grid, counts: np.ndarray) -> list[int]:
    """A header that is only repeated, as after a page break, starts no table."""
    after_gaps = np.flatnonzero((counts > 1) & np.r_[True, counts[:-1] <= 1])[:_MOST_HEADERS]
    rows = [row for start in after_gaps if (row := _header_from(grid, int(start))) is not None]
    if rows:
        names = _row(grid, rows[-1])
        second_names = grid.columns[1]
        repeats = np.flatnonzero(flags(pc.equal(second_names, second_names[rows[-1]])))[:_MOST_HEADERS]
        rows = sorted({*rows, *(int(row) for row in repeats if _row(grid, row) == names)})
    spans = list(pairwise([*rows, len(counts)]))
    while spans and np.count_nonzero(counts[slice(*spans[0])] > 1) < _FEWEST_ROWS:
        del spans[0]
    later = [span[0] for before, span in pairwise(spans) if _starts_afresh(grid, before, span)]
    return [spans[0][0], *later] if spans else []


def _row(grid: Grid, position: int) -> Row:
    return grid.rows(np.array([position]))[0]


def _header_from(grid: Grid, start: int) -> int | None:
    """Of the rows of words that lead from here to a row of values, the one that names most of those."""
    rows = grid.rows(np.arange(start, min(start + _MOST_LEAD, len(grid.lines))))
    first = next((i for i, row in enumerate(rows) if _is_data(row)), 0)
    if first == 0 or not all(map(any, rows[:first])):
        return None
    columns = list(zip(*rows[first:], strict=True))[:MOST_JUDGED]
    valued = [j for j, cells in enumerate(columns) if j and any(kind_of(cell) in _VALUES for cell in cells)]
    width = max(sum(map(bool, row)) for row in rows[first:])

    def fit(i: int) -> tuple[int, int, int]:
        named = sum(kind_of(rows[i][j]) is Kind.TEXT for j in valued)
        overhang = max(sum(map(bool, rows[i])) - width, 0)
        names_half = named > 0 and 2 * named >= len(valued)
        return names_half, -overhang, i

    best = max(range(first), key=fit)
    return start + best if fit(best)[0] and not is_comment(rows[best]) else None


def _is_data(row: Row) -> bool:
    """A row that starts with its date, or of which a third or more are values, unlike a title."""
    kinds = [kind_of(cell) for cell in row[:MOST_JUDGED] if cell]
    values = sum(kind in _VALUES for kind in kinds)
    return len(kinds) > 1 and (kinds[0] in _VALUES or 3 * values >= len(kinds))


def _starts_afresh(grid: Grid, before: tuple[int, int], span: tuple[int, int]) -> bool:
    """Whether the rows of `span` are another table than those `before`. Each starts with its header."""
    names = _row(grid, span[0])
    if names != _row(grid, before[0]):
        return bool(_title(grid, span[0])) or not names[0] or any(map(is_heading, names))
    earlier, later = (_keys(grid, *rows) for rows in (before, span))
    if not earlier or not later:
        return False
    stamps = [{pattern_of(key) for key in keys} for keys in (earlier, later)]
    other_form = all(len(forms) == 1 for forms in stamps) and stamps[0] != stamps[1]  # months, then years
    same_dates_again = 2 * len(earlier & later) > min(len(earlier), len(later))
    return other_form or same_dates_again


def _keys(grid: Grid, start: int, end: int) -> set[str]:
    cells = grid.columns[0][start:end][:_MOST_KEYS].to_pylist()
    return {cell for cell in cells if kind_of(cell) in _VALUES}


def _start_of(grid: Grid, header: int) -> int:
    """The first of the titles and blank rows above a header."""
    above = grid.rows(np.arange(max(header - _MOST_LEAD, 0), header))
    return header - next((back for back, row in enumerate(reversed(above)) if _is_data(row)), len(above))


def _title(grid: Grid, header: int) -> str:
    """The line of text nearest above a header, which the delimiter may have split."""
    above = [row for row in grid.rows(np.arange(_start_of(grid, header), header)) if any(row)]
    joint = " " if grid.delimiter in (" ", "  ") else ", "
    return joint.join(filter(None, above[-1]))[:80] if above else ""
