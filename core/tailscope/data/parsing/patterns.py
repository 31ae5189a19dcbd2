"""Cells grouped by their pattern: the text with every digit turned into 9.

A million cells have only a few patterns. Each is interpreted once, and its cells, being of one length,
are then read together as a matrix of bytes.
"""

import re
import unicodedata
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

_NINES = bytes.maketrans(b"012345678", b"9" * 9)
_FOREIGN = re.compile(r"[！-～٫٬]|(?![0-9])\d")  # full-width signs, Arabic marks, and other scripts' digits


@dataclass(frozen=True, eq=False)
class Pattern:
    text: str
    rows: np.ndarray
    column: pa.Array

    def characters(self, span: tuple[int, int]) -> np.ndarray:
        """The bytes under `text[start:end]`, a row for each cell."""
        start, end = (len(self.text[:position].encode()) for position in span)
        return self._matrix[:, start:end]

    def integers(self, span: tuple[int, int]) -> np.ndarray:
        total = np.zeros(self.rows.size, np.int64)
        for digit in self.characters(span).T:
            total = 10 * total + (digit - ord("0"))
        return total

    @cached_property
    def _matrix(self) -> np.ndarray:
        size = self.rows.size * len(self.text.encode())
        data = self.column.take(self.rows).buffers()[2]
        return np.frombuffer(data, np.uint8, size).reshape(self.rows.size, -1)


def patterns_of(cells: pa.Array) -> list[Pattern]:
    patterns = _grouped(cells)
    has_foreign_digits = any(_FOREIGN.search(pattern.text) for pattern in patterns)
    return _grouped(_with_ascii_digits(cells)) if has_foreign_digits else patterns


def _grouped(cells: pa.Array) -> list[Pattern]:
    valid, offsets, data = cells.buffers()
    nines = pa.py_buffer(data.to_pybytes().translate(_NINES) if data else b"")
    coded = pa.Array.from_buffers(cells.type, len(cells), [valid, offsets, nines], 0, cells.offset)
    coded = coded.dictionary_encode()
    codes = coded.indices.to_numpy().astype(np.min_scalar_type(len(coded.dictionary)))
    groups = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes)))
    return [
        Pattern(text, rows, cells) for text, rows in zip(coded.dictionary.to_pylist(), groups, strict=False)
    ]


def pattern_of(cell: str) -> str:
    """ "1,234.50" has the pattern "9,999.99"."""
    return _ascii_digits(cell).encode().translate(_NINES).decode()


def _with_ascii_digits(cells: pa.Array) -> pa.Array:
    foreign = pc.match_substring_regex(cells, r"[^\P{Nd}0-9]")
    plain = [_ascii_digits(cell) for cell in cells.filter(foreign).to_pylist()]
    return pc.replace_with_mask(cells, foreign, pa.array(plain, cells.type)) if plain else cells


def _ascii_digits(cell: str) -> str:
    if not _FOREIGN.search(cell):
        return cell
    wide = (unicodedata.normalize("NFKC", char) if "！" <= char <= "～" else char for char in cell)
    return "".join(str(unicodedata.decimal(char, char)) for char in wide).replace("٫", ".").replace("٬", ",")
