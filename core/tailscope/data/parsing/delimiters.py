"""What separates the fields of a text file, and the fields of one line."""

import csv
import re
from collections import Counter

from tailscope.data.parsing.cell_kinds import Kind, kind_of

DELIMITERS = {
    "\t": "tabs",
    ";": "semicolons",
    "|": "bars",
    ",": "commas",
    "  ": "runs of spaces",
    " ": "spaces",
}
ONE_COLUMN = "\n"
# Dates with spaces in them, clock times and bracketed units belong to one field.
_WORD = re.compile(
    r'"((?:[^"]|"")*)"|((?:\d\d? [A-Za-z]{3,9} \d{4}\b|[A-Za-z]{3,9} \d\d?, \d{4}\b'
    r"|Adj Close|^# +\S+|[^ \t]+)"
    r"(?: \d\d?:\d\d[^ \t]*(?: [AP]M)?| [(\[](?:[^\d)\]]+|[a-z]+\d/\w+)[)\]]| [€%](?![^ \t]))?)"
)


def fields_of(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return [quoted.replace('""', '"') or bare for quoted, bare in _WORD.findall(line)]
    if delimiter == "  ":
        return [field.strip('"') for field in re.split(r" {2,}|\t", line.strip())]
    if '"' not in line:
        return line.split(delimiter)
    try:
        return next(
            csv.reader([line], delimiter=delimiter.replace(ONE_COLUMN, "\x1f"), skipinitialspace=True)
        )
    except csv.Error:  # a field beyond the csv module's length
        return [line]


def find_delimiter(lines: list[str]) -> str:
    """The first candidate that leaves numbers or dates standing alone on nearly as many lines as any."""
    lines = [line for line in lines if line.strip() and not line.startswith(("# ", "#\t", "##"))] or lines
    unquoted = [re.sub(r'"[^"]*"', '""', line) for line in lines]
    rows = {delimiter: [fields_of(line, delimiter) for line in lines] for delimiter in DELIMITERS}
    if _commas_are_in_numbers(unquoted):
        del rows[","]
    if _usual_width(rows["  "]) < _usual_width(rows[" "]) and _mostly_values(rows[" "], rows["  "]):
        del rows["  "]  # aligned columns, some of which are only one space apart
    if _mixes_tabs_and_spaces(rows["\t"], rows[" "]):
        del rows["\t"]
        rows.pop("  ", None)
    scores = {
        delimiter: sum(len(row) > 1 and any(map(_is_value, row)) for row in split)
        for delimiter, split in rows.items()
    }
    best = max(scores.values())
    # "2020-01-05 12" is a date and a value here, though beside other columns it could be an hour.
    whole = sum(
        kind_of(fields_of(line, ONE_COLUMN)[0].strip()) in (Kind.NUMBER, Kind.QUANTITY)
        or (len(words) == 1 and _is_value(words[0]))
        for line, words in zip(lines, rows[" "], strict=True)
    )
    marked = [mark for mark in "\t;|," if mark in rows and 2 * sum(mark in x for x in unquoted) > len(lines)]
    if whole >= best and whole > 0 and not marked:
        return ONE_COLUMN
    fitting = [delimiter for delimiter, score in scores.items() if score >= 0.8 * best > 0]
    if marked and not set(fitting) & set(marked):  # a table of text, where numbers inside names mislead
        return marked[0]
    return fitting[0] if fitting else ONE_COLUMN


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
    if not any(len(row) > 1 for row in by_tab) or sum(len(row) == width for row in by_space) < 0.7 * len(
        by_space
    ):
        return False

    def is_run_of_values(cell: str) -> bool:
        words = fields_of(cell, " ")
        return len(words) > 1 and not _is_value(cell) and all(map(_is_value, words))

    def has_header(rows: list[list[str]]) -> bool:
        return any(len(row) == width and not any(map(_is_value, row)) for row in rows)

    if sum(any(map(is_run_of_values, row)) for row in by_tab) > 0.1 * len(by_tab):
        return True
    return _usual_width(by_tab) == width and has_header(by_space) and not has_header(by_tab)


def _commas_are_in_numbers(lines: list[str]) -> bool:
    """Tells 12,5 or 1,234.50 from two columns, by the header or else by a counting first field."""
    by_comma, by_space = ([fields_of(line, delimiter) for line in lines] for delimiter in ", ")
    with_commas = [i for i, line in enumerate(lines) if "," in line]
    inside = [
        i
        for i in with_commas
        if _is_value(lines[i].strip()) or all(_is_value(word) for word in by_space[i] if "," in word)
    ]
    if not inside or len(inside) < 0.8 * len(with_commas):
        return False
    header = next((i for i in reversed(range(inside[0])) if any(map(str.isalpha, lines[i]))), None)
    if header is not None and not any(map(_is_value, by_space[header])):
        return len(by_comma[header]) == 1
    firsts = [int(row[0]) for row in by_comma if row[0].isdecimal() and len(row[0]) < 15]
    counts = (
        len(firsts) > 0.9 * len(lines) and len(set(firsts)) == len(firsts) and len(with_commas) == len(lines)
    )
    return not (counts and firsts in (sorted(firsts), sorted(firsts, reverse=True)))
