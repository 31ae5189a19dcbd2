"""Delimited text as a grid: what separates the fields, and each row with its line number."""

import csv
import re
from collections import Counter

import numpy as np
import pyarrow as pa
from pyarrow import csv as arrow_csv

from tailscope.data.parsing.cell_kinds import Kind, kind_of
from tailscope.data.parsing.grid import Grid, transposed, trimmed
from tailscope.data.parsing.limits import ACCEPTED, check_size
from tailscope.errors import InputError

# In order of preference, where several fit.
DELIMITERS = {
    "\t": "tabs",
    ";": "semicolons",
    "|": "bars",
    ",": "commas",
    "  ": "runs of spaces",
    " ": "spaces",
}
ONE_COLUMN = "\n"
_UNUSED = "\x1f"  # stands in for that, since a parser needs a delimiter within the line
_SAMPLE, _SAMPLE_LINES = 60_000, 60  # characters and lines from one place, on which the delimiter is chosen
_SAMPLE_WIDTH = 5000  # characters of each such line
_MOST_LINES_IN_CELL = 100  # a quote that stays open for longer is a stray one
# Shares of the sample's lines, which leave room for titles, headers and remarks:
_NEARLY_AS_MANY = 0.8
_SAME_WIDTH = 0.7
_NEARLY_ALL = 0.9
_MORE_THAN_A_FEW = 0.1
_LONGEST_COUNT = 14  # digits, as in a date with its time
_Split = tuple[list[pa.Array], np.ndarray, np.ndarray]  # columns, widths, lines
# Dates with spaces in them, clock times and bracketed units belong to one field.
_WORD = re.compile(
    r'"((?:[^"]|"")*)"|((?:\d\d? [A-Za-z]{3,9} \d{4}\b|[A-Za-z]{3,9} \d\d?, \d{4}\b'
    r"|Adj Close|^# +\S+|[^ \t]+)"
    r"(?: \d\d?:\d\d[^ \t]*(?: [AP]M)?| [(\[](?:[^\d)\]]+|[a-z]+\d/\w+)[)\]]| [€%](?![^ \t]))?)"
)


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
    delimiter = delimiter or _find_delimiter([line[:_SAMPLE_WIDTH] for line in sample])
    width = _usual_width([_fields_of(line, delimiter) for line in sample])
    check_size(count, width)
    suits_arrow = delimiter.strip(" ") and delimiter.isascii() and len(delimiter) == 1
    split = _split_quickly(text, delimiter, width, count) if suits_arrow else None
    columns, widths, lines = split or _split_by_line(text, delimiter, width)
    is_plain = delimiter in (",", ONE_COLUMN)
    notes = () if is_plain else (f"Fields are separated by {DELIMITERS.get(delimiter, delimiter)}.",)
    return Grid(list(map(trimmed, columns)), lines, notes, delimiter=delimiter, widths=widths)


def _sample_lines(text: str) -> list[str]:
    """Lines from the top, for the header, and from the middle, which no preamble reaches."""
    lines = text[:_SAMPLE].split("\n")
    if len(text) > _SAMPLE:
        middle = text[len(text) // 2 : len(text) // 2 + _SAMPLE].split("\n")[1:-1]
        lines = (lines[:-1] or lines)[:_SAMPLE_LINES] + middle[:_SAMPLE_LINES]
    elif len(lines) > 2 * _SAMPLE_LINES:
        lines = lines[:_SAMPLE_LINES] + lines[_SAMPLE_LINES :: len(lines) // _SAMPLE_LINES]
    return [line for line in lines if line.strip()] or [""]


def _split_quickly(text: str, delimiter: str, width: int, count: int) -> _Split | None:
    """Arrow splits the rows of the usual width and hands us the others. None unless each line is a row."""
    if f'{delimiter} "' in text[:_SAMPLE]:  # Arrow takes no quote that follows a space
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
                delimiter=delimiter.replace(ONE_COLUMN, _UNUSED),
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
        others, widths[list(odd)] = transposed([_fields_of(line, delimiter) for line in odd.values()], width)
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
        rows.append(_fields_of(line, delimiter))
        numbers.append(position + 1)
        position += spanned
    return *transposed(rows), np.array(numbers)


def _lines_in_row(lines: list[str], delimiter: str, width: int) -> int:
    """More than 1 where a quoted cell holds line breaks."""
    reader = csv.reader(lines, delimiter=delimiter[0].replace(ONE_COLUMN, _UNUSED), strict=True)
    try:
        next(reader)
    except csv.Error:
        return 1
    stand_alone = all(line.count(delimiter) == width - 1 for line in lines[: reader.line_num])
    return 1 if stand_alone and any(char.isdigit() for char in lines[0]) else reader.line_num


def _fields_of(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return [quoted.replace('""', '"') or bare for quoted, bare in _WORD.findall(line)]
    if delimiter == "  ":
        return [field.strip('"') for field in re.split(r" {2,}|\t", line.strip())]
    if '"' not in line:
        return line.split(delimiter)
    try:
        return next(
            csv.reader([line], delimiter=delimiter.replace(ONE_COLUMN, _UNUSED), skipinitialspace=True)
        )
    except csv.Error:  # a field beyond the csv module's length
        return [line]


def _find_delimiter(lines: list[str]) -> str:
    """The first candidate that leaves numbers or dates standing alone on nearly as many lines as any."""
    lines = [line for line in lines if line.strip() and not line.startswith(("# ", "#\t", "##"))] or lines
    unquoted = [re.sub(r'"[^"]*"', '""', line) for line in lines]
    rows = _plausible_splits(lines, unquoted)
    scores = {
        delimiter: sum(len(row) > 1 and any(map(_is_value, row)) for row in split)
        for delimiter, split in rows.items()
    }
    best = max(scores.values())
    on_most_lines = [
        mark for mark in "\t;|," if mark in rows and 2 * sum(mark in line for line in unquoted) > len(lines)
    ]
    if not on_most_lines and sum(map(_is_one_value, lines, rows[" "])) >= max(best, 1):
        return ONE_COLUMN
    fitting = [delimiter for delimiter, score in scores.items() if score >= _NEARLY_AS_MANY * best > 0]
    if on_most_lines and not set(fitting) & set(on_most_lines):
        return on_most_lines[0]  # a table of text, where numbers inside names mislead
    return fitting[0] if fitting else ONE_COLUMN


def _plausible_splits(lines: list[str], unquoted: list[str]) -> dict[str, list[list[str]]]:
    """The lines as each delimiter splits them, but for those that would seem to fit and be wrong."""
    rows = {delimiter: [_fields_of(line, delimiter) for line in lines] for delimiter in DELIMITERS}
    if _commas_are_in_numbers(unquoted):
        del rows[","]
    if _usual_width(rows["  "]) < _usual_width(rows[" "]) and _mostly_values(rows[" "], rows["  "]):
        del rows["  "]  # aligned columns, some of which are only one space apart
    if _mixes_tabs_and_spaces(rows["\t"], rows[" "]):
        del rows["\t"]
        rows.pop("  ", None)
    return rows


def _is_one_value(line: str, words: list[str]) -> bool:
    """As "1 234,5" is. "2020-01-05 12" is two, though beside other columns the 12 could be an hour."""
    is_number = kind_of(_fields_of(line, ONE_COLUMN)[0].strip()) in (Kind.NUMBER, Kind.QUANTITY)
    return is_number or (len(words) == 1 and _is_value(words[0]))


def _is_value(cell: str) -> bool:
    return kind_of(cell.strip()) in (Kind.NUMBER, Kind.QUANTITY, Kind.DATE)


def _usual_width(rows: list[list[str]]) -> int:
    return Counter(map(len, rows)).most_common(1)[0][0]


def _mostly_values(narrow: list[list[str]], wide: list[list[str]]) -> bool:
    """Whether single spaces free more values, and give every line the same number of fields."""
    width = _usual_width(narrow)
    counts = [sum(_is_value(cell) for row in rows for cell in row) for rows in (narrow, wide)]
    steady = sum(len(row) == width for row in narrow) >= sum(len(row) == _usual_width(wide) for row in wide)
    return steady and counts[0] > counts[1]


def _mixes_tabs_and_spaces(by_tab: list[list[str]], by_space: list[list[str]]) -> bool:
    """Whether tabs leave several values in one field, or leave a header that has spaces in one piece."""
    width = _usual_width(by_space)
    has_tabs = any(len(row) > 1 for row in by_tab)
    spaces_fit = sum(len(row) == width for row in by_space) >= _SAME_WIDTH * len(by_space)
    if not (has_tabs and spaces_fit):
        return False

    def is_run_of_values(cell: str) -> bool:
        words = _fields_of(cell, " ")
        return len(words) > 1 and not _is_value(cell) and all(map(_is_value, words))

    def has_header(rows: list[list[str]]) -> bool:
        return any(len(row) == width and not any(map(_is_value, row)) for row in rows)

    if sum(any(map(is_run_of_values, row)) for row in by_tab) > _MORE_THAN_A_FEW * len(by_tab):
        return True
    return _usual_width(by_tab) == width and has_header(by_space) and not has_header(by_tab)


def _commas_are_in_numbers(lines: list[str]) -> bool:
    """Tells 12,5 or 1,234.50 from two columns, by the header or else by a counting first field."""
    by_comma, by_space = ([_fields_of(line, delimiter) for line in lines] for delimiter in ", ")
    with_commas = [i for i, line in enumerate(lines) if "," in line]
    inside = [
        i
        for i in with_commas
        if _is_value(lines[i].strip()) or all(_is_value(word) for word in by_space[i] if "," in word)
    ]
    if not inside or len(inside) < _NEARLY_AS_MANY * len(with_commas):
        return False
    header = next((i for i in reversed(range(inside[0])) if any(map(str.isalpha, lines[i]))), None)
    if header is not None and not any(map(_is_value, by_space[header])):
        return len(by_comma[header]) == 1
    return not (len(with_commas) == len(lines) and _first_fields_count(by_comma))


def _first_fields_count(rows: list[list[str]]) -> bool:
    """Whether they are distinct whole numbers in order, as in "1990,12" and "1991,7"."""
    firsts = [int(row[0]) for row in rows if row[0].isdecimal() and len(row[0]) <= _LONGEST_COUNT]
    in_order = firsts in (sorted(firsts), sorted(firsts, reverse=True))
    return len(firsts) > _NEARLY_ALL * len(rows) and len(set(firsts)) == len(firsts) and in_order
