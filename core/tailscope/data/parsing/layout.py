"""Where a grid's table lies: which rows name the columns, and where the data begin.

A sample of rows shows what each column holds. The data begin at the first row that agrees with that, and
the header is the row above them that names the columns best. The counts here are rules of thumb.
"""

import re
import unicodedata
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tailscope.data.parsing.cell_kinds import Kind, kind_of
from tailscope.data.parsing.grid import Grid
from tailscope.data.parsing.limits import MOST_PREAMBLE
from tailscope.data.parsing.vocabulary import DATE, DETAIL, date_part, is_heading, suggests
from tailscope.errors import InputError

Row = tuple[str, ...]
_UNTYPED = (Kind.TEXT, Kind.MISSING)  # columns that cannot tell a header from data
# Rows are judged cell by cell, which is slow, so a wide table is given fewer.
_TOP_CELLS, _FEWEST_TOP_ROWS = 100_000, 50
_SAMPLE_CELLS, _FEWEST_SAMPLE_ROWS, _MOST_SAMPLE_ROWS = 20_000, 40, 300
MOST_JUDGED = 60  # columns that are enough to tell a row of data
_LOOK_AHEAD = 25  # rows below what looks like data, in which the real header may yet come
_ROWS_OF_PROOF = 100  # rows from the first with a value, which show where the data are
_FEW_ROWS = 4  # a title and a header or two: too few to sway a sample, or to be one
_MANY_NUMBERS = 20  # more than a column of names has by accident
_WEIGHT_OF_A_WORD = 3  # cells that each distinct word counts for, against so many numbers
_MOST_DETAILS = 5  # rows above a header that can pass for data
_DETAIL_WIDTH = 3  # columns that a key and its value may fill, as "station,id,99017" does
_WIDE = 3  # columns; with so many, a header may leave most of them unnamed


@dataclass(frozen=True)
class Layout:
    kinds: list[Kind]  # what each column mostly holds
    first_row: int
    header_row: int | None
    names: list[str]  # "" where a column has none


class _Agreement(NamedTuple):
    """How many of a row's cells are, and how many are not, the numbers or dates that their columns hold."""

    fitting: int
    clashing: int


def find_layout(grid: Grid, header: int | None) -> Layout:
    """`header` is the line that names the columns, 0 for none, or None to look for it."""
    kinds = _column_kinds(grid)
    if grid.names is not None:
        return Layout(kinds, 0, None, grid.names)
    if header and header not in grid.lines:
        raise InputError(f"No row starts on line {header}. Give the line that names the columns, or 0.")
    if header is not None:
        first = int(np.searchsorted(grid.lines, header, side="right"))
        names = list(grid.rows(np.array([first - 1]))[0]) if header else [""] * len(kinds)
        return Layout(kinds, first, first - 1 if header else None, names)

    depth = min(len(grid.lines), MOST_PREAMBLE, max(_FEWEST_TOP_ROWS, _TOP_CELLS // len(kinds)))
    top = grid.rows(np.arange(depth))
    judged = slice(None, None, 1 + len(kinds) // MOST_JUDGED)
    first = _first_data_row([row[judged] for row in top], kinds[judged])
    if _FEW_ROWS < first < len(grid.lines) - _FEW_ROWS:  # a long preamble has coloured the first look
        kinds = _column_kinds(grid, first)
    best = _header_row(top[:first], kinds)
    names = [""] * len(kinds) if best is None else _names(top[:first], best, kinds)
    return Layout(kinds, first, best, names)


def unique_names(names: list[str]) -> list[str]:
    """The first column may stay unnamed, as the dates often are."""
    unique: dict[str, None] = {}
    for position, raw in enumerate(names):
        name = " ".join(unicodedata.normalize("NFC", raw).split())
        name = name or (f"Column {position + 1}" if position or not any(names) else "")
        repeats = (f"{name} ({count})" for count in range(2, len(names) + 2))
        unique[next(each for each in repeats if each not in unique) if name in unique else name] = None
    return list(unique)


def is_comment(row: Row) -> bool:
    alone = row[0][:1] == "#" and not any(row[1:]) and kind_of(row[0]) is not Kind.MISSING
    return alone or row[0].startswith(("# ", "#\t", "##", "//", "```"))


def _column_kinds(grid: Grid, first: int = 0) -> list[Kind]:
    count = len(grid.lines) - first
    size = min(count, max(_FEWEST_SAMPLE_ROWS, _SAMPLE_CELLS // len(grid.columns)), _MOST_SAMPLE_ROWS)
    sample = grid.rows(first + np.sort(np.random.default_rng(0).choice(count, size, replace=False)))
    sample = [row for row in sample if not is_comment(row)] or sample
    return list(map(_usual_kind, zip(*sample, strict=True))) or [Kind.MISSING] * len(grid.columns)


def _usual_kind(cells: tuple[str, ...]) -> Kind:
    """Dates, or else numbers, need be only half as common as their rivals, since titles add words."""
    kinds = list(map(kind_of, cells))
    seen = Counter(kinds)
    is_reached_only_by_remarks = len(cells) - seen[Kind.MISSING] < min(_FEW_ROWS, len(cells) / 5)
    if is_reached_only_by_remarks:
        return Kind.MISSING
    numbers, text = seen[Kind.NUMBER] + seen[Kind.QUANTITY], seen[Kind.TEXT]
    if numbers > _MANY_NUMBERS:  # words such as "Ice" may outnumber the readings, but they repeat
        words = {cell for cell, kind in zip(cells, kinds, strict=True) if kind is Kind.TEXT}
        text = min(text, _WEIGHT_OF_A_WORD * len(words))
    if 2 * seen[Kind.DATE] >= max(numbers, text, 1):
        return Kind.DATE
    if 2 * numbers >= max(text, 1):
        return Kind.QUANTITY if seen[Kind.QUANTITY] > seen[Kind.NUMBER] else Kind.NUMBER
    return Kind.TEXT if text else Kind.MISSING


def _agreement(row: Row, kinds: list[Kind]) -> _Agreement:
    fitting = clashing = 0
    for cell, kind in zip(row, kinds, strict=True):
        if kind not in _UNTYPED and (own := kind_of(cell)) is not Kind.MISSING:
            fits = own is kind or (own, kind) == (Kind.NUMBER, Kind.QUANTITY)
            fitting, clashing = fitting + fits, clashing + (not fits)
    return _Agreement(fitting, clashing)


def _first_data_row(top: list[Row], kinds: list[Kind]) -> int:
    filled = [i for i, row in enumerate(top) if any(row) and not is_comment(row)]
    typed = sum(kind not in _UNTYPED for kind in kinds)
    if not typed:  # names only, or a header alone
        widest = max(filled[:_LOOK_AHEAD], key=lambda i: _width(top[i]), default=len(top))
        return min(widest + 1, len(top))
    first_value = next((i for i in filled if _agreement(top[i], kinds).fitting), 0)
    agreement = {i: _agreement(top[i], kinds) for i in filled if i < first_value + _ROWS_OF_PROOF}
    with_values = [i for i, row in agreement.items() if row.fitting]
    clean = [i for i in with_values if not agreement[i].clashing]
    start = next(iter(clean or with_values), len(top))

    for i, row in agreement.items():
        if row.clashing == typed and _follows_export_details(top, i, start, clean):
            start = next((j for j in clean if j > i), start)

    headers = [i for i, row in agreement.items() if row.clashing > row.fitting and _width(top[i]) > 1]
    first_header = min(headers, default=len(top))
    while start - 1 in agreement and _is_faulty_data(top[start - 1], kinds, first_header < start - 1):
        start -= 1
    return start


def _width(row: Row) -> int:
    return sum(map(bool, row))


def _follows_export_details(top: list[Row], i: int, start: int, clean: list[int]) -> bool:
    """Whether row `i`, all words, is the real header, and what passed for data from `start` was not.

    Details such as "Rows, 300" fit the columns too. They are few, and most `clean` rows lie below them.
    """
    if not start < i < start + _LOOK_AHEAD or top[i] in top[:i]:
        return False
    details = sum(start <= j < i for j in clean)
    are_few = details <= _MOST_DETAILS and len(clean) > 2 * details
    is_announced = not any(top[i - 1]) or _headings_in(top[i]) > 0
    has_better_header = start > 0 and _headings_in(top[start - 1]) > _headings_in(top[i])
    return are_few and is_announced and not has_better_header


def _headings_in(row: Row) -> int:
    return sum(map(is_heading, row))


def _is_faulty_data(row: Row, kinds: list[Kind], below_header: bool) -> bool:
    """Whether the row just above the sound ones is data too, with a gap or a word in it."""
    fitting, clashing = _agreement(row, kinds)
    has_its_date = any(kind is Kind.DATE is kind_of(cell) for cell, kind in zip(row, kinds, strict=True))
    if has_its_date:
        return True
    if fitting:
        return below_header and not any(map(is_heading, row))
    gaps = [cell for cell, kind in zip(row, kinds, strict=True) if kind is Kind.NUMBER]
    is_rule = any(cell.startswith("--") for cell in gaps)
    lacks_only_numbers = any(gaps) or (below_header and Kind.DATE not in kinds)
    return lacks_only_numbers and not clashing and not is_rule


def _header_row(preamble: list[Row], kinds: list[Kind]) -> int | None:
    """The row that gives the most columns a name of their own."""
    used = [position for position, kind in enumerate(kinds) if kind is not Kind.MISSING] or [0]
    rows = _possible_headers(preamble, used, starts_with_dates=kinds[0] is Kind.DATE)
    wide = [i for i in rows if _names_half(preamble[i], used)]
    if not wide and len(used) >= _WIDE:  # the last row will do, unless it is a title
        wide = [i for i in rows[-1:] if any(preamble[i][1:])]
    return max(wide, key=lambda i: _merit_as_header(preamble, i, used), default=None)


def _possible_headers(preamble: list[Row], used: list[int], starts_with_dates: bool) -> list[int]:
    filled = [i for i, row in enumerate(preamble) if any(row)]
    rows = [i for i in filled if not is_comment(preamble[i])] or filled[-1:]
    # The header may itself be written as a comment, just above the data or their units.
    earlier, last_two = filled[:-2], filled[-2:]
    rows += [i for i in last_two if len(used) > 1 and all(preamble[i][position] for position in used)]
    if earlier and len(used) <= _DETAIL_WIDTH and starts_with_dates:
        keys = Counter(row[0] for row in preamble)
        return [i for i in rows if not _is_detail(preamble[i], keys)]
    return rows


def _names_half(row: Row, used: list[int]) -> bool:
    """Whether it fills half the columns, or more than half if the first, where a title stands, is one."""
    return 2 * sum(bool(row[position]) for position in used) >= len(used) + bool(row[used[0]])


def _merit_as_header(preamble: list[Row], i: int, used: list[int]) -> tuple[int, ...]:
    """Each entry breaks the ties that those before it leave."""
    cells = [preamble[i][position] for position in used]
    distinct = len(set(filter(None, cells))) + (not cells[0])  # the dates often have no name
    blanks_below = sum(not any(row) for row in preamble[i:])
    headings = sum(is_heading(cell) and (len(used) > 1 or " " not in cell) for cell in cells)
    # A units row follows its header, but a title comes before the header of a single column.
    is_unit = cells[0][:1] in ("(", "[")
    place = i if len(used) == 1 and not is_unit else -i
    return distinct, not is_comment(preamble[i]), -blanks_below, headings, not _is_title(preamble, i), place


def _is_title(preamble: list[Row], i: int) -> bool:
    """A phrase that the delimiter has split, just above a header that leaves its first column unnamed."""
    below = preamble[i + 1] if i + 1 < len(preamble) else ("none",)
    is_phrase = " " in preamble[i][0] and not suggests(preamble[i][0], DATE)
    return is_phrase and not below[0] and any(below)


def _is_detail(row: Row, keys: Counter[str]) -> bool:
    """Whether a row above a column of dates is a key with its value, such as "station,id,99017"."""
    if not row[0] or (date_part(row[0]) and keys[row[0]] == 1):
        return False
    has_value = any(kind_of(cell) is Kind.DATE for cell in row[1:])
    return has_value or keys[row[0]] > 1 or row[0].endswith(":") or suggests(row[0], DETAIL)


def _names(preamble: list[Row], best: int, kinds: list[Kind]) -> list[str]:
    """The header's names, completed from the rows around it where they are missing or repeated."""
    names = list(preamble[best])
    if re.match(r"# *[^\W\d]", names[0]):
        names[0] = names[0][1:].strip()
    start = max((i + 1 for i in range(best) if not any(preamble[i]) or is_comment(preamble[i])), default=0)
    for i, row in enumerate(preamble[start:], start):
        if i == best or _is_title(preamble, i):
            continue
        if any(row[1:]):
            names = _completed(names, row, is_above=i < best)
        elif i > best and kinds[0] is Kind.DATE and _names_the_index(row):
            names[0] = row[0]
    return names


def _names_the_index(row: Row) -> bool:
    """pandas writes the name of its index on a row of its own. A bracket shows a unit instead."""
    return is_heading(row[0]) and "(" not in row[0]


def _completed(names: list[str], row: Row, is_above: bool) -> list[str]:
    """Two columns named "Close", over "A" and "B", become "Close A" and "Close B"."""
    counts = Counter(names)
    completed = []
    for name, cell, label in zip(names, row, _spread(row) if is_above else row, strict=True):
        if counts[name] > 1 and (name or cell):
            completed.append(" ".join((label, name) if is_above else (name, label)).strip())
        else:
            completed.append(name or (cell if is_above else ""))
    return completed


def _spread(row: Row) -> list[str]:
    """A merged cell above several columns is stored in the first of them."""
    spread = list(row)
    for position in range(1, len(row)):
        spread[position] = spread[position] or spread[position - 1]
    return spread
