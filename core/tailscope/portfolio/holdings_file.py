"""Holdings from a file: a column of names, and one of weights, amounts or quantities."""

import re

import numpy as np
import pandas as pd

from tailscope.data.parsing.table import Table, read_table
from tailscope.errors import InputError
from tailscope.portfolio.holdings import Holdings, assets_named, name_key, some_of

_HEADINGS = {
    "weights": r"weight|wgt|alloc|percent|pct|%|gewicht|anteil|poids|peso",
    "quantities": r"quantit|qty|shares|units|stück|anzahl|cantidad",
    "amounts": r"value|amount|exposure|notional|\bmv\b|wert|betrag|montant|valeur|valor|importe",
}
_NOT_SIZES = r"price|cost|book|gain|p&l|pnl|return|yield|change|kurs|\bid\b"
_SIDES = {"long": 1, "l": 1, "buy": 1, "short": -1, "s": -1, "sell": -1}
_TYPED_LINE = re.compile(rb"([^,;\t]+?)(?: *[:=] *|[,;]? +)([-+(]?\d[\d.,]*\)? ?%?)")
_TOTALS = ("total", "sum", "grand total", "summe", "gesamt")


def read_holdings(content: bytes, assets: pd.Index) -> Holdings:
    """Names that are not among the `assets` are kept, so that they can be pointed out."""
    source = _typed_lines(content) or content
    table = read_table(source)
    across = assets_named(table.columns, assets)
    if len(across) > 1 and table.lines.size == 1:  # the names are the header
        sizes = pd.Series({name: table.numbers(name).values[0] for name in table.numeric}).dropna()
        return _measured(sizes, None)
    if across and table.header_line:  # what was taken for a header is the first holding
        table = read_table(source, header=table.header_line - 1)
    name_column = _name_column(table, assets)
    size_column, measure = _size_column(table, name_column)
    numbers = table.numbers(size_column)
    sizes = pd.Series(_signed(table, numbers.values, name_column), table.labels(name_column))
    known = assets_named(sizes.index.dropna(), assets)
    if unread := [name for name in sizes.index[sizes.isna()] if name in known]:
        raise InputError(f"The holdings give no number for {some_of(unread)}. Enter one, or remove the row.")
    sizes = _without_total(sizes.dropna(), assets)
    sizes = sizes.rename(index=known).groupby(level=0, sort=False).sum()  # several lots of one asset
    if numbers.percentages:
        return Holdings(sizes.to_dict())
    return _measured(sizes, measure)


def _typed_lines(content: bytes) -> bytes | None:
    """Lines such as "S&P 500 60%" or "Oil: 40" as a table, if all are like that."""
    rows = []
    for line in filter(None, map(bytes.strip, content.splitlines())):
        if not (match := _TYPED_LINE.fullmatch(line)):
            return None
        rows.append(b"\t".join(match.groups()))
    return b"\n".join([b"Name\tSize", *rows])


def _name_column(table: Table, assets: pd.Index) -> str:
    matches = {
        name: len(assets_named(table.labels(name).dropna().unique(), assets)) for name in table.columns
    }
    best = max(matches, key=matches.__getitem__)
    if not matches[best]:
        raise InputError(
            f"The holdings name none of the assets in the price file ({some_of(assets)}). "
            "They need a column of these names and a column of weights or amounts."
        )
    return best


def _size_column(table: Table, name_column: str) -> tuple[str, str | None]:
    """The column, and its measure if the heading tells. Money says most, and weights are often rounded."""
    numeric = [name for name in table.numeric if name != name_column]
    measures = {
        name: next((measure for measure, words in _HEADINGS.items() if re.search(words, name, re.I)), None)
        for name in numeric
        if not re.search(_NOT_SIZES, name, re.I)
    }
    for measure in ("amounts", "weights", "quantities"):
        for name in measures:
            if measures[name] == measure:
                return name, measure
    if len(measures) == 1:
        return next(iter(measures)), None
    raise InputError(
        "No one column of the holdings gives their sizes. Head the right one Weight, Amount or Quantity."
    )


def _signed(table: Table, sizes: np.ndarray, name_column: str) -> np.ndarray:
    """A column of "long" and "short" gives the signs, unless the sizes have their own."""
    if (sizes < 0).any():
        return sizes
    for name in table.columns:
        sides = table.labels(name).dropna().map(name_key)
        if name != name_column and len(sides) and sides.isin(_SIDES).all():
            return np.asarray(sizes * sides.map(_SIDES).reindex(range(sizes.size), fill_value=1))
    return sizes


def _without_total(sizes: pd.Series, assets: pd.Index) -> pd.Series:
    """A row without a name must be the total: any other would be a position lost in silence."""
    is_total = sizes.index.map(name_key).isin(_TOTALS) & ~sizes.index.isin(assets)
    sizes = sizes[~is_total]
    named, unnamed = sizes[sizes.index.notna()], sizes[sizes.index.isna()]
    totals = [named.sum(), named.abs().sum()]
    if not np.isclose(unnamed.to_numpy()[:, None], totals, rtol=1e-3).any(axis=1).all():
        raise InputError(f"The holding of {unnamed.iloc[0]:,.12g} has no name. Name it, or remove the row.")
    return named


def _measured(sizes: pd.Series, measure: str | None) -> Holdings:
    """Weights are fractions or percentages. Without a heading, sizes that add up like either are weights."""
    gross = sizes.abs().sum()
    if measure is None:
        are_percentages = abs(sizes.sum() - 100) < 1 and gross < 500
        measure = "weights" if gross < 5 or are_percentages else "amounts"
    if measure == "weights" and gross >= 20:
        sizes = sizes / 100
    return Holdings(sizes.to_dict(), measure)
