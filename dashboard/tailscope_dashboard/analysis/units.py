"""Numbers as people read them."""

import math
from dataclasses import dataclass

from tailscope.data.examples import Example
from tailscope.data.observed_time import observations_per_year
from tailscope.data.series import LossSeries

_STEPS = {
    "day": (230, 370),
    "week": (50, 54),
    "month": (11.5, 12.5),
    "quarter": (3.9, 4.1),
    "year": (0.95, 1.05),
}


def number(value: float | None, digits: int = 4) -> str:
    """Significant digits, with thousands separators and never `nan` or `inf`."""
    if value is None or math.isnan(value):
        return "n/a"
    if math.isinf(value):
        return "infinite" if value > 0 else "no bound"
    if value == 0:
        return "0"
    if not 1e-5 <= abs(value) < 1e15:
        return f"{value:.{digits - 1}e}"
    decimals = digits - 1 - math.floor(math.log10(abs(float(f"{value:.{digits}g}"))))
    return f"{value:,.{max(decimals, 0)}f}"


def decimals(value: float, places: int = 3) -> str:
    """For shapes and other numbers of order one."""
    return f"{value:z.{places}f}" if math.isfinite(value) else number(value)


def percent(share: float, digits: int = 6) -> str:
    return f"{100 * share:.{digits}g}%" if math.isfinite(share) else "n/a"


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def p_value(p: float) -> str:
    return "below 0.001" if p < 0.001 else decimals(p)


@dataclass(frozen=True)
class Units:
    """How losses are shown. Fractions appear as percentages: multiply by `factor` to draw them."""

    name: str = "loss"
    unit: str = ""
    observation: str = "observation"  # what one loss is: a day, a claim
    mirrored: bool = False  # the losses are minus the user's values

    @property
    def factor(self) -> float:
        return 100.0 if self.unit == "%" else 1.0

    def figure(self, loss: float, digits: int = 4) -> str:
        """For a tight space: "27.29" or "3.104%"."""
        return number(self.factor * loss, digits) + ("%" if self.unit == "%" and math.isfinite(loss) else "")

    def amount(self, loss: float, digits: int = 4) -> str:
        """For a sentence: "27.29 million DKK" or "3.104%"."""
        named = self.unit not in ("", "%") and math.isfinite(loss)
        return self.figure(loss, digits) + (f" {self.unit}" if named else "")

    def span(self, low: float, high: float) -> str:
        if high == math.inf:
            return "no finite value" if low == math.inf else f"{self.figure(low)} or more"
        return f"{self.figure(low)} to {self.figure(high)}"

    def label(self, text: str | None = None) -> str:
        """An axis title or column heading with its unit. The default names the loss itself."""
        text = text or ("Minus " + self.name if self.mirrored else capitalised(self.name))
        return f"{text} ({self.unit})" if self.unit else text


def units_of(series: LossSeries, example: Example | None) -> Units:
    observation = example.observation if example else _step_of(series)
    if series.kind == "values":
        own_unit = example and series.column == example.options["column"]
        unit = example.unit if example and own_unit else ""
        return Units(series.column or "value", unit, observation, mirrored=series.tail == "lower")
    is_fraction = series.log_returns or (series.kind == "returns" and series.losses.abs().quantile(0.9) < 0.2)
    return Units("loss" if series.tail == "lower" else "rise", "%" if is_fraction else "", observation)


def _step_of(series: LossSeries) -> str:
    per_year = observations_per_year(series.losses) if series.losses.index.is_unique else None
    return next(
        (step for step, (low, high) in _STEPS.items() if low <= (per_year or 0) <= high), "observation"
    )
