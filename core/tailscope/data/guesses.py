"""Guesses at which columns hold a table's dates and its groups."""

import numpy as np
import pandas as pd

from tailscope.data.parsing import vocabulary as words
from tailscope.data.parsing.cell_kinds import Kind
from tailscope.data.parsing.dates import Dates
from tailscope.data.parsing.day_month import is_within
from tailscope.data.parsing.numeric_dates import COMPACT_DATES, UNIX_SECONDS
from tailscope.data.parsing.table import Table
from tailscope.data.parsing.vocabulary import suggests, without_unit

MOST_SEARCHED = 12  # numeric columns, from the left, whose numbers are tried for a role
_MOST_GROUPINGS = 20  # columns that are tried as groups
_NEARLY_ALL = 0.9  # of a column; the rest may be gaps or codes
_CLAIM_YEARS = 1900, 2100
_ROWS_A_YEAR = 3  # with more, numbers of that size repeat as amounts would not
_ROWS_A_GROUP = 5  # with fewer, a column names rows and not groups
# A long table of two series repeats half of its dates. These shares leave room for series of unlike length.
_REPEATED_DATES = 0.3
_DISTINCT_DATES = 0.7
_FILLED = 0.2  # of the pairs of a group and a date
_DOUBLED = 0.02  # of the rows may repeat such a pair; claims by region repeat many


def guess_dates(table: Table, used: list[str]) -> tuple[str, Dates] | None:
    """The likeliest column that can be read as dates: written as dates, named so, or running like them."""
    free = [name for name in table.columns if name not in used]
    written = [name for name in free if table.kinds[name] is Kind.DATE]
    numeric = [name for name in free if table.kinds[name] is Kind.NUMBER and len(table.numeric) > 1]
    named = [name for name in numeric if _is_named_as_dates(name)]
    unnamed = _may_be_dates(table, numeric[:MOST_SEARCHED])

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
            is_sure = (name in named and _is_no_duration(table, name)) or _repeats_years(table, name)
            if dates := table.dates(name, is_sure):
                return name, dates
    return None


def _may_be_dates(table: Table, numeric: list[str]) -> list[str]:
    """The first column that varies, and any whose numbers look like compact dates."""
    first = [name for name in numeric if not _is_constant(table, name)][:1]
    # A numeric column with a name of its own is something else, however much it runs like dates.
    plain = [name for name in numeric if not suggests(name, words.IDENTIFIER, words.LOSS, words.FLOW)]
    return [name for name in plain if name in first or _looks_compact(table.sample(name))]


def _is_named_as_dates(name: str) -> bool:
    return suggests(without_unit(name), words.DATE) and not suggests(name, words.CLOSE, words.FLOW)


def _is_constant(table: Table, name: str) -> bool:
    return len(table.columns[name].take(table.sample_rows).unique()) == 1 < table.lines.size


def _looks_compact(numbers: np.ndarray) -> bool:
    """As 19940501 does, also with its hour, minute and second after it."""
    least, most = COMPACT_DATES
    return any(
        np.mean((least * shift < numbers) & (numbers < most * shift)) > _NEARLY_ALL
        for shift in (1, 1e2, 1e4, 1e6)
    )


def _repeats_years(table: Table, name: str) -> bool:
    """Without a header, the years of claims that are sorted by size."""
    if table.header_line or table.grid.names or table.kinds[name] is not Kind.NUMBER:
        return False
    numbers = table.sample(name)
    are_years = is_within(numbers, *_CLAIM_YEARS).all()
    return bool(are_years and np.unique(numbers).size < numbers.size / _ROWS_A_YEAR)


def _is_no_duration(table: Table, name: str) -> bool:
    """A "time" may be a duration, but not one of years in seconds: that counts from 1970."""
    if not suggests(name, words.DURATION):
        return True
    return bool(np.mean(table.sample(name) > UNIX_SECONDS.least_if_named) > _NEARLY_ALL)


def guess_group_column(table: Table, dates: np.ndarray | None, used: list[str | None]) -> str | None:
    """The column that tells a long table's series apart, or else one named like a grouping."""
    candidates = [
        name
        for name, kind in table.kinds.items()
        if name not in used and (kind is Kind.TEXT or suggests(name, words.GROUP, words.IDENTIFIER))
    ][:_MOST_GROUPINGS]
    candidates.sort(key=lambda name: not suggests(name, words.GROUP))
    repeated = (
        bool(candidates) and dates is not None and pd.Index(dates).duplicated().mean() > _REPEATED_DATES
    )
    fallback = None
    for name in candidates:
        if not repeated and not suggests(name, words.GROUP):
            break
        codes = table.columns[name].dictionary_encode().indices.to_numpy()
        if _form_groups(codes):
            if repeated and dates is not None and is_panel(dates, codes):
                return name
            fallback = fallback or (name if suggests(name, words.GROUP) else None)
    return fallback


def _form_groups(codes: np.ndarray) -> bool:
    """Whether several labels repeat, and there are far fewer labels than rows."""
    return bool(np.count_nonzero(np.bincount(codes) > 1) > 1 and codes.max() < codes.size / _ROWS_A_GROUP)


def is_panel(dates: np.ndarray, groups: np.ndarray) -> bool:
    """Whether groups share their dates, with one row each."""
    pairs = pd.DataFrame({"date": dates, "group": groups})
    count, days = pairs["group"].nunique(), pairs["date"].nunique()
    share_their_dates = days < _DISTINCT_DATES * len(pairs) and len(pairs) > _FILLED * count * days
    return bool(share_their_dates and pairs.duplicated().mean() < _DOUBLED)
