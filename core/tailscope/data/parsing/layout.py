"""Where a grid's table lies: which rows name the columns, and where the data begin."""

import re
import unicodedata
from collections import Counter
from dataclasses import dataclass

import numpy as np

from tailscope.data.parsing.cell_kinds import Kind, kind_of
from tailscope.data.parsing.grid import Grid
from tailscope.data.parsing.limits import MOST_PREAMBLE
from tailscope.data.parsing.vocabulary import DATE, DETAIL, date_part, is_heading, suggests
from tailscope.errors import InputError

Row = tuple[str, ...]
_LOOK_AHEAD = 25
_MOST_JUDGED = 60  # columns that are enough to tell a row of data


@dataclass(frozen=True)
class Layout:
    kinds: list[Kind]  # what each column mostly holds
    first_row: int
    header_row: int | None
    names: list[str]  # "" where a column has none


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

    depth = min(len(grid.lines), MOST_PREAMBLE, max(50, 100_000 // len(kinds)))
    top = grid.rows(np.arange(depth))
    judged = slice(None, None, 1 + len(kinds) // _MOST_JUDGED)
    first = _first_data_row([row[judged] for row in top], kinds[judged])
    if 4 < first < len(grid.lines) - 4:  # a long preamble has coloured the first look at the columns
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
    size = min(count, max(40, 20_000 // len(grid.columns)), 300)
    sample = grid.rows(first + np.sort(np.random.default_rng(0).choice(count, size, replace=False)))
    sample = [row for row in sample if not is_comment(row)] or sample
    kinds = []
    for cells in zip(*sample, strict=True):
        cell_kinds = list(map(kind_of, cells))
        seen = Counter(cell_kinds)
        numbers, text = seen[Kind.NUMBER] + seen[Kind.QUANTITY], seen[Kind.TEXT]
        # Words such as "Ice" may outnumber the readings, but they repeat.
        if numbers > 20:
            text = min(
                text,
                3 * len({cell for cell, kind in zip(cells, cell_kinds, strict=True) if kind is Kind.TEXT}),
            )
        if len(cells) - seen[Kind.MISSING] < min(4, len(cells) / 5):  # reached only by titles and remarks
            kinds.append(Kind.MISSING)
        elif 2 * seen[Kind.DATE] >= max(numbers, text, 1):
            kinds.append(Kind.DATE)
        elif 2 * numbers >= max(text, 1):
            kinds.append(Kind.QUANTITY if seen[Kind.QUANTITY] > seen[Kind.NUMBER] else Kind.NUMBER)
        else:
            kinds.append(Kind.TEXT if text else Kind.MISSING)
    return kinds or [Kind.MISSING] * len(grid.columns)


def _agreement(row: Row, kinds: list[Kind]) -> tuple[int, int]:
    """How many of the row's cells are, and how many are not, the numbers or dates that their columns hold."""
    fitting = clashing = 0
    for cell, kind in zip(row, kinds, strict=True):
        if kind not in (Kind.TEXT, Kind.MISSING) and (own := kind_of(cell)) is not Kind.MISSING:
            fits = own is kind or (own, kind) == (Kind.NUMBER, Kind.QUANTITY)
            fitting, clashing = fitting + fits, clashing + (not fits)
    return fitting, clashing


def _first_data_row(top: list[Row], kinds: list[Kind]) -> int:
    filled = [i for i, row in enumerate(top) if any(row) and not is_comment(row)]
    typed = sum(kind not in (Kind.TEXT, Kind.MISSING) for kind in kinds)
    if not typed:  # names only, or a header alone
        widest = max(filled[:_LOOK_AHEAD], key=lambda i: sum(map(bool, top[i])), default=len(top))
        return min(widest + 1, len(top))
    sound = next((i for i in filled if _agreement(top[i], kinds)[0]), 0)
    filled = [i for i in filled if i < sound + 4 * _LOOK_AHEAD]
    agreement = {i: _agreement(top[i], kinds) for i in filled}
    clean = [i for i, (fitting, clashing) in agreement.items() if fitting and not clashing]
    start = next(iter(clean or [i for i in filled if agreement[i][0]]), len(top))

    # Export details such as "Rows, 300" can pass for data, until a header turns up below them.
    for i in filled:
        if start < i < start + _LOOK_AHEAD and agreement[i] == (0, typed) and top[i] not in top[:i]:
            above = sum(start <= j < i for j in clean)
            announced = not any(top[i - 1]) or any(map(is_heading, top[i]))
            if announced and above <= 5 and len(clean) > 2 * above and not _header_above(top, start, i):
                start = next((j for j in clean if j > i), start)

    headers = [i for i in filled if agreement[i][1] > agreement[i][0] and sum(map(bool, top[i])) > 1]
    while start - 1 in agreement and _is_faulty_data(
        top[start - 1], kinds, min(headers, default=start) < start - 1
    ):
        start -= 1
    return start


def _is_faulty_data(row: Row, kinds: list[Kind], below_header: bool) -> bool:
    """Whether the row just above the sound ones is data too, with a gap or a word in it."""
    fitting, clashing = _agreement(row, kinds)
    if any(kind is Kind.DATE is kind_of(cell) for cell, kind in zip(row, kinds, strict=True)):
        return True
    if fitting:
        return below_header and not any(map(is_heading, row))
    gaps = [cell for cell, kind in zip(row, kinds, strict=True) if kind is Kind.NUMBER]
    is_rule = any(cell.startswith("--") for cell in gaps)
    return not clashing and not is_rule and (any(gaps) or (below_header and Kind.DATE not in kinds))


def _header_above(top: list[Row], start: int, later: int) -> bool:
    """Whether the row just above the data is a better header than a later one."""
    return start > 0 and sum(map(is_heading, top[start - 1])) > sum(map(is_heading, top[later]))


def _header_row(preamble: list[Row], kinds: list[Kind]) -> int | None:
    """The row that gives the most columns a name of their own."""
    used = [position for position, kind in enumerate(kinds) if kind is not Kind.MISSING] or [0]
    filled = [i for i, row in enumerate(preamble) if any(row)]
    rows = [i for i in filled if not is_comment(preamble[i])] or filled[-1:]
    # The header may itself be written as a comment, just above the data.
    rows += [i for i in filled[-2:] if len(used) > 1 and all(preamble[i][position] for position in used)]
    if len(filled) > 2 and len(used) <= 3 and kinds[0] is Kind.DATE:
        keys = Counter(row[0] for row in preamble)
        rows = [i for i in rows if not _is_detail(preamble[i], keys)]

    def score(i: int) -> tuple[int, ...]:
        cells = [preamble[i][position] for position in used]
        distinct = len(set(filter(None, cells))) + (not cells[0])
        blanks_below = sum(not any(row) for row in preamble[i:])
        # A units row follows its header, but a title comes before the header of a single column.
        is_unit = cells[0][:1] in ("(", "[")
        place = i if len(used) == 1 and not is_unit else -i
        headings = sum(is_heading(cell) and (len(used) > 1 or " " not in cell) for cell in cells)
        return (
            distinct,
            not is_comment(preamble[i]),
            -blanks_below,
            headings,
            not _is_title(preamble, i),
            place,
        )

    def fills(i: int) -> bool:
        return 2 * sum(bool(preamble[i][position]) for position in used) >= len(used) + (
            preamble[i][used[0]] != ""
        )

    wide = [i for i in rows if fills(i)] or [i for i in rows[-1:] if len(used) > 2 and any(preamble[i][1:])]
    return max(wide, key=score, default=None)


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
    names = list(preamble[best])
    if re.match(r"# *[^\W\d]", names[0]):
        names[0] = names[0][1:].strip()
    start = max((i + 1 for i in range(best) if not any(preamble[i]) or is_comment(preamble[i])), default=0)
    for i in (i for i in range(start, len(preamble)) if i != best and not _is_title(preamble, i)):
        row = preamble[i]
        if (
            i > best
            and kinds[0] is Kind.DATE
            and is_heading(row[0])
            and not any(row[1:])
            and "(" not in row[0]
        ):
            names[0] = row[0]  # pandas names the index on a row of its own
        elif any(row[1:]):
            repeated = {name for name, count in Counter(names).items() if count > 1}
            for position, label in enumerate(_spread(row) if i < best else row):
                if names[position] in repeated and (names[position] or row[position]):
                    pair = (label, names[position]) if i < best else (names[position], label)
                    names[position] = " ".join(pair).strip()
                elif not names[position] and i < best:
                    names[position] = row[position]
    return names


def _spread(row: Row) -> list[str]:
    """A merged cell above several columns is stored in the first of them."""
    spread = list(row)
    for position in range(1, len(row)):
        spread[position] = spread[position] or spread[position - 1]
    return spread
