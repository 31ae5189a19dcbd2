"""The tables in a JSON document, at any depth: lists of records or of rows, and columns of one length."""

import json
import re
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa

from tailscope.cautions import Caution
from tailscope.data.parsing.grid import Grid, split_sheet, transposed, trimmed
from tailscope.data.parsing.layout import unique_names
from tailscope.data.parsing.limits import MOST_DEPTH, check_size
from tailscope.errors import InputError

_SURELY_JSON = re.compile(r'\s*(?:\{\s*["}]|\[\s*[\[{\]])')
_MAYBE_JSON = re.compile(r'\s*\[\s*[-\d"n]')
_WRAPPING = re.compile(r"(?:\s*(?:```|//).*\n)+")  # as it is pasted from a page
_TOO_DEEP = f"The JSON is nested more than {MOST_DEPTH} levels deep. Export its records as a plain list."
_RECORD_DEPTH = 5  # of the fields within one record
_MOST_TABLES = 500  # that are offered
_OPENING = 1000  # characters that show whether a text is JSON
_LONG = 5  # a list is offered unless another has over so many times its rows
_FEWEST_ROWS = 5  # a shorter list is a detail, such as a pair of coordinates or a few flags
_FEW = 3  # items: a list of fewer may only wrap the data, and so many show what the rest are like
_KEYS_SEEN, _FIELDS_SEEN = 20, 100  # of one object, which keeps the search quick
_TITLE_KEYS = 4  # the last keys on the way to a list, which name it


@dataclass(frozen=True)
class _Place:
    node: Any
    path: tuple[str, ...] = ()
    title: str = ""  # the nearest name that the document gives


@dataclass
class _Contents:
    """Records or rows, each under its title; and lone columns, gathered by their length or their keys."""

    tables: list[tuple[str, list[Any]]] = field(default_factory=list)
    columns: dict[Any, list[_Place]] = field(default_factory=lambda: defaultdict(list))


def json_grid(text: str, sheet: str | None) -> Grid | None:
    """None if the text is no JSON. The first long table is the default."""
    if (document := _parsed(text)) is None:
        return None
    tables = _tables_in(document)
    if not tables:
        raise InputError("The JSON holds no list of records, rows or numbers. Check what was downloaded.")
    longest = max(len(rows) for _, rows in tables)
    fewest = min(longest, max(longest / _LONG, _FEWEST_ROWS))
    tables = [(title, rows) for title, rows in tables if len(rows) >= fewest]
    names = unique_names([title or "Records" for title, _ in tables[:_MOST_TABLES]])
    name = names[0] if sheet is None else split_sheet(sheet, names)[0]
    try:
        grid = _grid_of(tables[names.index(name)][1])
    except UnicodeError:
        raise InputError("The JSON holds text that is not valid Unicode. Export it again.") from None
    if len(names) == 1:
        return grid
    text = f'The file holds {len(names):,} tables. Only "{name}" was read.'
    return grid.as_sheet(name, names, text if sheet else Caution("several_tables", text))


def _parsed(text: str) -> Any:
    """Numbers stay text. A fraction gets an exponent, which no rule about decimal marks can misread."""
    if wrapping := _WRAPPING.match(text[: 2 * _OPENING]):
        text = text[wrapping.end() :].rstrip().removesuffix("```")
    is_sure = _SURELY_JSON.match(text[:_OPENING])
    if not is_sure and not _MAYBE_JSON.match(text[:_OPENING]):
        return None
    decode = json.JSONDecoder(
        parse_float=lambda number: number if "e" in number.lower() else f"{number}e0",
        parse_int=str,
        parse_constant=str,
    ).decode
    try:
        try:
            return decode(text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
            records = (line for line in text.split("\n") if line.strip())  # one to a line
            return decode("[" + ",".join(records) + "]")
    except RecursionError:
        raise InputError(_TOO_DEEP) from None
    except json.JSONDecodeError as error:
        if is_sure:
            raise InputError(
                "The file looks like JSON, but it is cut short or damaged. Export it again."
            ) from error
    return None


def _tables_in(document: Any) -> list[tuple[str, list[Any]]]:
    contents = _Contents()
    waiting = [_Place(document)]
    while waiting:
        place = waiting.pop()
        if len(place.path) > MOST_DEPTH:
            raise InputError(_TOO_DEEP)
        waiting += reversed(_visit(place, contents))
    joined = [_joined(places) for places in contents.columns.values()]
    return [*contents.tables, *joined]


def _visit(place: _Place, contents: _Contents) -> list[_Place]:
    """Notes the table at this place, or else gives the places within it."""
    node = place.node
    title = place.title or ".".join(place.path[-_TITLE_KEYS:])
    items = list(node.values()) if isinstance(node, dict) else node
    if not items:
        return []
    if isinstance(node, list) or _is_keyed_by_row(node):
        first = next((item for item in items if item is not None), None)
        if not isinstance(first, dict | list):
            contents.columns[len(node) if isinstance(node, list) else tuple(node)].append(place)
            return []
        if not any(_holds_table(item, len(items)) for item in items[:_FEW]):
            rows = (
                items if isinstance(node, list) else [{"": key, "value": item} for key, item in node.items()]
            )
            contents.tables.append((title, rows))
            return []
    elif (rows := _rows_under_names(node)) is not None:
        contents.tables.append((title, rows))
        return []
    name = node.get("name") if isinstance(node, dict) else None
    inner = node.items() if isinstance(node, dict) else enumerate(node[:_MOST_TABLES], 1)
    return [
        _Place(item, (*place.path, str(key)), name[:80] if isinstance(name, str) else place.title)
        for key, item in inner
        if isinstance(item, dict | list)
    ]


def _is_keyed_by_row(node: dict[str, Any]) -> bool:
    """Whether the keys are dates or row numbers."""
    return len(node) >= _FEW and all(re.fullmatch(r"-?\d[\d\WTZ]*", key) for key in islice(node, _KEYS_SEEN))


def _holds_table(item: Any, siblings: int, depth: int = 0) -> bool:
    """Whether an item of a list is a wrapper around the data, and not one of its rows.

    It is if it holds records, a tenth as many as the list has items; or a list that is longer than that list.
    """
    if not isinstance(item, dict | list):
        return False
    inner = list(item.values()) if isinstance(item, dict) else item
    if isinstance(item, list) or _is_keyed_by_row(item):
        of_records = len(inner) >= max(_FEW, siblings / 10) and isinstance(inner[0], dict)
        is_long_column = depth > 0 and len(inner) > siblings and len(inner) >= _FEWEST_ROWS
        if of_records or is_long_column:
            return True
    if depth == _RECORD_DEPTH:
        return siblings < _FEW
    return any(_holds_table(each, siblings, depth + 1) for each in inner[:_FIELDS_SEEN])


def _rows_under_names(node: dict[str, Any]) -> list[Any] | None:
    """Rows whose columns are named by a list beside them, as pandas and many services write."""
    names = next((node[key] for key in ("columns", "column_names", "fields") if key in node), None)
    rows = node.get("data")
    if not (isinstance(names, list) and isinstance(rows, list) and rows):
        return None
    if not all(isinstance(name, str) for name in names) or not all(isinstance(row, list) for row in rows):
        return None
    records = [dict(zip(names, row, strict=False)) for row in rows]
    if isinstance(index := node.get("index"), list) and len(index) == len(rows):
        return [{"": label, **record} for label, record in zip(index, records, strict=True)]
    return records


def _joined(places: list[_Place]) -> tuple[str, list[Any]]:
    first = places[0]
    check_size(len(first.node), len(places))
    names = unique_names([place.path[-1] if place.path else "value" for place in places])
    columns = [list(place.node.values()) if isinstance(place.node, dict) else place.node for place in places]
    if isinstance(first.node, dict):
        names, columns = ["", *names], [list(first.node), *columns]
    rows = [dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True)]
    return ".".join(first.path[:-1][-_TITLE_KEYS:]), rows


def _grid_of(rows: list[Any]) -> Grid:
    lines = np.arange(1, len(rows) + 1)
    notes = ("The file is JSON. Line numbers count its records.",)
    check_size(len(rows), 1)
    if not any(isinstance(row, dict) for row in rows):
        cells = [list(map(_text, row)) if isinstance(row, list) else [] for row in rows]
        return Grid(list(map(trimmed, transposed(cells)[0])), lines, notes)
    records = [_flattened(row, ()) if isinstance(row, dict) else {} for row in rows]
    paths = list(dict.fromkeys(path for record in records for path in record))
    if not paths:
        raise InputError("The JSON's records hold no values. Check what was downloaded.")
    check_size(len(rows), len(paths))
    endings = Counter(path[-1] for path in paths)
    names = [path[-1] if endings[path[-1]] == 1 else ".".join(path) for path in paths]
    columns = [pa.array([record.get(path, "") for record in records], pa.string()) for path in paths]
    return Grid(list(map(trimmed, columns)), lines, notes, names)


def _flattened(record: dict[str, Any], path: tuple[str, ...]) -> dict[tuple[str, ...], str]:
    cells = {}
    for key, value in record.items():
        if isinstance(value, dict) and len(path) < _RECORD_DEPTH:
            cells.update(_flattened(value, (*path, key)))
        else:
            cells[*path, key] = _text(value)
    return cells


def _text(value: Any) -> str:
    if isinstance(value, list):  # of flags, say
        return "; ".join(item for item in value[:10] if isinstance(item, str))
    return "" if value is None or isinstance(value, dict) else str(value)
