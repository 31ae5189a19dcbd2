"""The ways in which a date is written. They are told from its pattern, in which every digit is a 9."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

Span = tuple[int, int]

_MONTH_NAMES = (
    "january januar jänner janvier enero gennaio janeiro januari ม.ค มกราคม января",
    "february februar février febrero febbraio fevereiro februari ก.พ กุมภาพันธ์ февраля",
    "march märz mrz mars marzo março maart mrt มี.ค มีนาคม марта",
    "april avril abril aprile เม.ย เมษายน апреля",
    "may mai mayo maggio maio mei maj พ.ค พฤษภาคม мая май",
    "june juni juin junio giugno junho มิ.ย มิถุนายน июня июнь",
    "july juli juillet julio luglio julho ก.ค กรกฎาคม июля июль",
    "august août agosto augustus augusti ส.ค สิงหาคม августа",
    "september septembre septiembre settembre setembro ก.ย กันยายน сентября",
    "october oktober octobre octubre ottobre outubro ต.ค ตุลาคม октября",
    "november novembre noviembre novembro พ.ย พฤศจิกายน ноября",
    "december dezember décembre diciembre dicembre dezembro ธ.ค ธันวาคม декабря",
)
# A time at the end of a cell: T14:30, at 2:30 pm, or 14:30:05.25+01:00.
_CLOCK = re.compile(
    r"(?:[T/_-]|(?<=9999):|,?\s+(?:at\s+)?)(?P<hour>99?):(?P<minute>99)"
    r"(?::(?P<second>99)(?:[.,](?P<fraction>9{1,6})9*)?)?"
    r"\s*(?P<half>[AaPp]\.?[Mm]\.?)?\s*(?:[A-Z]{1,4})?\s*"
    r"(?:(?P<sign>[-+])(?P<offset_hour>99):?(?P<offset_minute>99)?)?$"
)
# After a date with its whole year, a clock needs no colon: a bare hour, 170000 or 17.00.00.
_WHOLE_DATE = re.compile(r"9{8}|9{4}([-/.])99?\1(?:99?)|99?([-/.])99?\2(?:9{4})")
_BARE_CLOCK = re.compile(
    r"[T /_:-](?P<hour>99?)(?:[.h-]?(?P<minute>99)(?:[.-]?(?P<second>99)(?:\.(?P<fraction>9{1,6})9*)?)?)?"
    r" ?(?:h|Z|UTC|(?P<half>[AP]M))?$"
)
# Words that add nothing: a weekday, the "th" of 4th, the "de" of 4 de mayo, and signs such as 年.
_FILLER = re.compile(
    r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s|(?<=9)(?:st|nd|rd|th|er)\b|\b(?:de|of)\b|[年月日년월일]|พ\.ศ\.",
    re.IGNORECASE,
)
_UNKNOWN_END = re.compile(r"(?<=[-/])(?:\?\?|XX|xx|uu)(?:[-/](?:\?\?|XX|xx|uu))?$")  # as in 1905-03-??
# A run of digits, or a word.
_TOKEN = re.compile(r"9+|[^9\s/.,'-](?:[^9\s/,'-]*[^9\s/.,'-])?")
# What numbers of these sizes stand for, alone or beside a month's name. Size 1 is one or two digits.
_SPLIT = {(4, 1, 1): "ymd", (1, 1, 4): "aby", (1, 1, 1): "abc", (4, 1): "ym", (1, 4): "my"}
_BESIDE_NAME = {(1, 4): "dy", (4, 1): "yd", (1, 1): "dy", (4,): "y"}
_SHORT = 2  # digits
_FULL_DATE = 3  # numbers
_LONGEST_DATE = 60  # characters, with weekday, clock and zone
_SHORTEST_MONTH_NAME = 3  # letters


@dataclass(frozen=True)
class DateForm:
    # Spans of the pattern: y, m, d, q(uarter); a, b, c where the column must settle the order.
    fields: dict[str, Span]
    month: int | None  # from its name
    clock: re.Match[str] | None


@lru_cache(maxsize=4096)
def date_form(pattern: str) -> DateForm | None:
    """Dates made of digits alone are not here: only their column can tell them from numbers."""
    if len(pattern) > _LONGEST_DATE:
        return None
    clock = _clock_in(pattern)
    text = _FILLER.sub(lambda word: " " * len(word[0]), pattern[: clock.start()] if clock else pattern)
    text = _UNKNOWN_END.sub("", text)
    if text == "9999/9999" or (text == "9999-" and pattern != text):  # a water year, or an unknown month
        return DateForm({"y": (0, 4)}, 1, None)
    tokens = list(_TOKEN.finditer(text))
    spans = [token.span() for token in tokens if token[0][0] == "9"]
    words = [token[0].lower() for token in tokens if token[0][0] != "9"]
    sizes = tuple(1 if end - start <= _SHORT else end - start for start, end in spans)
    month, names = None, None
    if not words and sizes == (8,) and clock:  # 20240131 14:30
        start = spans[0][0]
        spans = [(start, start + 4), (start + 4, start + 6), (start + 6, start + 8)]
        names = "ymd"
    elif not words:  # 2024-01-31 or 01/2024
        names = _fields_of_numbers(pattern, text, sizes)
    elif words in (["q"], ["m"]) and sizes in ((4, 1), (1, 4)):  # 2024Q1 or M01 2024
        names = "y" + words[0] if sizes == (4, 1) else words[0] + "y"
    elif len(words) == 1 and (month := month_number(words[0])):  # 31 Jan 2024 or Jan-24
        names = "y" if sizes == (1,) and re.search(r"\D[-']99$", text) else _BESIDE_NAME.get(sizes)
    return DateForm(dict(zip(names, spans, strict=True)), month, clock) if names else None


def _clock_in(pattern: str) -> re.Match[str] | None:
    if clock := _CLOCK.search(pattern):
        return clock
    day = _WHOLE_DATE.match(pattern)
    return _BARE_CLOCK.match(pattern, day.end()) if day else None


def _fields_of_numbers(pattern: str, text: str, sizes: tuple[int, ...]) -> str | None:
    """For a date without words. `text` is the pattern without its clock and its filler."""
    is_amount = text[:1] == "-" or re.search(r"9[,']9", text)
    is_list = re.fullmatch(r"[9\s]+", pattern)
    # Two numbers split by a point or a space are more likely a decimal or a pair of values.
    is_loose_pair = len(sizes) < _FULL_DATE and not re.search(r"9[-/]9|月|월", pattern)
    return None if is_amount or is_list or is_loose_pair else _SPLIT.get(sizes)


def month_number(word: str) -> int | None:
    """The month whose name starts so, in any of the languages. "jui" could be two, and gives None."""
    word = _unaccented(word)
    fitting = {
        number
        for number, names in enumerate(_MONTH_NAMES, 1)
        if any(name.startswith(word) for name in _unaccented(names).split())
    }
    return fitting.pop() if len(fitting) == 1 and len(word) >= _SHORTEST_MONTH_NAME else None


def _unaccented(text: str) -> str:
    return re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", text))
