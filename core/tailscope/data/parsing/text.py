"""Delimited text as a grid, with each row's line number."""

import csv
import re
from collections import Counter

import numpy as np
import pyarrow as pa
from pyarrow import csv as arrow_csv

from tailscope.data.parsing.delimiters import DELIMITERS, ONE_COLUMN, fields_of, find_delimiter
from tailscope.data.parsing.grid import Grid, transposed, trimmed
from tailscope.data.parsing.limits import ACCEPTED, check_size
from tailscope.errors import InputError

_SAMPLE = 60_000
_MOST_LINES_IN_CELL = 100
_Split = tuple[list[pa.Array], np.ndarray, np.ndarray]  # columns, widths, lines


def tidied(text: str) -> str:
    """With one kind of line ending."""
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    text = text.replace("\0", "").rstrip("\n")
    if not text or text.isspace():
        raise InputError("The file is empty. Export it again, and check that it holds rows.")
    if re.match(r"\s*<(?:!doctype|html|\?xml|table)", text[:200], re.IGNORECASE):
        raise InputError(f"The file is a web page or XML, not a table. {ACCEPTED}")
    return text


def text_grid(text: str, delimiter: str | None) -> Grid:
    count = text.count("\n") + 1
    check_size(count, 1)

    if declared := re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE):
        text, delimiter = text[declared.end() - 1 :], delimiter or declared[1]
    sample = _sample_lines(text)
    delimiter = delimiter or find_delimiter([line[:5000] for line in sample])
    width = Counter(len(fields_of(line, delimiter)) for line in sample).most_common(1)[0][0]
    check_size(count, width)
    regular = delimiter.strip(" ") and delimiter.isascii() and len(delimiter) == 1
    split = _split_quickly(text, delimiter, width, count) if regular else None
    columns, widths, lines = split or _split_by_line(text, delimiter, width)
    is_plain = delimiter in (",", ONE_COLUMN)
    notes = () if is_plain else (f"Fields are separated by {DELIMITERS.get(delimiter, delimiter)}.",)
    return Grid(list(map(trimmed, columns)), lines, notes, delimiter=delimiter, widths=widths)


def _sample_lines(text: str) -> list[str]:
    """Lines from the top, for the header, and from the middle, which no preamble reaches."""
    lines = text[:_SAMPLE].split("\n")
    if len(text) > _SAMPLE:
        middle = text[len(text) // 2 : len(text) // 2 + _SAMPLE].split("\n")[1:-1]
        lines = (lines[:-1] or lines)[:60] + middle[:60]
    elif len(lines) > 120:
        lines = lines[:60] + lines[60 :: len(lines) // 60]
    return [line for line in lines if line.strip()] or [""]


def _split_quickly(text: str, delimiter: str, width: int, count: int) -> _Split | None:
    """Arrow splits the rows of the usual width and hands us the others. None unless each line is a row."""
    if f'{delimiter} "' in text[:_SAMPLE]:
        return None
    odd: dict[int, str] = {}

    def set_aside(row: arrow_csv.InvalidRow) -> str:
        odd[row.number - 1] = row.text
        return "skip"

    names = [str(position) for position in range(width)]
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(text.encode()),
            arrow_csv.ReadOptions(use_threads=False, column_names=names, block_size=2**28),
            arrow_csv.ParseOptions(
                delimiter=delimiter.replace(ONE_COLUMN, "\x1f"),
                ignore_empty_lines=False,
                invalid_row_handler=set_aside,
            ),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
        )
    except pa.ArrowInvalid:
        return None
    if table.num_rows + len(odd) != count:
        return None
    columns = [
        column.chunk(0) if column.num_chunks == 1 else column.combine_chunks() for column in table.columns
    ]
    widths = np.full(count, width)
    if odd:
        others, widths[list(odd)] = transposed([fields_of(line, delimiter) for line in odd.values()], width)
        check_size(count, len(others))
        columns += [pa.repeat("", table.num_rows)] * (len(others) - width)
        is_odd = np.zeros(count, bool)
        is_odd[list(odd)] = True
        order = np.where(is_odd, table.num_rows + np.cumsum(is_odd), np.cumsum(~is_odd)) - 1
        columns = [pa.concat_arrays(pair).take(order) for pair in zip(columns, others, strict=True)]
    return columns, widths, np.arange(1, count + 1)


def _split_by_line(text: str, delimiter: str, width: int) -> _Split:
    lines = text.split("\n")
    rows, numbers = [], []
    position = 0
    while position < len(lines):
        line, spanned = lines[position], 1
        if line.count('"') % 2:
            spanned = _lines_in_row(lines[position : position + _MOST_LINES_IN_CELL], delimiter, width)
            # A quote that never closes is a stray one, and must not swallow the rows after it.
            line = " ".join(lines[position : position + spanned]) if spanned > 1 else line.replace('"', "″")
        rows.append(fields_of(line, delimiter))
        numbers.append(position + 1)
        position += spanned
    return *transposed(rows), np.array(numbers)


def _lines_in_row(lines: list[str], delimiter: str, width: int) -> int:
    """More than 1 where a quoted cell holds line breaks."""
    reader = csv.reader(lines, delimiter=delimiter[0].replace(ONE_COLUMN, "\x1f"), strict=True)
    try:
        next(reader)
    except csv.Error:
        return 1
    stand_alone = all(line.count(delimiter) == width - 1 for line in lines[: reader.line_num])
    return 1 if stand_alone and any(char.isdigit() for char in lines[0]) else reader.line_num
