"""The premium's headline and main chart, which the sliders redraw."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tailscope.pricing.premium import PremiumModel
from tailscope.regimes.hidden_markov import STATES
from tailscope_dashboard.analysis.numerals import decimals, number
from tailscope_dashboard.analysis.premium import Pricing
from tailscope_dashboard.analysis.units import Units
from tailscope_dashboard.charts.premium import premium_chart, priced_unit
from tailscope_dashboard.findings.parts import Chart, Finding, Metric

_NEAR_ONE = 0.9


@dataclass(frozen=True)
class Parameter:
    label: str
    help: str
    is_money: bool = True

    def title(self, units: Units) -> str:
        return units.label(self.label) if self.is_money else self.label

    def factor(self, units: Units) -> float:
        return units.factor if self.is_money else 1.0

    def text(self, value: float, units: Units) -> str:
        return units.figure(value) if self.is_money else decimals(value)


PARAMETERS = {
    "shape": Parameter("Tail shape", "ξ: how heavy the tail is. From 1, it has no mean.", is_money=False),
    "scale": Parameter("Tail scale", "σ: the typical size of an excess just above the threshold."),
    "stressed_shape": Parameter("Shape in stress", "ξ in the stressed state.", is_money=False),
    "stressed_scale": Parameter("Scale in stress", "σ in the stressed state."),
    "base": Parameter("Base premium", "λ₀: charged at all times."),
    "tail": Parameter("Tail loading", "λ₁: the share of the tail's mean that is charged.", is_money=False),
    "volatility": Parameter("Volatility loading", "λ₂: the charge when variance is at its long-run level."),
    "stress": Parameter("Stress loading", "λ₃: added in the stressed state."),
}


def stress_flags(model: PremiumModel) -> pd.Series:
    return pd.Series(model.stressed[:-1], model.times)


def _change(value: float, baseline: float) -> str:
    known = math.isfinite(value) and 0 < baseline < math.inf
    return f"{value / baseline - 1:+z,.1%}" if known else "n/a"


def premium_finding(pricing: Pricing, units: Units) -> Finding:
    model, fitted = pricing.model, pricing.baseline.now
    now, (low, high), per = model.now, pricing.band()[:, -1], f"per {priced_unit(units)}"
    if now == math.inf:
        sentence = "The premium is infinite: with a shape of 1 or more, the tail has no mean."
    else:
        sentence = f"The premium is now {units.amount(now)} {per}"
        sentence += f", with a limit of {units.figure(model.limit)}." if model.limit else "."
    metrics = [
        Metric(f"Premium {per}", units.figure(now), f"now, in the {STATES[int(model.stressed[-1])]} state"),
        Metric(
            "Fitted baseline",
            units.figure(fitted),
            units.span(low, high),
            "The 95% range covers the tail only.",
        ),
        Metric("Change", _change(now, fitted), "from the baseline"),
        Metric("Average", units.figure(model.summary()["mean"]), "over the record"),
    ]
    warnings = [*_tail_warnings(model, high, fitted), *pricing.tails.warnings, *pricing.drivers.warnings]
    return Finding(sentence, metrics, warnings, _formula(pricing, units))


def _tail_warnings(model: PremiumModel, high: float, fitted: float) -> list[str]:
    heaviest = max(model.terms.tail_in(bool(state))[0] for state in np.unique(model.stressed))
    if model.limit or not model.terms.tail or model.now == math.inf:
        return []
    if heaviest >= 1:
        return ["In the other state the shape is 1 or more, so its premium is infinite. Set a policy limit."]
    if heaviest >= _NEAR_ONE:
        return ["So near a shape of 1, the premium rests on losses far beyond any seen. Set a policy limit."]
    if high == math.inf > fitted:
        return [
            "A shape of 1 or more cannot be ruled out, so the range has no top. A policy limit gives it one."
        ]
    return []


def _formula(pricing: Pricing, units: Units) -> str:
    model = pricing.model
    stressed, parts = bool(model.stressed[-1]), model.parts_now
    shape, scale = model.terms.tail_in(stressed)
    term = (
        "mean excess over the threshold" if model.tail_term == "excess" else "mean loss above the threshold"
    )
    terms = " + ".join(f"{name} {units.figure(value)}" for name, value in parts.items())
    return (
        f"Now: {terms}. The tail part loads the {term} (shape {decimals(shape)}, scale "
        f"{units.figure(scale)}); variance is {number(model.variance[-1])} times its long-run level. "
        f"Baseline tail: {pricing.tails.method}. States: "
        f"{'classifier' if pricing.drivers.classified else 'HMM'}, as known at the time."
    )


def main_chart(pricing: Pricing, units: Units) -> Chart:
    figure = premium_chart(
        pricing.baseline.path,
        pricing.model.path if pricing.changes else None,
        pricing.band() if pricing.tails.is_posterior else None,
        stress_flags(pricing.baseline),
        units,
    )
    return Chart("Premium over time", figure)
