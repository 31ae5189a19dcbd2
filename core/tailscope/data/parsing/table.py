"""A file's table: named columns of text that can be read as numbers, dates or labels."""

import re
import unicodedata
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, reduce

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from tailscope.data.parsing.cell_kinds import Kind, kind_of
from tailscope.data.parsing.date_parts import JOINT, combined_dates
from tailscope.data.parsing.dates import Dates, read_dates
from tailscope.data.parsing.files import Readable, read_grid
from tailscope.data.parsing.grid import Grid, flags
from tailscope.data.parsing.layout import Layout, Row, find_layout, is_comment, unique_names
from tailscope.data.parsing.limits import MOST_PREAMBLE, check_size
from tailscope.data.parsing.missing_codes import find_codes
from tailscope.data.parsing.numbers import Numbers, evident_mark, read_numbers
from tailscope.data.parsing.numeric_dates import dates_from_numbers
from tailscope.data.parsing.vocabulary import DATE, suggests
from tailscope.data.series import Outline
from tailscope.errors import AmbiguityError, InputError

TABLE_OPTIONS = ("sheet", "encoding", "delimiter", "header", "decimal", "date_order")
# A column's sample is a few unbroken stretches, so that it shows how one row follows another.
_STRETCH, _STRETCHES = 400, 5
_MARK_ROWS, _MARK_COLUMNS = 500, 50  # that show the file's usual decimal mark
_TOP_ROWS, _TOP_COLUMNS, _TOP_CHARACTERS = 25, 40, 80  # of the file, as it is shown to the user
_LONGEST_FOOTER = 50  # rows
_WIDTH_SAMPLE = 10_000  # rows that show the usual number of fields
_LABEL_SAMPLE = 50  # rows that show what an unnamed first column holds
_LABEL_AND_VALUE = 2  # fields; a header for the second alone looks like a title


@dataclass(frozen=True, eq=False)
class Table:
    columns: dict[str, pa.Array]
    kinds: dict[str, Kind]
    lines: np.ndarray
    uneven: np.ndarray  # rows whose fields do not line up with the header
    notes: list[str]
    header_line: int  # 0 where the file has none
    grid: Grid
    decimal: str | None
    date_order: str | None
    preamble: list[Row]  # the rows above the header, or above the data
    below_header: dict[str, str]  # each column's cell in a row of units

    @property
    def numeric(self) -> list[str]:
        return [name for name, kind in self.kinds.items() if kind in (Kind.NUMBER, Kind.QUANTITY)]

    def find(self, name: object) -> str:
        """The column of this name, whatever its case and spacing; or "Column 2" for the second."""
        if name in self.columns:
            return str(name)
        close = [known for known in self.columns if _bare(known) == _bare(str(name))]
        close = close or [
            known for known in self.columns if JOINT in str(name) and known.startswith(str(name))
        ]
        if not close and (numbered := re.fullmatch(r"Column ([1-9]\d{0,3})", str(name))):
            close = [known for known in self.columns if JOINT not in known][int(numbered[1]) - 1 :][:1]
        if len(close) != 1:
            known = ", ".join(map(repr, list(self.columns)[:30]))
            raise InputError(f"There is no column {name!r}. Choose from {known}.")
        return close[0]

    def numbers(self, name: str) -> Numbers:
        return read_numbers(self.columns[name], name, self.decimal, lambda: self._usual_mark(name))

    def dates(self, name: str, named: bool = True) -> Dates | None:
        """None if the column holds no dates. Unless `named` as dates, numbers must behave like them."""
        if self.kinds[name] is Kind.NUMBER:
            numbers = read_numbers(self.columns[name], name, self.decimal or self._usual_mark(None) or ".")
            return dates_from_numbers(numbers.values, name, named, self.date_order)
        dates = read_dates(self.columns[name], name, self.date_order)
        return None if np.isnat(dates.values).all() else dates

    def sample(self, name: str) -> np.ndarray:
        """Stretches of a column's numbers, row for row with another's, read without any question."""
        if name not in self._samples:
            cells = self.columns[name].take(self.sample_rows)
            values = read_numbers(cells, name, self.decimal or evident_mark(cells) or ".").values
            self._samples[name] = np.where(np.isin(values, find_codes(values)), np.nan, values)
        return self._samples[name]

    @cached_property
    def sample_rows(self) -> np.ndarray:
        starts = np.linspace(0, max(self.lines.size - _STRETCH, 0), _STRETCHES).astype(int)
        return np.unique(np.minimum(starts[:, None] + np.arange(_STRETCH), self.lines.size - 1))

    def labels(self, name: str) -> pd.Series:
        coded = self.columns[name].dictionary_encode()
        levels = coded.dictionary.to_pylist()
        tidy = [" ".join(unicodedata.normalize("NFC", level).split()) for level in levels]
        # "NA" and "None" are real labels of regions and covers, so only an empty cell is missing.
        return pd.Series(
            pa.array([level or None for level in tidy], pa.string()).take(coded.indices), dtype="str"
        )

    def measurements(self, name: str) -> np.ndarray:
        """The numbers, with NaN for missing-value codes too."""
        values = self.numbers(name).values
        return np.where(np.isin(values, find_codes(values)), np.nan, values)

    def typed(self, name: str) -> pd.Series:
        """A column beside the values. One that cannot be read for certain stays text."""
        if name in self.numeric:
            with suppress(AmbiguityError):
                return pd.Series(self.measurements(name))
        return self.labels(name)

    def outline(self) -> Outline:
        grid = self.grid
        top = np.arange(min(len(grid.lines), _TOP_ROWS))
        rows = zip(grid.lines[top], grid.rows(top), strict=True)
        return Outline(
            columns=tuple(self.columns),
            numeric=tuple(self.numeric),
            sheets=grid.sheets,
            sheet=grid.sheet,
            header_line=self.header_line,
            encoding=grid.encoding,
            top=tuple(
                (str(line), *(cell[:_TOP_CHARACTERS] for cell in row[:_TOP_COLUMNS])) for line, row in rows
            ),
        )

    def _usual_mark(self, name: str | None) -> str | None:
        """The decimal mark of the other columns. Semicolons between fields also point to the comma."""
        shown = Counter(mark for other, mark in self._marks.items() if mark and other != name)
        return shown.most_common(1)[0][0] if shown else "," if self.grid.delimiter == ";" else None

    @cached_property
    def _samples(self) -> dict[str, np.ndarray]:
        return {}

    @cached_property
    def _marks(self) -> dict[str, str | None]:
        return {name: evident_mark(self.columns[name][:_MARK_ROWS]) for name in self.numeric[:_MARK_COLUMNS]}


def read_table(
    source: Readable,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    header: int | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
) -> Table:
    grid = read_grid(source, sheet, encoding, delimiter, header)
    layout = find_layout(grid, header)
    notes = list(grid.notes)
    filled = [flags(pc.not_equal(column, "")) for column in grid.columns]
    rows = _data_rows(grid, layout, reduce(np.add, filled, np.zeros(len(grid.lines), np.int16)), notes)
    if rows.size == 0:
        cause = "has a header but no data rows" if any(layout.names) else "has no rows of data"
        raise InputError(f"The file {cause}. Export it again, and check its date range and filters.")
    check_size(rows.size, 1, preamble=0)
    names, uneven = _aligned(grid, layout, rows, filled)
    kept = [j for j, name in enumerate(names) if name or filled[j][rows].any()]
    notes += _header_notes(grid, layout, names, rows[0])
    together = rows[-1] - rows[0] + 1 == rows.size
    cells = [
        grid.columns[j][rows[0] : rows[-1] + 1] if together else grid.columns[j].take(rows) for j in kept
    ]
    names = unique_names([names[j] for j in kept])
    columns = dict(zip(names, cells, strict=True))
    kinds = dict(zip(names, (layout.kinds[j] for j in kept), strict=True))
    if combined := combined_dates(columns, kinds, date_order):
        name = JOINT.join(combined.parts)
        columns, kinds = {name: combined.cells} | columns, {name: Kind.DATE} | kinds
        notes += combined.notes
    preamble = grid.rows(np.arange(min(layout.first_row, MOST_PREAMBLE + 1)))
    header_line = 0
    below_header = {}
    if layout.header_row is not None:
        header_line = int(grid.lines[layout.header_row])
        for row in preamble[layout.header_row + 1 :][:1]:
            below_header = dict(zip(names, (row[j] for j in kept), strict=True))
        preamble = preamble[: layout.header_row]
    return Table(
        columns=columns,
        kinds=kinds,
        lines=grid.lines[rows],
        uneven=uneven,
        notes=notes,
        header_line=header_line,
        grid=grid,
        decimal=decimal,
        date_order=date_order,
        preamble=preamble,
        below_header=below_header,
    )


def _header_notes(grid: Grid, layout: Layout, names: list[str], first_row: int) -> list[str]:
    if not any(names):
        return ["There is no header, so the columns are numbered."]
    lines_above = grid.lines[first_row] - 1
    if layout.header_row is None or lines_above <= 1:
        return []
    return [
        f"The header is on line {grid.lines[layout.header_row]}; data start on line {grid.lines[first_row]}."
    ]


def _bare(name: str) -> str:
    return re.sub(r"[\s_]", "", unicodedata.normalize("NFC", name)).casefold()


def _data_rows(grid: Grid, layout: Layout, counts: np.ndarray, notes: list[str]) -> np.ndarray:
    """Without blank rows, and without remarks below the table."""
    rows = layout.first_row + np.flatnonzero(counts[layout.first_row :])
    if rows.size and counts[rows].max() == 1:  # in a single column, a blank line is a missing value
        is_double_spaced = 2 * rows.size <= np.ptp(rows) + 2
        return rows if is_double_spaced else np.arange(rows[0], rows[-1] + 1)
    footer = _footer_length(grid, rows[-_LONGEST_FOOTER:], counts)
    if 0 < footer < rows.size:
        notes.append(f"The text from line {grid.lines[rows[-footer]]} on is a footer.")
        return rows[:-footer]
    return rows


def _footer_length(grid: Grid, last: np.ndarray, counts: np.ndarray) -> int:
    """Closing rows of words alone, each either a sentence in the first cell or set off by a blank row."""
    length = 0
    for back, (position, row) in enumerate(zip(last[::-1], grid.rows(last)[::-1], strict=True), 1):
        if any(kind_of(cell) in (Kind.NUMBER, Kind.DATE) for cell in row):
            break
        is_remark = counts[position] == 1 and (" " in row[0] or is_comment(row))
        if (is_remark and length == back - 1) or counts[position - 1] == 0:
            length = back
    return length


def _aligned(
    grid: Grid, layout: Layout, rows: np.ndarray, filled: list[np.ndarray]
) -> tuple[list[str], np.ndarray]:
    """The names over their columns, and the rows with a field too many or, between spaces, too few."""
    names = list(layout.names)
    if grid.widths is None:
        return names, np.zeros(rows.size, bool)
    widths = grid.widths[rows]
    usual = int(np.bincount(widths[:_WIDTH_SAMPLE]).argmax())
    width = usual if layout.header_row is None else int(grid.widths[layout.header_row])
    spaced = grid.delimiter in (" ", "  ")
    lone = _lone_name(grid, layout) if usual == _LABEL_AND_VALUE and layout.header_row is None else ""
    if lone and _starts_with_labels(grid, replace(layout, names=[lone]), rows, usual):
        names[1] = lone
    last_name_has_spaces = spaced and width > usual and not (widths == width).any()
    if width == usual - 1 and _starts_with_labels(grid, layout, rows, usual):
        names, width = ["", *names[:-1]], usual
    elif last_name_has_spaces:
        names = [*names[: usual - 1], " ".join(names[usual - 1 :]).strip(), *[""] * (len(names) - usual)]
        width = usual
    surplus = reduce(np.logical_or, (column[rows] for column in filled[width:]), np.zeros(rows.size, bool))
    # Where every row has the header's width, a longer one has had an empty last field pushed over the edge.
    pushed = (widths > width) & (usual == width)
    if pushed.any():
        last = filled[width - 1][rows]
        is_mostly_empty = 2 * np.count_nonzero(last) < last.size
        pushed &= last & is_mostly_empty
    return names, surplus | pushed | (spaced & (widths < usual))


def _starts_with_labels(grid: Grid, layout: Layout, rows: np.ndarray, width: int) -> bool:
    """Whether a header that is one field short leaves out the first: row numbers, as R writes, or dates."""
    top = grid.rows(rows[:_LABEL_SAMPLE])
    labels = [row[0] for row in top]
    if labels[:3] == ["1", "2", "3"]:
        return True
    if suggests(layout.names[0], DATE) or not any(row[width - 1] for row in top):
        return False
    if grid.delimiter == "," and all(_may_end_in_decimals(row[:width]) for row in top):
        return False
    if layout.kinds[0] is not Kind.NUMBER:
        return layout.kinds[0] is Kind.DATE
    with suppress(AmbiguityError):
        return dates_from_numbers(read_numbers(pa.array(labels), "", ".").values, "", named=False) is not None
    return True


def _may_end_in_decimals(row: Row) -> bool:
    """Whether the last two fields could be one number with a decimal comma, as -12,5 is."""
    return row[-2].lstrip("-").isdigit() and row[-1].isdigit()


def _lone_name(grid: Grid, layout: Layout) -> str:
    """A word alone just above the data."""
    if layout.first_row == 0:
        return ""
    name, *others = grid.rows(np.array([layout.first_row - 1]))[0]
    is_title = any(others) or " " in name or "#" in name
    return name if kind_of(name) is Kind.TEXT and not is_title else ""
