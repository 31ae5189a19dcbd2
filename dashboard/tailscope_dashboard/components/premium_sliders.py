"""The sliders for the tail and the loadings."""

import math
from dataclasses import dataclass

import streamlit as st

from tailscope_dashboard.analysis.premium import PremiumChoices, Pricing
from tailscope_dashboard.analysis.previews import Input
from tailscope_dashboard.analysis.record import Analysis
from tailscope_dashboard.components.controls import bound
from tailscope_dashboard.components.display import plain
from tailscope_dashboard.findings.premium_headline import PARAMETERS

_SHAPES = (-0.5, 1.5)


@dataclass(frozen=True)
class Slider:
    """Its ends and its step are in the units shown."""

    name: str
    key: str
    low: float
    high: float
    step: float
    factor: float

    @property
    def input(self) -> Input:
        return Input(self.low, self.high, self.key)

    def stored(self, shown: float) -> float:
        if shown == 0 and self.name.endswith("scale"):  # a widened range can reach zero
            shown = self.step
        # Rounding keeps a shape of 1 from arriving as 0.999..., whose premium would be finite.
        return float(f"{shown / self.factor:.12g}")


def round_step(span: float, steps: int = 10) -> float:
    """The power of ten that cuts a span into at least this many steps."""
    return 10.0 ** math.floor(math.log10(span / steps))


def show_sliders(analysis: Analysis, pricing: Pricing) -> dict[str, Slider]:
    sliders = {name: _slider(analysis, pricing, name) for name in pricing.baseline.terms.values}
    for name in ("shape", "scale", "base", "tail", "volatility", "stress"):
        if f"stressed_{name}" not in sliders:
            _show(analysis, pricing, sliders[name], PARAMETERS[name].title(analysis.units))
            continue
        calm, stressed = st.columns(2)
        with calm:
            _show(analysis, pricing, sliders[name], f"Calm {name}")
        with stressed:
            _show(analysis, pricing, sliders[f"stressed_{name}"], f"Stressed {name}")
    return sliders


def _reach(pricing: Pricing, name: str) -> float:
    """The top of a slider. It comes from the fit, so that it holds still while the slider moves."""
    fitted = pricing.baseline
    anchored = pricing.choices.start == "margin"
    if name.endswith("scale"):
        return 3 * fitted.terms.values[name]
    if name == "tail":
        return 4 * fitted.cost[1] if anchored else 2.0
    size = fitted.terms.base
    if anchored:
        size = fitted.average if fitted.average < math.inf else size or fitted.terms.scale
    return 3 * size if name == "base" else 1.5 * size


def _slider(analysis: Analysis, pricing: Pricing, name: str) -> Slider:
    factor = PARAMETERS[name].factor(analysis.units)
    if name.endswith("shape"):
        step = 0.01
        low, high = _SHAPES
    else:
        high = factor * _reach(pricing, name)
        step = round_step(high, 100)
        low = step if name.endswith("scale") else 0.0
    values = [factor * model.terms.values[name] for model in (pricing.baseline, pricing.model)]
    first, last = (round(end / step, 6) for end in (min(low, *values), max(high, *values)))
    low, high = (round(step * steps, _places(step)) for steps in (math.floor(first), math.ceil(last)))
    return Slider(name, f"premium.{name}.{analysis.id}.{low}.{high}", low, high, step, factor)


def _places(step: float) -> int:
    return max(0, -round(math.log10(step)))


def _show(analysis: Analysis, pricing: Pricing, slider: Slider, label: str) -> None:
    def store(shown: float) -> None:
        analysis.choose(PremiumChoices, **{slider.name: slider.stored(shown)})

    value = float(f"{slider.factor * pricing.model.terms.values[slider.name]:.12g}")
    places = _places(slider.step)
    st.slider(
        plain(label),
        slider.low,
        slider.high,
        step=slider.step,
        format=f"%,.{places + 1 if places else 0}f",  # a fitted value lies between the steps
        help=PARAMETERS[slider.name].help,
        **bound(slider.key, min(max(value, slider.low), slider.high), store),
    )
