"""The what-if tail that the premium's sliders set, and what it does to figures outside the premium."""

from dataclasses import dataclass, replace

import numpy as np

from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.model.findings import Metric
from tailscope_dashboard.model.numerals import percent
from tailscope_dashboard.model.sections import all_topics
from tailscope_dashboard.model.topic import WhatIf
from tailscope_dashboard.topics.premium.basis import Tails
from tailscope_dashboard.topics.premium.choices import PremiumChoices, tails_of
from tailscope_dashboard.topics.premium.headline import tight
from tailscope_dashboard.topics.tail.choices import tail_of
from tailscope_dashboard.topics.tail.fits import user_fit

_SLIDERS = (("shape", "scale"), ("stressed_shape", "stressed_scale"))
_DEEP_IN_TAIL = 4  # how much rarer than the threshold a level must be
_VAR_HELP = (
    "Value at risk under the shape and scale that the sliders set. While the estimate is an average over "
    "thresholds, it is moved in the same proportion as the fit at this one."
)


@dataclass(frozen=True)
class WhatIfTail:
    """A GPD for all the claims above the shared threshold, and the fitted one that it replaces."""

    threshold: float
    shape: float
    scale: float
    fitted_shape: float
    fitted_scale: float

    @property
    def is_fitted(self) -> bool:
        return (self.shape, self.scale) == (self.fitted_shape, self.fitted_scale)


@dataclass(frozen=True, eq=False)
class SliderTail:
    """Turns the sliders into a what-if tail, quickly enough to follow a drag."""

    threshold: float
    tails: Tails
    pooled: tuple[float, float]

    def at(self, moved: dict[str, float]) -> WhatIfTail:
        """With a tail for each state, the pooled one moves as they do, weighted by their exceedances."""
        fitted = np.array(self.tails.estimates)
        chosen = np.array(
            [
                [moved.get(name, value) for name, value in zip(names, estimate, strict=True)]
                for names, estimate in zip(_SLIDERS, fitted, strict=False)
            ]
        )
        shape, scale = chosen[0]
        if self.tails.by_state:
            shape = self.pooled[0] + np.dot(self.tails.exceedances, chosen[:, 0] - fitted[:, 0])
            scale = self.pooled[1] * (1 + np.dot(self.tails.exceedances, chosen[:, 1] / fitted[:, 1] - 1))
        return WhatIfTail(self.threshold, float(shape), float(scale), *self.pooled)


def slider_tail(analysis: Analysis) -> SliderTail:
    tails = tails_of(analysis)
    fit = user_fit(analysis).marginal
    return SliderTail(fit.threshold, tails, (fit.shape, fit.scale) if tails.by_state else tails.estimates[0])


def what_if_tail(analysis: Analysis) -> WhatIfTail | None:
    """None while the sliders leave the tail as fitted."""
    moved = analysis.chosen(PremiumChoices).moved
    if not any(name in moved for names in _SLIDERS for name in names):
        return None
    tail = slider_tail(analysis).at(moved)
    return None if tail.is_fitted else tail


@dataclass(frozen=True)
class WhatIfFigures:
    tail: SliderTail
    figures: list[WhatIf]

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


def _var(analysis: Analysis, tail: SliderTail) -> list[WhatIf]:
    """A level near the threshold hardly feels the tail, so a ten times rarer one then joins it."""
    fit, level = user_fit(analysis).marginal, tail_of(analysis).level
    levels = [level] if fit.covers(level) else []
    if fit.covers(level) and not fit.covers(1 - _DEEP_IN_TAIL * (1 - level)):
        levels.append(round(1 - (1 - level) / 10, 12))

    return [_var_at(analysis, tail, each) for each in levels]


def _var_at(analysis: Analysis, tail: SliderTail, level: float) -> WhatIf:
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

    return WhatIf(f"{percent(level)} VaR", var, start, analysis.units.of_value, _VAR_HELP)


def what_if_figures(analysis: Analysis) -> WhatIfFigures:
    tail = slider_tail(analysis)
    of_other_topics = [figure for topic in all_topics() for figure in topic.what_ifs(analysis, *tail.pooled)]
    return WhatIfFigures(tail, [*_var(analysis, tail), *of_other_topics])


def what_if_var(analysis: Analysis) -> list[Metric]:
    """To stand beside the tail's own figures. Empty while the sliders leave the tail as fitted."""
    if what_if_tail(analysis) is None:
        return []
    tail = slider_tail(analysis)
    return WhatIfFigures(tail, _var(analysis, tail)).metrics(analysis.chosen(PremiumChoices).moved)
