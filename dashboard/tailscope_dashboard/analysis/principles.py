"""The classical principles, on the same claims and tail as the dynamic premium."""

from dataclasses import dataclass
from typing import Any, ClassVar

import tailscope as ts
from tailscope.premium.formula import suggested_limit
from tailscope.premium.principles import PrincipleComparison, default_parameters
from tailscope_dashboard.analysis.premium import Pricing
from tailscope_dashboard.analysis.record import Analysis, Choices
from tailscope_dashboard.analysis.tail import tail_of


@dataclass(frozen=True)
class PrincipleChoices(Choices):
    """Each principle's own parameter."""

    section: ClassVar[str] = "principles"

    expected_value: float | None = None
    variance: float | None = None
    exponential: float | None = None
    cte: float | None = None
    wang: float | None = None
    proportional_hazards: float | None = None
    zero_utility: float | None = None


def parameters_of(analysis: Analysis) -> dict[str, float]:
    chosen = {name: x for name, x in vars(analysis.chosen(PrincipleChoices)).items() if x is not None}
    return analysis.cached(default_parameters, tail_of(analysis).values) | chosen


def limit_to_show(analysis: Analysis) -> float:
    """A policy limit to offer where a premium is infinite without one."""
    return analysis.cached(suggested_limit, tail_of(analysis).values)


def keywords(analysis: Analysis, pricing: Pricing, stressed: bool, limit: float | None) -> dict[str, Any]:
    shape, scale = pricing.model.terms.tail_in(stressed)
    return {"shape": shape, "scale": scale, "limit": limit, "parameters": parameters_of(analysis)}


def comparison(
    analysis: Analysis, pricing: Pricing, stressed: bool, limit: float | None
) -> PrincipleComparison:
    """With a tail for each state, on that state's claims."""
    tail = tail_of(analysis)
    losses, censored = tail.values, tail.censored
    if pricing.tails.by_state:
        losses, censored = pricing.drivers.in_state(stressed)
    settings = keywords(analysis, pricing, stressed, limit)
    return analysis.cached(ts.compare_principles, losses, tail.threshold, censored=censored, **settings)
