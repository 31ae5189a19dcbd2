"""The unit or currency of a column, where the file gives it."""

import re

from tailscope.data.parsing.number_forms import CURRENCY
from tailscope.data.parsing.table import Table

_SPELLINGS = {
    "m³/s": r"m(?:\^?3|³)[/_ ]?s(?:-1|ec)?|cumecs?|cms|cubic met(?:er|re)s per second",
    "ft³/s": r"ft(?:\^?3|³)[/_ ]?s|cfs|cubic feet per second|00060",
    "mm/day": r"mm/d(?:ay)?",
    "mm/h": r"mm/hr?",
    "m/s": r"m/s(?:ec)?",
    "km/h": r"km/?h",
    "l/s": r"l/s",
    "mph": r"mph",
    "knots": r"kts?|knots",
    "hPa": r"hpa",
    "°C": r"°c|deg_?c|(?:degrees )?celsius",
    "°F": r"°f|deg_?f",
    "mm": r"mm|millimet(?:er|re)s",
    "cm": r"cm",
    "ft": r"ft|feet",
    "inches": r"inch(?:es)?",
    "ha": r"ha|hectares",
    "m": r"met(?:er|re)s",
    "%": r"%|percent|pct",
}
_MULTIPLES = {
    "thousand": r"k|tsd|'?000s?|thousands?",
    "million": r"m|mn|mm|mio|millions?",
    "bn": r"bn|mrd|billions?",
}
_EDGED = r"(?<![^\W_])(?:{})(?![^\W_])"  # with no letter or digit on either side
_CODE_LENGTH = 3
_ALSO_WORDS = ("try", "rub", "cad")  # currencies only in capitals


def guess_unit(table: Table, column: str, in_cells: str) -> str:
    """From the column's name, its cells, a row of units, or a line above the table that speaks of it."""
    if column in table.grid.units:
        return table.grid.units[column]
    bracketed = re.search(r"[(\[]([^)\]]{1,30})[)\]]", column)
    unit = _currency_in(column) or (_unit_named(bracketed[1]) if bracketed else "") or _unit_in(column)
    if not unit and column.endswith(("_m", " m")):
        unit = "m"
    below = table.below_header.get(column, "").strip("()[]")
    return unit or in_cells or _currency_in(below) or _unit_named(below) or _unit_above(table, column)


def is_physical(unit: str) -> bool:
    return unit != "%" and unit.removeprefix("tenths of a ") in _SPELLINGS


def _currency_in(text: str) -> str:
    """With any multiple: "Loss (EUR m)" gives "million EUR"."""
    words = re.findall(r"[A-Z]{0,3}[^\w\s()\[\],./'-]|'?000s?|[^\W\d_]+", text)
    for word in words:
        code = word.upper() if len(word) == _CODE_LENGTH and word.lower() not in _ALSO_WORDS else word
        if code != "R" and re.fullmatch(CURRENCY, code):
            multiples = (
                name
                for name, forms in _MULTIPLES.items()
                for other in words
                if re.fullmatch(forms, other.lower())
            )
            return f"{next(multiples, '')} {code}".strip()
    return ""


def _unit_named(text: str) -> str:
    """For a text that is nothing but a unit."""
    return {"m": "m", "in": "inches"}.get(text.strip()) or _unit_in(text)


def _unit_in(text: str) -> str:
    for unit, spellings in _SPELLINGS.items():
        if written := re.search(r"(0\.1 ?)?" + _EDGED.format(spellings), text, re.IGNORECASE):
            return f"tenths of a {unit}" if written[1] else unit
    return ""


def _unit_above(table: Table, column: str) -> str:
    """From a line such as "Units: mm", or a legend such as "RR : rainfall in 0.1 mm"."""
    for row in table.preamble:
        line = " ".join(filter(None, row)).lstrip("# ")
        if keyed := re.search(r"(?i)\bunits?\b[\s:=]*(.{1,30})$", line):
            if unit := _currency_in(keyed[1]) or _unit_named(keyed[1]):
                return unit
        elif re.match(re.escape(column) + r"\s*[=:]|" + re.escape(column) + r"\s{2,}\w+ \w+ ", line):
            return _unit_in(line[len(column) :])
    return ""
