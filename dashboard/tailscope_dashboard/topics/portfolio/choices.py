"""The holdings that the Portfolio page shows, and the figures that follow from them."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import pandas as pd

from tailscope.errors import AmbiguityError, InputError
from tailscope.portfolio.book import Book
from tailscope.portfolio.contributions import BookRisk, book_risk
from tailscope.portfolio.dependence import tail_dependence
from tailscope.portfolio.holdings import Holdings, equal_holdings, some_of
from tailscope.portfolio.price_file import PriceTable
from tailscope_dashboard.model.analysis import Analysis, Choices
from tailscope_dashboard.model.position import Position, PositionChoices
from tailscope_dashboard.model.source import Source

_NEEDS_ASSETS = (
    "A portfolio needs the prices of two or more assets: a file with a column for each, or one with columns "
    "of date, name and price."
)


@dataclass(frozen=True)
class PortfolioChoices(Choices):
    section: ClassVar[str] = "portfolio"

    level: float = 0.975
    dependence_level: float = 0.95
    spell: int = 10
    draft: Holdings | None = None  # as entered, while they cannot be used; usable ones go to the source


def prices_of(source: Source) -> PriceTable:
    try:
        prices = source.prices
    except AmbiguityError:
        raise
    except InputError as error:
        raise InputError(f"{_NEEDS_ASSETS} {error}") from None
    if prices.frame.shape[1] >= 2 or source.holdings:
        return prices
    if prices.other_columns:
        raise InputError(f"{_NEEDS_ASSETS} Not prices here: {some_of(prices.other_columns)}.")
    raise InputError(_NEEDS_ASSETS)


def shown_holdings(analysis: Analysis) -> Holdings:
    """Equal weights stand in until the user gives any."""
    draft, source = analysis.chosen(PortfolioChoices).draft, analysis.source
    return draft or source.holdings or equal_holdings(list(prices_of(source).frame.columns))


@dataclass(frozen=True, eq=False)
class Portfolio:
    """A book under the analysis's choices. It need not be the analysis's series yet."""

    analysis: Analysis
    book: Book

    @property
    def choices(self) -> PortfolioChoices:
        return self.analysis.chosen(PortfolioChoices)

    @property
    def noun(self) -> str:
        """What one return spans."""
        noun = self.analysis.units.observation
        return noun if noun in ("hour", "day", "week", "month", "quarter", "year") else "date"

    @property
    def position(self) -> Position | None:
        entered = self.analysis.chosen(PositionChoices)
        size = self.book.value or entered.size
        return Position(size, "long", entered.currency.strip()) if size else None

    @cached_property
    def risk(self) -> BookRisk:
        return book_risk(self.book, self.choices.level)

    @cached_property
    def by_size(self) -> pd.Index:
        """The assets held, from the largest contribution, of either sign, to the smallest."""
        held = self.risk.contributions[self.book.asset_losses.columns]
        return held.abs().sort_values(ascending=False, kind="stable").index

    @cached_property
    def dependence(self) -> pd.DataFrame:
        return tail_dependence(self.book.asset_losses, self.choices.dependence_level)
