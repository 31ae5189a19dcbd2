"""Guesses at what a table's columns are for, from their names and their behaviour."""

import numpy as np
import pandas as pd

from tailscope.checks import Floats
from tailscope.data.parsing import vocabulary as words
from tailscope.data.parsing.cell_kinds import Kind
from tailscope.data.parsing.dates import Dates
from tailscope.data.parsing.numbers import read_numbers
from tailscope.data.parsing.table import Table
from tailscope.data.parsing.vocabulary import suggests
from tailscope.errors import InputError

_BEST_FIRST = (
    *(words.ADJUSTED, words.CLOSE, words.INCURRED, words.LOSS, words.PRICE, words.FLOW, words.RETURN),
    *(words.BURNED, words.MEASUREMENT, words.VALUE),
)
_SAMPLE = 2_000


def guess_dates(table: Table, taken: list[str]) -> tuple[str, Dates] | None:
    free = [name for name in table.columns if name not in taken]
    written = [name for name in free if table.kinds[name] is Kind.DATE]
    numeric = [name for name in free if table.kinds[name] is Kind.NUMBER and len(table.numeric) > 1]
    named = [n for n in numeric if suggests(n, words.DATE) and not suggests(n, words.CLOSE, words.FLOW)]
    # A numeric column with a name of its own is something else, however much it runs like dates.
    first = [n for n in numeric[:1] if not suggests(n, words.IDENTIFIER, words.LOSS, words.FLOW)]
    for name in [*sorted(written, key=lambda name: not suggests(name, words.EVENT_DATE)), *named, *first]:
        if dates := table.dates(name, name in named and not suggests(name, words.DURATION)):
            return name, dates
    return None


def guess_column(table: Table, taken: list[str | None]) -> str:
    candidates = [name for name in table.numeric if name not in taken]
    if not candidates:
        raise InputError(
            f"None of the columns ({', '.join(list(table.columns)[:12])}) holds numbers to analyse. "
            "Check the file, its sheet, its delimiter and its header line."
        )
    return min(candidates, key=lambda name: _unlikeliness(table, name))


def _unlikeliness(table: Table, name: str) -> tuple[bool, bool, bool, int, bool]:
    cells = table.columns[name]
    cells = cells.take(np.arange(0, len(cells), 1 + len(cells) // _SAMPLE))
    values = max(
        (read_numbers(cells, name, mark).values for mark in ".,"), key=lambda x: np.isfinite(x).sum()
    )
    values = values[np.isfinite(values)]
    distinct, steps = np.unique(values).size, np.diff(values)
    counts_rows = (
        values.size > 5
        and not (values % 1).any()
        and np.mean(steps == np.median(steps)) > 0.9
        and steps.all()
    )
    rank = next((i for i, meaning in enumerate(_BEST_FIRST) if suggests(name, meaning)), len(_BEST_FIRST))
    aside = (
        suggests(name, words.IDENTIFIER, words.VOLUME, words.LESSER_PRICE, words.DATE)
        and not (values % 1).any()
    ) or suggests(name, words.VOLUME, words.LESSER_PRICE)
    few = distinct < min(20, values.size / 5)
    return bool(distinct < 2 or counts_rows), aside and rank > 2, few, rank, suggests(name, words.IDENTIFIER)


def guess_group_column(table: Table, dates: np.ndarray | None, taken: list[str | None]) -> str | None:
    """The column that tells a long table's series apart, or else one named like a grouping."""
    candidates = [
        name
        for name, kind in table.kinds.items()
        if name not in taken and (kind is Kind.TEXT or suggests(name, words.GROUP, words.IDENTIFIER))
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


def guess_kind(name: str, values: Floats, percentages: bool) -> str:
    """`values` are one series in time order."""
    two_sided = 0.2 < np.mean(values < 0) < 0.8
    if suggests(name, words.LOSS, words.FLOW, words.MEASUREMENT, words.BURNED) and not (
        two_sided and suggests(name, words.RETURN)
    ):
        return "values"
    if two_sided and (percentages or suggests(name, words.RETURN)):
        return "returns"
    memory = _lag_correlation(pd.Series(values).rank().to_numpy())
    if suggests(name, words.ADJUSTED, words.CLOSE, words.LESSER_PRICE, words.PRICE) and not two_sided:
        return "prices" if memory > 0.4 or values.size < 30 or not suggests(name, words.PRICE) else "values"
    if two_sided:
        return "returns" if memory < 0.5 else "values"
    return "prices" if memory > 0.85 and not percentages and _wanders_like_a_price(values) else "values"


def _wanders_like_a_price(values: Floats) -> bool:
    """Prices move a little, either way, with no memory in the moves. Rivers jump and then recede."""
    if np.mean(values > 0) < 0.98 or values.size < 30:
        return False
    moves = np.diff(np.log(values[values > 0]))
    moved = moves[moves != 0]
    if moved.size < 10:
        return False
    clipped = np.clip(moves, *np.quantile(moves, [0.02, 0.98]))
    balanced = abs(np.mean(moved > 0) - 0.53) < 0.07 + 1 / np.sqrt(moved.size)
    forgetful = abs(_lag_correlation(clipped)) < 0.2 + 1.5 / np.sqrt(moves.size)
    return bool(np.median(np.abs(moves)) < 0.06 and balanced and forgetful)


def _lag_correlation(values: Floats) -> float:
    centred = values - values.mean()
    return float(centred[1:] @ centred[:-1] / (centred @ centred or 1.0))
