"""Guesses at which columns hold a table's dates and its groups."""

import numpy as np
import pandas as pd

from tailscope.data.parsing import vocabulary as words
from tailscope.data.parsing.cell_kinds import Kind
from tailscope.data.parsing.dates import Dates
from tailscope.data.parsing.table import Table
from tailscope.data.parsing.vocabulary import suggests, without_unit

_MOST_SEARCHED = 12


def guess_dates(table: Table, used: list[str]) -> tuple[str, Dates] | None:
    free = [name for name in table.columns if name not in used]
    written = [name for name in free if table.kinds[name] is Kind.DATE]
    numeric = [name for name in free if table.kinds[name] is Kind.NUMBER and len(table.numeric) > 1]
    named = [name for name in numeric if _is_named_as_dates(name)]
    # A numeric column with a name of its own is something else, however much it runs like dates.
    plain = [n for n in numeric[:_MOST_SEARCHED] if not suggests(n, words.IDENTIFIER, words.LOSS, words.FLOW)]
    first = [name for name in numeric[:_MOST_SEARCHED] if not _is_constant(table, name)][:1]
    unnamed = [name for name in plain if name in first or _looks_compact(table.sample(name))]

    def unlikeliness(name: str) -> tuple[bool, ...]:
        is_other = suggests(name, words.OTHER_DATE) or _is_constant(table, name)
        return (
            name not in written + named,
            is_other,
            name not in written,
            not suggests(name, words.EVENT_DATE),
        )

    for name in sorted(dict.fromkeys([*written, *named, *unnamed]), key=unlikeliness):
        if name in written or not suggests(name, words.OTHER_DATE):
            is_sure = name in named and not suggests(name, words.DURATION)
            if dates := table.dates(
                name, is_sure or _counts_from_1970(table, name, named) or _repeats_years(table, name)
            ):
                return name, dates
    return None


def _is_named_as_dates(name: str) -> bool:
    return suggests(without_unit(name), words.DATE) and not suggests(name, words.CLOSE, words.FLOW)


def _is_constant(table: Table, name: str) -> bool:
    return len(table.columns[name].take(table.sample_rows).unique()) == 1 < table.lines.size


def _looks_compact(numbers: np.ndarray) -> bool:
    """As 19940501 does, or 1994050112."""
    return any(
        np.mean((18 * size < numbers) & (numbers < 22 * size)) > 0.9 for size in (1e6, 1e8, 1e10, 1e12)
    )


def _repeats_years(table: Table, name: str) -> bool:
    """Without a header, the years of claims that are sorted by size."""
    if table.header_line or table.grid.names or table.kinds[name] is not Kind.NUMBER:
        return False
    numbers = table.sample(name)
    return bool(np.all((numbers >= 1900) & (numbers <= 2100)) and np.unique(numbers).size < numbers.size / 3)


def _counts_from_1970(table: Table, name: str, named: list[str]) -> bool:
    """A "time" may be a duration, but not one of decades."""
    return bool(
        name in named and table.kinds[name] is Kind.NUMBER and np.mean(table.sample(name) > 1e8) > 0.9
    )


def guess_group_column(table: Table, dates: np.ndarray | None, used: list[str | None]) -> str | None:
    """The column that tells a long table's series apart, or else one named like a grouping."""
    candidates = [
        name
        for name, kind in table.kinds.items()
        if name not in used and (kind is Kind.TEXT or suggests(name, words.GROUP, words.IDENTIFIER))
    ][:20]
    candidates.sort(key=lambda name: not suggests(name, words.GROUP))
    repeated = bool(candidates) and dates is not None and pd.Index(dates).duplicated().mean() > 0.3
    fallback = None
    for name in candidates:
        if not repeated and not suggests(name, words.GROUP):
            break
        codes = table.columns[name].dictionary_encode().indices.to_numpy()
        if np.count_nonzero(np.bincount(codes) > 1) > 1 and codes.max() < codes.size / 5:
            if repeated and dates is not None and is_panel(dates, codes):
                return name
            fallback = fallback or (name if suggests(name, words.GROUP) else None)
    return fallback


def is_panel(dates: np.ndarray, groups: np.ndarray) -> bool:
    """Whether groups share their dates, with one row each."""
    pairs = pd.DataFrame({"date": dates, "group": groups})
    count, days = pairs["group"].nunique(), pairs["date"].nunique()
    return bool(
        days < 0.7 * len(pairs) and len(pairs) > 0.2 * count * days and pairs.duplicated().mean() < 0.02
    )
