"""A portfolio's daily losses, alone or as a series like any other, which every model can take."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from tailscope.data.parsing.files import Readable
from tailscope.data.reader import read_series
from tailscope.data.series import LossSeries
from tailscope.portfolio.book import Book, book_of
from tailscope.portfolio.price_file import PriceTable

# For `read_series`, given minus the losses. No row of them is a total or a missing-value code.
AS_RETURNS: dict[str, Any] = {"kind": "returns", "tail": "lower", "totals": "keep", "missing": []}


def portfolio_losses(prices: Readable, weights: Mapping[Any, float], **options: Any) -> pd.Series:
    """The share of its value that a portfolio loses each day, with its weights held fixed.

    A loss is minus the weighted sum of the assets' simple returns, on the dates when every holding has a
    price. The return after a dropped date runs from the shared date before it, and is left out if that is
    more than ten of the usual steps away.

    Parameters
    ----------
    prices : DataFrame, path or bytes
        A column of prices for each asset, or a long table of date, asset and price. A file is read as by
        `read_series`.
    weights : mapping or Series
        Weights or amounts by asset, negative for a short. They are divided by the size of their sum, which
        must not be zero. A holding named "Cash" needs no prices, and counts toward that sum.
    **options : keywords of `read_series`
        The file's format, `date_column`, `start`, `end`, `missing`, `duplicates` and `nonpositive`; for a
        long table also `column` and `group_column`.

    Returns
    -------
    Series
        Losses by date, where 0.02 is 2% of the portfolio's value and a gain is negative. They are not
        logarithms. `attrs["warnings"]` holds any doubts, such as a holding with a short history.

    Raises
    ------
    InputError
        For a holding without prices, weights that sum to zero, or a price at or below zero.

    Examples
    --------
    >>> prices = pd.DataFrame({"A": [100, 90, 99], "B": [50, 51, 51]})
    >>> ts.portfolio_losses(prices, {"A": 0.6, "B": 0.4}).round(3).tolist()
    [0.052, -0.06]
    >>> ts.portfolio_losses(prices, {"A": 500, "B": -500, "Cash": 1000}).round(3).tolist()
    [0.06, -0.05]
    """
    book = book_of(prices, weights, options)
    book.losses.attrs["warnings"] = book.warnings
    return book.losses


def book_series(book: Book, prices: PriceTable) -> LossSeries:
    """With the price file's notes in place of those on reading the returns, which were never a file."""
    held = book.shared.returns.shape[1]
    notes = [
        "These are the returns of a portfolio, with its weights held fixed. A loss is a share of its "
        f"value. Assets held: {held:,} of the file's {prices.frame.shape[1]:,}.",
        *prices.notes,
    ]
    if dropped := book.shared.n_dropped:
        notes.append(f"Dates dropped, since the holdings do not all have prices on them: {dropped:,}.")
    return replace(
        read_series(-book.losses, **AS_RETURNS),
        date_column=None if prices.roles["date_column"] is False else prices.roles["date_column"],
        notes=(*notes, *book.warnings),
        warnings=book.warnings,
        outline=prices.outline,
    )
