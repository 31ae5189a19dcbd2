"""VaR, ES and return levels from any model of the tail. Those of log losses become shares of value."""

import math
from dataclasses import dataclass, replace
from typing import Protocol

from tailscope.cautions import Caution
from tailscope.errors import InputError
from tailscope.shares import share_of_value
from tailscope.tails.fit_warnings import refused_figure
from tailscope.tails.intervals import Estimate
from tailscope_dashboard.model.numerals import percent
from tailscope_dashboard.model.units import Units

# A heavy log tail gives a short position no finite mean, so a bound this far out only reflects its cap.
_BOUNDLESS_SHARE = 10.0


class TailModel(Protocol):
    """The averaged estimate, a fit with its intervals, or a posterior."""

    def value_at_risk(self, level: float) -> Estimate: ...

    def expected_shortfall(self, level: float) -> Estimate: ...

    def shortfall_share(self, level: float, *, short: bool = False) -> Estimate: ...

    def return_level(self, years: float) -> Estimate: ...


@dataclass(frozen=True)
class Question:
    """The figures asked for. They are named "var", "es" and "return_level"."""

    units: Units  # of the losses; write the figures in `units.of_shares`
    level: float
    years: float | None  # None where the length of a year is unknown

    @property
    def names(self) -> dict[str, str]:
        names = {"var": f"{percent(self.level)} VaR", "es": f"{percent(self.level)} ES"}
        if self.years is not None:
            names["return_level"] = f"{self.years:,g}-year level"
        return names

    def ask(self, model: TailModel, figure: str) -> Estimate:
        if figure == "return_level" and self.years is not None:
            return as_share(model.return_level(self.years), self.units)
        if figure == "var":
            return as_share(model.value_at_risk(self.level), self.units)
        if not self.units.logarithmic:
            return model.expected_shortfall(self.level)
        share = model.shortfall_share(self.level, short=is_short(self.units))
        return replace(share, high=math.inf) if share.high > max(_BOUNDLESS_SHARE, share.value) else share


@dataclass(frozen=True)
class RiskFigures:
    question: Question
    estimates: dict[str, Estimate]  # by figure, without those that the model cannot give
    refusals: dict[str, Caution]  # why it cannot


def risk_figures(model: TailModel, question: Question) -> RiskFigures:
    estimates = {}
    refusals = {}
    for figure in question.names:
        try:
            estimates[figure] = question.ask(model, figure)
        except InputError as error:
            refusals[figure] = refused_figure(error)
    return RiskFigures(question, estimates, refusals)


def is_short(units: Units) -> bool:
    return units.name == "rise"


def as_share(quantile: Estimate, units: Units) -> Estimate:
    if not units.logarithmic:
        return quantile
    return Estimate(*(float(share_of_value(x, short=is_short(units))) for x in vars(quantile).values()))


def loss_from_shown(shown: float, units: Units) -> float:
    """The inverse of `units.of_value.shown`."""
    loss = shown / units.factor
    if not units.logarithmic:
        return loss
    return math.log1p(loss) if is_short(units) else -math.log1p(-loss)


def figures_script(model: str, figures: RiskFigures, prefix: str = "") -> list[str]:
    """Lines that print the figures of the script's variable `model`."""
    question = figures.question
    units = figures.question.units
    calls = {
        "var": ("VaR", f"{model}.value_at_risk({question.level!r})"),
        "es": ("ES", f"{model}.expected_shortfall({question.level!r})"),
        "return_level": ("Return level", f"{model}.return_level({question.years!r})"),
    }
    lines = []
    for figure in figures.estimates:
        name, call = calls[figure]
        lines.append(f'print("{prefix}{name}", {call})')
        if units.logarithmic:
            share = share_script(f"{call}.value", units)
            if figure == "es":
                share = f"{model}.shortfall_share({question.level!r}, short={is_short(units)}).value"
            lines.append(f'print("{prefix}{name} as a share of value", {share})')
    return lines


def share_script(log_loss: str, units: Units) -> str:
    return f"np.expm1({log_loss})" if is_short(units) else f"-np.expm1(-{log_loss})"
