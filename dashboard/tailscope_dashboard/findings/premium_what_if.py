"""What the sliders' tail does to the value at risk and to the price of the layers."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from tailscope.errors import InputError
from tailscope_dashboard.analysis.fit import user_fit
from tailscope_dashboard.analysis.numerals import percent
from tailscope_dashboard.analysis.premium import PremiumChoices
from tailscope_dashboard.analysis.premium_what_if import SliderTail, slider_tail, what_if_tail
from tailscope_dashboard.analysis.record import Analysis
from tailscope_dashboard.analysis.reinsurance import programme_pricer
from tailscope_dashboard.analysis.tail import tail_of
from tailscope_dashboard.analysis.units import Units
from tailscope_dashboard.findings.claims import are_claims
from tailscope_dashboard.findings.parts import Metric
from tailscope_dashboard.findings.premium_headline import tight

_DEEP_IN_TAIL = 4  # how much rarer than the threshold a level must be
_VAR_HELP = (
    "Value at risk under the shape and scale that the sliders set. While the estimate is an average over "
    "thresholds, it is moved in the same proportion as the fit at this one."
)
_LAYERS_HELP = "The yearly upfront premium of the layers on the Reinsurance page, under the sliders' tail."


@dataclass(frozen=True)
class Figure:
    """Something that follows from a shape and a scale."""

    name: str
    under: Callable[[float, float], float]
    fitted: float
    units: Units
    help: str


@dataclass(frozen=True)
class WhatIfFigures:
    tail: SliderTail
    figures: list[Figure]

    def metrics(self, moved: dict[str, float]) -> list[Metric]:
        tail = self.tail.at(moved)
        metrics = []
        for figure in self.figures:
            if tail.is_fitted:
                value, detail = figure.fitted, "unchanged"
            else:
                value = figure.under(tail.shape, tail.scale)
                detail = f"fitted: {tight(figure.fitted, figure.units)}"
            metrics.append(Metric(f"What-if {figure.name}", tight(value, figure.units), detail, figure.help))
        return metrics


def _var(analysis: Analysis, tail: SliderTail) -> list[Figure]:
    """A level near the threshold hardly feels the tail, so a ten times rarer one then joins it."""
    fit, level = user_fit(analysis).marginal, tail_of(analysis).level
    levels = [level] if fit.covers(level) else []
    if fit.covers(level) and not fit.covers(1 - _DEEP_IN_TAIL * (1 - level)):
        levels.append(round(1 - (1 - level) / 10, 12))

    return [_var_at(analysis, tail, each) for each in levels]


def _var_at(analysis: Analysis, tail: SliderTail, level: float) -> Figure:
    """It starts from the figure that the other pages give, so that the analysis has one value at risk."""
    fit = user_fit(analysis).marginal
    own = tail_of(analysis)

    def at_threshold(shape: float, scale: float) -> float:
        return replace(fit, shape=shape, scale=scale).value_at_risk(level)

    fitted = at_threshold(*tail.pooled)
    start = own.averaged().value_at_risk(level).value if own.is_automatic else fitted
    ratio = start / fitted if fitted > 0 else 1.0

    def var(shape: float, scale: float) -> float:
        return ratio * at_threshold(shape, scale)

    return Figure(f"{percent(level)} VaR", var, start, analysis.units.of_value, _VAR_HELP)


def _layers(analysis: Analysis, tail: SliderTail) -> list[Figure]:
    """Left out if they cannot be priced, or if the data are not claims and nobody has asked for layers."""
    if "reinsurance" not in analysis.topics_seen and not are_claims(analysis):
        return []
    try:
        price = programme_pricer(analysis)
        return [Figure("layer premium", price, price(*tail.pooled), analysis.units, _LAYERS_HELP)]
    except InputError:
        return []


def what_if_figures(analysis: Analysis) -> WhatIfFigures:
    tail = slider_tail(analysis)
    return WhatIfFigures(tail, [*_var(analysis, tail), *_layers(analysis, tail)])


def what_if_var(analysis: Analysis) -> list[Metric]:
    """To stand beside the tail's own figures. Empty while the sliders leave the tail as fitted."""
    if what_if_tail(analysis) is None:
        return []
    tail = slider_tail(analysis)
    return WhatIfFigures(tail, _var(analysis, tail)).metrics(analysis.chosen(PremiumChoices).moved)
