"""Risk figures as true shares of value, or as money once there is a position."""

import math
from dataclasses import astuple, dataclass

from tailscope.tails.intervals import Estimate
from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.model.findings import Metric
from tailscope_dashboard.model.position import Position, position_of
from tailscope_dashboard.model.units import Units
from tailscope_dashboard.topics.tail.risk_words import beyond, loss_metric


@dataclass(frozen=True)
class Amounts:
    """Writes true shares of value, or the series' own amounts, as money if there is a position."""

    shares: Units
    position: Position | None

    @classmethod
    def of(cls, analysis: Analysis) -> "Amounts":
        return cls(analysis.units.of_shares, position_of(analysis))

    @property
    def units(self) -> Units:
        return self.position.units if self.position else self.shares

    @property
    def size(self) -> float:
        return self.position.size if self.position else 1.0

    def metric(self, label: str, estimate: Estimate, help: str, no_range: str = "no range") -> Metric:
        if math.isnan(estimate.low):
            return Metric(label, self.units.figure(self.size * estimate.value), no_range, help)
        return loss_metric(label, self._scaled(estimate), self.units, help)

    def beyond(self, estimate: Estimate) -> str:
        """The subject of a sentence, such as "A loss above 310,000 EUR (290,000 to 340,000), or 3.1%,"."""
        if math.isnan(estimate.low):
            sign, side = (-1, "below") if self.units.mirrored else (1, "above")
            subject = self.units.name if self.units.name in ("loss", "rise") else "value"
            words = f"A {subject} {side} about {self.units.amount(sign * self.size * estimate.value)}"
        else:
            words = beyond(self._scaled(estimate), self.units)
        if self.position:
            return f"{words}, or {self.shares.amount(estimate.value)} of the {self.position.side} position,"
        return words

    def _scaled(self, estimate: Estimate) -> Estimate:
        return Estimate(*(self.size * figure for figure in astuple(estimate)))
