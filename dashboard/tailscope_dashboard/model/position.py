"""The position whose returns the series holds, and its losses in money."""

from dataclasses import dataclass
from typing import ClassVar

from tailscope_dashboard.model.analysis import Analysis, Choices
from tailscope_dashboard.model.numerals import Numeral
from tailscope_dashboard.model.units import Units


@dataclass(frozen=True)
class PositionChoices(Choices):
    section: ClassVar[str] = "position"
    suits_either_side: ClassVar[bool] = True

    size: float | None = None  # today's value, above zero for either side
    currency: str = ""


@dataclass(frozen=True)
class Position:
    size: float
    side: str  # "long" or "short", which is the series' lower or upper tail
    currency: str

    @property
    def units(self) -> Units:
        """For amounts that are money already: `size` times a share of value."""
        return Units("loss", self.currency)

    def money(self, share: float) -> Numeral:
        """A true share of value, never a log loss, as "312,000 EUR"."""
        return self.units.amount(share * self.size)

    @property
    def description(self) -> str:
        return f"a {self.side} position of {self.money(1.0)}"


def has_value(analysis: Analysis) -> bool:
    """Whether the losses are returns, so that a position's size turns them into money."""
    return analysis.series.kind != "values" and analysis.units.unit == "%"


def side_of(analysis: Analysis) -> str:
    return "long" if analysis.series.tail == "lower" else "short"


def position_of(analysis: Analysis) -> Position | None:
    """None until a size is entered, or a portfolio's holdings give one."""
    choices = analysis.chosen(PositionChoices)
    size = analysis.source.book_value or choices.size
    if not (size and has_value(analysis)):
        return None
    return Position(abs(size), side_of(analysis), choices.currency.strip())
