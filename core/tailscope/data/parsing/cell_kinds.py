"""What a single cell looks like. Enough to find a table's shape; values are read a column at a time."""

import re
from enum import Enum, auto
from functools import lru_cache

from tailscope.data.parsing.date_forms import date_form
from tailscope.data.parsing.number_forms import MAGNITUDES, is_missing, number_form
from tailscope.data.parsing.patterns import pattern_of

_NO_RESULT = re.compile(r"#[A-Z/9]+[!?]|[-+]?(?i:inf|infinity)")  # such as #DIV/0!
_MOST_READ = 100  # characters: more than any number or date has


class Kind(Enum):
    MISSING = auto()
    NUMBER = auto()
    QUANTITY = auto()  # a number and a unit, or a code that resembles one
    DATE = auto()
    TEXT = auto()


def kind_of(cell: str) -> Kind:
    return _kind_of_pattern(pattern_of(cell[:_MOST_READ]))


@lru_cache(maxsize=4096)
def _kind_of_pattern(pattern: str) -> Kind:
    if is_missing(pattern) or _NO_RESULT.fullmatch(pattern):
        return Kind.MISSING
    if date_form(pattern):
        return Kind.DATE
    if form := number_form(pattern):
        return Kind.NUMBER if form.suffix.lower() in ("", "%", *MAGNITUDES) else Kind.QUANTITY
    return Kind.TEXT
