"""The name and unit of a series' losses, and amounts written in them."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

from tailscope.data.examples import Example
from tailscope.data.kinds import are_fractions
from tailscope.data.series import LossSeries
from tailscope.shares import share_of_value
from tailscope_dashboard.model.numerals import (
    DIGITS,
    Numeral,
    Span,
    capitalised,
    digits_to_tell_apart,
    number,
)


@dataclass(frozen=True)
class Units:
    """How losses are shown. Fractions appear as percentages: multiply by `factor` to draw them.

    A log loss is no share of value, so its unit reads "log %". `of_value` writes true percentages.
    """

    name: str = "loss"
    unit: str = ""
    observation: str = "observation"  # what one loss is: a day, a claim
    mirrored: bool = False  # the losses are minus the user's values
    logarithmic: bool = False  # the losses are log returns: of a fall, or of a rise if so named
    converts: bool = False  # writes those as shares of value

    @property
    def factor(self) -> float:
        return 100.0 if self.unit == "%" else 1.0

    @property
    def of_value(self) -> Units:
        """For any quantile, such as a VaR or the largest loss. A mean must be taken after converting."""
        return replace(self, converts=self.logarithmic)

    @property
    def of_shares(self) -> Units:
        """For figures that are shares of value already."""
        return replace(self, logarithmic=False, converts=False)

    @property
    def symbol(self) -> str:
        return "log %" if self.logarithmic and not self.converts else self.unit

    def shown(self, loss: Any) -> Any:
        """The number or array to draw or to put in a table."""
        if self.converts:
            loss = share_of_value(loss, short=self.name == "rise")
        return self.factor * loss

    def figure(self, loss: float, digits: int = DIGITS) -> Numeral:
        """For a tight space: "27.3" or "3.10%"."""
        value = self.shown(loss)
        sign = "%" if self.unit == "%" and math.isfinite(value) else ""
        return Numeral(number(value, digits) + sign, value, self.symbol)

    def amount(self, loss: float, digits: int = DIGITS) -> Numeral:
        """For a sentence: "27.3 million DKK" or "3.10%"."""
        figure = self.figure(loss, digits)
        if self.symbol in ("", "%") or not math.isfinite(figure.value):
            return figure
        ending = "(log)" if self.unit == "%" else self.unit
        return Numeral(f"{figure} {ending}", figure.value, figure.unit)

    def span(self, low: float, high: float, *, with_unit: bool = False) -> Span:
        digits = digits_to_tell_apart(low, high)
        write = self.amount if with_unit else self.figure
        if high < math.inf:
            text = f"{self.figure(low, digits)} to {write(high, digits)}"
        else:
            text = "no finite value" if low == math.inf else f"{write(low, digits)} or more"
        return Span(text, self.shown(low), self.shown(high))

    def with_range(self, value: float, low: float, high: float) -> str:
        """For a sentence: "27.3 million DKK (22.0 to 35.5)"."""
        return f"{self.amount(value, digits_to_tell_apart(low, high))} ({self.span(low, high)})"

    def label(self, text: str | None = None) -> str:
        """An axis title or column heading with its unit. The default names the loss itself."""
        text = text or ("Minus " + self.name if self.mirrored else capitalised(self.name))
        return f"{text} ({self.symbol})" if self.unit else text


def units_of(series: LossSeries, example: Example | None) -> Units:
    noun = example.observation if example else series.noun
    # Here "%" marks fractions, to be multiplied by 100. Numbers that are percentages already are not.
    unit = "percent" if series.unit == "%" else series.unit
    if series.kind == "values":
        return Units(series.column or "value", unit, noun, mirrored=series.tail == "lower")
    name = "loss" if series.tail == "lower" else "rise"
    is_small = series.kind == "returns" and not unit and are_fractions(series.losses)
    return Units(name, "%" if series.log_returns or is_small else unit, noun, logarithmic=series.log_returns)


def priced_unit(units: Units) -> str:
    """What a premium is per. Rows with no regular step in time are priced as claims."""
    return "claim" if units.observation == "observation" and units.unit != "%" else units.observation
