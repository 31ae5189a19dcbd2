"""The what-if tail that the premium's sliders set, for the figures outside the premium."""

from dataclasses import dataclass

import numpy as np

from tailscope_dashboard.analysis.fit import user_fit
from tailscope_dashboard.analysis.premium import PremiumChoices, tails_of
from tailscope_dashboard.analysis.premium_tails import Tails
from tailscope_dashboard.analysis.record import Analysis

_SLIDERS = (("shape", "scale"), ("stressed_shape", "stressed_scale"))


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
