"""The ways in which a date is written."""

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
_FILLER = re.compile(
    r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s|(?<=9)(?:st|nd|rd|th|er)\b|\b(?:de|of)\b|[年月日년월일]|พ\.ศ\.",
    re.IGNORECASE,
)
_TOKEN = re.compile(r"9+|[^9\s/.,'-](?:[^9\s/,'-]*[^9\s/.,'-])?")
_SPLIT = {(4, 1, 1): "ymd", (1, 1, 4): "aby", (1, 1, 1): "abc", (4, 1): "ym", (1, 4): "my"}
_BESIDE_NAME = {(1, 4): "dy", (4, 1): "yd", (1, 1): "dy", (4,): "y"}


@dataclass(frozen=True)
class DateForm:
    # Spans of the pattern: y, m, d, q(uarter); a, b, c where the column must settle the order.
    fields: dict[str, Span]
    month: int | None  # from its name
    clock: re.Match[str] | None


@lru_cache(maxsize=4096)
def date_form(pattern: str) -> DateForm | None:
    """Dates made of digits alone are not here: only their column can tell them from numbers."""
    if len(pattern) > 60:
        return None
    clock = _CLOCK.search(pattern)
    if not clock and (day := _WHOLE_DATE.match(pattern)):
        clock = _BARE_CLOCK.match(pattern, day.end())
    text = _FILLER.sub(lambda word: " " * len(word[0]), pattern[: clock.start()] if clock else pattern)
    text = re.sub(r"(?<=[-/])(?:\?\?|XX|xx|uu)(?:[-/](?:\?\?|XX|xx|uu))?$", "", text)  # an unknown day
    if text == "9999/9999" or (text == "9999-" and pattern != text):  # a water year, or an unknown month
        return DateForm({"y": (0, 4)}, 1, None)
    tokens = list(_TOKEN.finditer(text))
    spans = [token.span() for token in tokens if token[0][0] == "9"]
    words = [token[0].lower() for token in tokens if token[0][0] != "9"]
    sizes = tuple(1 if end - start < 3 else end - start for start, end in spans)
    month, names = None, None
    if not words and sizes == (8,) and clock:
        start = spans[0][0]
        spans = [(start, start + 4), (start + 4, start + 6), (start + 6, start + 8)]
        names = "ymd"
    elif not words and text[:1] != "-" and not re.search(r"9[,']9", text):
        # Two numbers split by a point or a space are more likely a decimal or a pair of values.
        names = _SPLIT.get(sizes) if len(sizes) == 3 or re.search(r"9[-/]9|月|월", pattern) else None
        names = None if re.fullmatch(r"[9\s]+", pattern) else names
    elif words in (["q"], ["m"]) and sizes in ((4, 1), (1, 4)):
        names = "y" + words[0] if sizes[0] == 4 else words[0] + "y"
    elif len(words) == 1 and (month := month_number(words[0])):
        names = "y" if sizes == (1,) and re.search(r"\D[-']99$", text) else _BESIDE_NAME.get(sizes)
    return DateForm(dict(zip(names, spans, strict=True)), month, clock) if names else None


def month_number(word: str) -> int | None:
    word = _unaccented(word)
    fitting = {
        number
        for number, names in enumerate(_MONTH_NAMES, 1)
        if any(name.startswith(word) for name in _unaccented(names).split())
    }
    return fitting.pop() if len(fitting) == 1 and len(word) >= 3 else None


def _unaccented(text: str) -> str:
    return re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", text))
