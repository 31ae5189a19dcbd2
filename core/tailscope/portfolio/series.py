"""A portfolio as a series like any other, so that every model can take it."""

from dataclasses import replace
from typing import Any

from tailscope.data.reader import read_series
from tailscope.data.series import LossSeries
from tailscope.portfolio.book import Book
from tailscope.portfolio.price_file import PriceTable

# For `read_series`, given minus the losses. No row of them is a total or a missing-value code.
AS_RETURNS: dict[str, Any] = {"kind": "returns", "tail": "lower", "totals": "keep", "missing": []}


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
