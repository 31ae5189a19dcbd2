"""The what-if tail that the premium's sliders set, for the figures outside the premium."""

from dataclasses import dataclass

from tailscope_dashboard.analysis.premium import PremiumChoices, Pricing, pricing_of
from tailscope_dashboard.analysis.record import Analysis

TAIL_SLIDERS = ("shape", "scale", "stressed_shape", "stressed_scale")


@dataclass(frozen=True)
class WhatIfTail:
    """A GPD above the shared threshold, and the fitted one that it replaces."""

    threshold: float
    shape: float
    scale: float
    fitted_shape: float
    fitted_scale: float


def what_if_tail(analysis: Analysis) -> WhatIfTail | None:
    """None while the sliders leave the tail as fitted."""
    choices = analysis.chosen(PremiumChoices)
    if all(getattr(choices, name) is None for name in TAIL_SLIDERS):
        return None
    return what_if_of(pricing_of(analysis))


def what_if_of(pricing: Pricing) -> WhatIfTail | None:
    stressed = bool(pricing.baseline.stressed[-1])
    fitted, moved = pricing.baseline.terms.tail_in(stressed), pricing.model.terms.tail_in(stressed)
    return None if moved == fitted else WhatIfTail(pricing.baseline.threshold, *moved, *fitted)
