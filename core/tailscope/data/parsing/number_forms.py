"""The ways in which a number, or its absence, is written. In a pattern, every digit is a 9."""

import re
from dataclasses import dataclass
from functools import lru_cache

MAGNITUDES = {"k": 3, "m": 6, "mm": 6, "mn": 6, "mio": 6, "b": 9, "bn": 9, "mrd": 9}  # powers of ten
_LONGEST_NUMBER = 79  # characters; the limit keeps the search through long text quick
_MISSING = re.compile(
    r"[-–—.?*_/:]*|#?n[./]?[ad]\.?|nan|nat|null|none|nil|<na>"
    r"|(?-i:MM)|missing|no ?data|not available|k\.?a\.?|[$€£] ?-",
    re.IGNORECASE,
)
CURRENCY = (
    r"[A-Z]{0,3}[$€£¥￥₹₩฿₺₽₪₫₱₦₴¢]|(?:[Kk]r|Rs|S?Fr|Rp|RM|R|zł|Kč|Ft|руб|บาท|円|元|원|Euro?)\.?"
    r"|USD|EUR|GBP|JPY|CHF|CAD|AUD|NZD|CNY|RMB|HKD|SGD|INR|KRW|THB|SEK|NOK|DKK|PLN|CZK|HUF|RUB|TRY|BRL|MXN|ZAR"
)
_SIGN = r"[-+−–]"
# The digits, with all that may stand around them: $(1,234.50), -€12, 12-, 1.2e-3, 1.6M, 12 mm or 12 EUR.
_NUMBER = re.compile(
    rf"(?:(?P<before>{CURRENCY})\s*)?(?P<open>\(\s*)?(?P<sign>{_SIGN}\s*)?(?:(?P<inside>{CURRENCY})\s*)?"
    rf"(?P<late_sign>{_SIGN})?(?P<body>[.,]?9(?:[9.,'’]|\s(?=9))*)(?P<exponent>[eE][-+]?9{{1,3}})?"
    rf"(?P<minus>[-−])?\s*(?P<early_close>\))?\s*(?P<suffix>%|(?:[^\W\d_]|°)[^\s\d(),;$€£]{{0,11}}9?(?:/\w+)?)??"
    rf"\s*(?P<after>{CURRENCY})?\s*(?P<close>\))?(?P<last_minus>-)?"
)
# Whole parts are plain, grouped in threes, or grouped in the Indian way. G is the mark that groups.
_WHOLE = r"(?:9*|9{1,3}([G'’\s])9{3}(?:\1(?:999))*|9{1,2}(?:[G\s]99)+[G\s]999)"
_BODIES = {mark: re.compile(_WHOLE.replace("G", group) + f"(?:[{mark}]9*)?") for mark, group in (".,", ",.")}


@dataclass(frozen=True)
class NumberForm:
    body: tuple[int, int]  # spans of the pattern, like `exponent`
    exponent: tuple[int, int]
    marks: str  # the decimal marks under which the body is a number
    negative: bool
    bracketed: bool
    currency: str
    suffix: str  # "%", a magnitude or a unit


def is_missing(cell: str) -> bool:
    return _MISSING.fullmatch(cell) is not None


@lru_cache(maxsize=4096)
def number_form(pattern: str) -> NumberForm | None:
    parts = _NUMBER.fullmatch(pattern) if len(pattern) <= _LONGEST_NUMBER else None
    if not parts or bool(parts["open"]) != bool(parts["close"] or parts["early_close"]):
        return None
    marks = "".join(mark for mark, form in _BODIES.items() if form.fullmatch(parts["body"]))
    if parts["exponent"]:  # never grouped, so whichever mark it has is the decimal one
        marks = "," if "," in parts["body"] else "."
        if not re.fullmatch(r"9*[.,]?9*", parts["body"]):
            return None
    signs = [parts[name].strip() for name in ("sign", "late_sign", "minus", "last_minus") if parts[name]]
    if not marks or len(signs) > 1:
        return None
    return NumberForm(
        body=parts.span("body"),
        exponent=parts.span("exponent") if parts["exponent"] else (0, 0),
        marks=marks,
        negative=bool(parts["open"]) or signs not in ([], ["+"]),
        bracketed=bool(parts["open"]),
        currency=parts["before"] or parts["inside"] or parts["after"] or "",
        suffix=parts["suffix"] or "",
    )
