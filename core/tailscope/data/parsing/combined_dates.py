"""Dates that are spread over columns: year, month and day, or a date and a clock time."""

import re
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tailscope.data.parsing.cell_kinds import Kind
from tailscope.data.parsing.dates import read_dates
from tailscope.errors import AmbiguityError


def combined_dates(columns: dict[str, pa.Array], kinds: dict[str, Kind]) -> dict[str, pa.Array]:
    """A new column named after its parts, or nothing."""

    def first(words: str) -> list[str]:
        return [name for name in columns if name.casefold() in words.split()][:1]

    dated = [name for name, kind in kinds.items() if kind is Kind.DATE]
    year, month = first("year yr yyyy jahr année año"), first("month mon mo mm monat mois mes")
    clock = [name for name in columns if re.fullmatch(r"\d\d?:\d\d(:\d\d)?( ?[AP]M)?", str(columns[name][0]))]
    if dated and len(clock) == 1 and ":" not in str(columns[dated[0]][0]):
        parts, separator = [dated[0], *clock], " "
    elif year and month and not dated:
        parts, separator = [*year, *month, *first("day dy dd tag jour dia día")], "-"
    else:
        return {}
    combined = pc.utf8_trim_whitespace(
        pc.binary_join_element_wise(*(columns[part] for part in parts), separator)
    )
    with suppress(AmbiguityError):
        if np.isnat(read_dates(combined[:200], "").values).mean() > 0.5:
            return {}
    return {" + ".join(parts): combined}
