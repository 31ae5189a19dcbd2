"""A column of text as numbers, with one decimal mark settled for all of it."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from tailscope.cautions import Caution
from tailscope.checks import Floats
from tailscope.data.parsing.number_forms import MAGNITUDES, NumberForm, number_form
from tailscope.data.parsing.patterns import Pattern, patterns_of
from tailscope.errors import AmbiguityError

_SYMBOLS = {"EUR": "€", "USD": "$", "US$": "$", "GBP": "£", "JPY": "¥", "INR": "₹", "Rs": "₹", "Rs.": "₹"}
_MARK_SAMPLE = 100  # cells that show whether the quick way is worth a try
_CAST_SAMPLE = 1000  # cells that are tried first, since Arrow is slow to fail on a whole column
_MIXED = 0.1  # of the commoner mark's cells; fewer with the other mark are slips, and are left out
_NEARLY_ALL = 0.9  # of the cells: a word after so many is their unit
_Forms = list[tuple[Pattern, NumberForm]]


@dataclass(frozen=True, eq=False)
class Numbers:
    values: Floats  # NaN where a cell is not a finite number
    percentages: bool
    notes: list[str]
    warnings: list[Caution]
    unit: str = ""  # written in the cells


def read_numbers(
    cells: pa.Array,
    name: str,
    decimal: str | None = None,
    usual_mark: Callable[[], str | None] = lambda: None,
) -> Numbers:
    """`usual_mark` gives the decimal mark that the rest of the file suggests, for a column that fits both."""
    if (plain := _plain_numbers(cells, decimal)) is not None:
        return Numbers(plain, False, [], [])
    forms = _forms_of(cells)
    mark = decimal or _settle_mark(forms, name, usual_mark)
    forms = [(pattern, form) for pattern, form in forms if mark in form.marks or any(form.exponent)]
    suffixes = Counter[str]()
    for pattern, form in forms:
        suffixes[form.suffix] += pattern.rows.size
    powers = _powers(suffixes)
    forms = [(pattern, form) for pattern, form in forms if form.suffix in powers]

    values = np.full(len(cells), np.nan)
    for pattern, form in forms:
        values[pattern.rows] = _convert(pattern, form, mark, powers[form.suffix])
    values[np.isinf(values)] = np.nan

    notes = _notes_on(forms, mark, suffixes, powers)
    currencies = sorted({_SYMBOLS.get(form.currency, form.currency) for _, form in forms} - {""})
    units = currencies or [suffix for suffix in suffixes if suffix and powers.get(suffix) == 0]
    warnings = _mixed_units(forms, values, name, currencies)
    return Numbers(values, suffixes["%"] > 0, notes, warnings, units[0] if len(units) == 1 else "")


def evident_mark(cells: pa.Array) -> str | None:
    """The decimal mark, if these cells show one and only one."""
    shown = [mark for mark, patterns in _evidence(_forms_of(cells)).items() if patterns]
    return shown[0] if len(shown) == 1 else None


def _notes_on(forms: _Forms, mark: str, suffixes: Counter[str], powers: dict[str, int]) -> list[str]:
    notes = []
    bodies = "".join(_body(pattern, form) for pattern, form in forms if not any(form.exponent))
    if mark == "," and ("," in bodies or "." in bodies):
        notes.append("The comma was read as the decimal mark, and any point as a thousands separator.")
    elif "," in bodies:
        notes.append("Commas were read as thousands separators.")
    if suffixes["%"]:
        notes.append("The values were percentages, and are used as fractions: 1.25% is 0.0125.")
    if any(form.bracketed for _, form in forms):
        notes.append("Amounts in brackets were read as negative.")
    for suffix in sorted(set(suffixes) & set(powers) - {"", "%"}):
        meaning = f"times {10 ** powers[suffix]:,}" if powers[suffix] else "the unit"
        notes.append(f"The {suffix} after a number was read as {meaning}.")
    return notes


def _plain_numbers(cells: pa.Array, decimal: str | None) -> Floats | None:
    """The quick way, for a column that needs no interpretation."""
    if (decimal or evident_mark(cells[:_MARK_SAMPLE])) != ".":
        return None
    try:
        cells[:_CAST_SAMPLE].cast(pa.float64())
        values: Floats = cells.cast(pa.float64()).to_numpy()
    except pa.ArrowInvalid:
        return None
    return values if np.isfinite(values).all() else None


def _forms_of(cells: pa.Array) -> _Forms:
    return [(pattern, form) for pattern in patterns_of(cells) if (form := number_form(pattern.text))]


def _body(pattern: Pattern, form: NumberForm) -> str:
    return pattern.text[slice(*form.body)]


def _marks_in(pattern: Pattern, form: NumberForm) -> list[str]:
    return [] if any(form.exponent) else [mark for mark in ".," if mark in _body(pattern, form)]


def _evidence(forms: _Forms) -> dict[str, list[Pattern]]:
    """For each mark, the patterns that are numbers only if it is the decimal one."""
    evidence: dict[str, list[Pattern]] = {".": [], ",": []}
    for pattern, form in forms:
        if marks := _marks_in(pattern, form):
            if len(form.marks) == 1:
                evidence[form.marks].append(pattern)
            elif (pattern.characters(form.body)[:, 0] == ord("0")).any():  # as in 0.125
                evidence[marks[0]].append(pattern)
    return evidence


def _settle_mark(forms: _Forms, name: str, usual_mark: Callable[[], str | None]) -> str:
    """By the cells that fit only one mark, such as 1,5 or 1,234.5; or else by the file's habit."""
    evidence = _evidence(forms)
    points, commas = (sum(pattern.rows.size for pattern in evidence[mark]) for mark in ".,")
    if min(points, commas) > _MIXED * max(points, commas):
        examples = " and ".join(_example(patterns[0]) for patterns in evidence.values())
        raise _ask(f"The column {name} mixes decimal points and decimal commas, as in {examples}.")
    if points or commas:
        return "." if points > commas else ","

    # All that is left looks like 1,234 or 1.234.
    unclear = [(pattern, marks[0]) for pattern, form in forms if (marks := _marks_in(pattern, form))]
    if not unclear:
        return "."
    seen = unclear[0][1]
    usual = usual_mark()
    other = "," if seen == "." else "."
    if _small_whole_numbers(forms):  # 950 beside 1,234
        if usual == other or (seen == "," and usual is None):
            return other
    elif usual in (seen, ".") or (usual, seen) == (None, "."):
        return usual or "."
    raise _ask(
        f"In the column {name}, the mark in {_example(unclear[0][0])} could be a decimal mark or a "
        "thousands separator."
    )


def _small_whole_numbers(forms: _Forms) -> bool:
    """Whether any cell is from 1 to 999, with no decimals."""
    return any(
        pattern.integers(form.body).any()
        for pattern, form in forms
        if _body(pattern, form) in ("9", "99", "999") and not any(form.exponent) and not form.negative
    )


def _example(pattern: Pattern) -> str:
    return str(pattern.column[pattern.rows[0]].as_py())


def _ask(question: str) -> AmbiguityError:
    answers = {"The point is decimal": {"decimal": "."}, "The comma is decimal": {"decimal": ","}}
    return AmbiguityError(question, answers)


def _powers(suffixes: Counter[str]) -> dict[str, int]:
    """The power of ten that each suffix stands for. One that is not understood is absent.

    The m of "12 m" in every cell is a unit. Beside "800k" it is a million.
    """
    powers = {"": 0, "%": -2}
    words = [suffix for suffix in suffixes if suffix not in powers]
    if len(words) == 1:
        word = words[0]
        if suffixes[word] > _NEARLY_ALL * suffixes.total() and word not in ("K", "M", "B"):
            return powers | {word: 0}
        if word in ("m", "mm"):
            return powers  # metres or millions
    known = {word: MAGNITUDES[word.lower()] for word in words if word.lower() in MAGNITUDES}
    usual = max(words, key=suffixes.__getitem__, default="")
    is_unit = usual not in known and suffixes[usual] > suffixes.total() / 2
    return powers | ({usual: 0} if is_unit else known)


def _convert(pattern: Pattern, form: NumberForm, mark: str, power: int) -> Floats:
    """Rewrite the cells in plain notation, so that each rounds exactly as it would in a clean file."""
    body = pattern.characters(form.body)
    mark = form.marks if any(form.exponent) else mark
    layout = np.frombuffer(_body(pattern, form).encode(), np.uint8)
    kept = (layout == ord("9")) | (layout == ord(mark))
    body = body[:, kept]
    body[:, layout[kept] == ord(mark)] = ord(".")
    if any(form.exponent):
        ending = pattern.characters(form.exponent)
        factor = 10.0**power
    else:
        ending = np.tile(np.frombuffer(b"e%d" % power if power else b"", np.uint8), (len(body), 1))
        factor = 1.0
    text = np.ascontiguousarray(np.hstack([body, ending]))
    offsets = np.arange(len(text) + 1, dtype=np.int32) * text.shape[1]
    plain = pa.StringArray.from_buffers(len(text), pa.py_buffer(offsets), pa.py_buffer(text))
    with np.errstate(over="ignore"):
        values = factor * plain.cast(pa.float64()).to_numpy()
    return 0.0 - values if form.negative else values


def _mixed_units(forms: _Forms, values: Floats, name: str, currencies: list[str]) -> list[Caution]:
    texts = []
    if len(currencies) > 1:
        texts.append(
            f"The column {name} mixes currencies ({', '.join(currencies)}), and nothing was converted. "
            "Put the amounts in one currency."
        )
    bare = [p for p, form in forms if not form.suffix and not any(form.exponent) and values[p.rows].any()]
    if bare and any(form.suffix == "%" for _, form in forms):
        texts.append(
            f"The column {name} mixes percentages with plain numbers such as {_example(bare[0])}, which "
            "were not divided by 100. Check them in the file."
        )
    return [Caution("mixed_units", text) for text in texts]
