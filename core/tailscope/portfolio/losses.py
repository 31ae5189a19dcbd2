"""A portfolio's daily losses."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from tailscope.data.parsing.files import Readable
from tailscope.portfolio.book import book_of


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
