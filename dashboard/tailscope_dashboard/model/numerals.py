"""The one way of writing numbers: about three significant digits, and words for millions and more."""

from __future__ import annotations

import math

DIGITS = 3
_WORDS = ((1e12, "trillion"), (1e9, "bn"), (1e6, "million"))
_MOST_DIGITS = 8


class Numeral(str):
    """A number as it is written, which keeps its full `value` for the downloads."""

    value: float
    unit: str

    def __new__(cls, text: str, value: float = math.nan, unit: str = "") -> Numeral:
        numeral = super().__new__(cls, text)
        numeral.value = float(value)
        numeral.unit = unit
        return numeral


class Span(str):
    """A range as it is written, which keeps its full ends for the downloads."""

    low: float
    high: float

    def __new__(cls, text: str, low: float = math.nan, high: float = math.nan) -> Span:
        span = super().__new__(cls, text)
        span.low, span.high = float(low), float(high)
        return span


def number(value: float | None, digits: int = DIGITS) -> Numeral:
    """Such as "27.3", "12,300" or "87.2 bn", and never `nan` or `inf`."""
    if value is None or math.isnan(value):
        return Numeral("n/a")
    return Numeral(_written(value, digits), value)


def _written(value: float, digits: int) -> str:
    if math.isinf(value):
        return "infinite" if value > 0 else "no bound"
    if value == 0:
        return "0"
    rounded = float(f"{value:.{digits}g}")
    if not 1e-5 <= abs(rounded) < 1e15:
        return f"{value:.{digits - 1}e}"
    for size, word in _WORDS:
        if abs(rounded) >= size:
            return f"{_written(rounded / size, digits)} {word}"
    places = digits - 1 - math.floor(math.log10(abs(rounded)))
    return f"{rounded:,.{max(places, 0)}f}"


def digits_to_tell_apart(low: float, high: float) -> int:
    """More than usual for a range that is narrow beside its level, such as a lake at 312.1 to 312.9 m."""
    if not (math.isfinite(low) and math.isfinite(high) and low < high):
        return DIGITS
    size = max(abs(low), abs(high))
    needed = math.floor(math.log10(size)) - math.floor(math.log10((high - low) / 4)) + 1
    return min(max(needed, DIGITS), _MOST_DIGITS)


def count(value: int) -> Numeral:
    """A whole number in full."""
    return Numeral(f"{value:,}", value)


def decimals(value: float, places: int = 3) -> Numeral:
    """For shapes and other numbers of order one."""
    return Numeral(f"{value:z.{places}f}", value) if math.isfinite(value) else number(value)


def decimal_span(low: float, high: float, places: int = 3) -> Span:
    return Span(f"{decimals(low, places)} to {decimals(high, places)}", low, high)


def percent(share: float, digits: int = 6) -> Numeral:
    """The default keeps a level such as 99.995% whole."""
    if not math.isfinite(share):
        return Numeral("n/a")
    rounded = float(f"{100 * share:.{digits}g}")
    return Numeral(f"{rounded:z,.12g}%", 100 * share, "%")


def p_value(p: float) -> Numeral:
    return Numeral("below 0.001", p) if p < 0.001 else decimals(p)


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def listed(names: list[str]) -> str:
    """Such as "a, b and c"."""
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
