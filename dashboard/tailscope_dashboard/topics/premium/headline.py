"""The premium's headline and main chart, which follow the sliders."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from tailscope.cautions import Caution
from tailscope.premium.model import Conditions, PremiumModel
from tailscope.premium.track_record import average_by_year, paid_on
from tailscope.regimes.hidden_markov import STATES
from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.model.findings import Chart, Finding, Metric
from tailscope_dashboard.model.numerals import Numeral, Span, decimals, number, percent
from tailscope_dashboard.model.units import Units, priced_unit
from tailscope_dashboard.topics.premium import charts
from tailscope_dashboard.topics.premium.choices import Pricing
from tailscope_dashboard.topics.regimes.choices import regimes_of
from tailscope_dashboard.topics.tail.choices import tail_of

_COST_HELP = (
    "The mean loss: the data up to the threshold, and the sliders' tail above it. It follows volatility "
    "where the record shows that losses do. The 95% range takes the threshold as given."
)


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
    "tail": Parameter(
        "Tail loading",
        "λ₁: the share of the tail's mean that is charged. At cost, the chance of passing the threshold.",
        is_money=False,
    ),
    "volatility": Parameter("Volatility loading", "λ₂: the charge when variance is at its long-run level."),
    "stress": Parameter("Stress loading", "λ₃: added in the stressed state."),
}


def stress_flags(model: PremiumModel) -> pd.Series:
    """For shading, which would only distract from a flat premium."""
    return pd.Series(model.conditions.stressed[:-1] & (not model.is_flat), model.conditions.times)


def tight(amount: float, units: Units) -> Numeral:
    """For a metric, where a percentage on the log scale must still say so."""
    return units.amount(amount) if units.logarithmic and not units.converts else units.figure(amount)


def signed_percent(share: float) -> Numeral:
    if not math.isfinite(share):
        return Numeral("n/a")
    return Numeral(f"{share:+z,.{1 if abs(share) < 10 else 0}%}", 100 * share, "%")


@dataclass(frozen=True, eq=False)
class Headline:
    """What stays fixed while a slider moves. Its methods take no longer for a million rows."""

    pricing: Pricing
    units: Units
    drawn: Conditions  # of the rows that the chart shows

    def finding(self, model: PremiumModel) -> Finding:
        units, baseline = self.units, self.pricing.baseline
        state = STATES[model.conditions.now_stressed]
        per = f"per {priced_unit(units)}"
        now = f"now, in the {state} state" if not model.is_flat else "the same at all times"
        change = model.now / baseline.now - 1 if 0 < baseline.now < math.inf else math.nan
        cost_detail = "with the what-if tail" if self._has_other_tail(model) else self._cost_range
        metrics = [
            Metric(f"Premium {per}", tight(model.now, units), now),
            Metric("Expected cost", tight(model.cost_now, units), cost_detail, _COST_HELP),
            Metric(
                "Margin",
                signed_percent(model.margin_now),
                f"{signed_percent(model.average_margin)} on average",
                "The premium over the expected cost, less 1.",
            ),
            Metric(
                "Fitted baseline",
                tight(baseline.now, units),
                self._baseline_range,
                "The premium with no slider moved, and its 95% range. With the paper's loadings, that covers "
                "the tail only.",
            ),
            Metric("Change", signed_percent(change), "from the baseline", technical=True),
            Metric("Average", tight(model.average, units), "over the record", technical=True),
        ]
        return Finding(self._sentence(model), metrics)

    def traces(self, model: PremiumModel) -> dict[str, dict[str, Any]]:
        shown = replace(model, conditions=self.drawn)
        paths = {charts.PREMIUM: shown.path, charts.COST: shown.cost_path}
        return {uid: {"y": self.units.factor * path.to_numpy()} for uid, path in paths.items()}

    def _has_other_tail(self, model: PremiumModel) -> bool:
        fitted = self.pricing.baseline.terms
        return any(model.terms.tail_in(state) != fitted.tail_in(state) for state in (False, True))

    @cached_property
    def _cost_range(self) -> Span:
        return self.units.span(*self.pricing.cost_range)

    @cached_property
    def _baseline_range(self) -> Span:
        pricing = self.pricing
        if pricing.choices.start == "margin":
            return self.units.span(*((1 + pricing.choices.margin) * end for end in pricing.cost_range))
        return self.units.span(
            *replace(pricing.baseline, conditions=self.drawn).band(pricing.tail_range)[:, -1]
        )

    def _sentence(self, model: PremiumModel) -> str:
        units = self.units
        if model.now == math.inf:
            return "The premium is infinite: with a shape of 1 or more, the tail has no mean."
        opening = "With the what-if tail, the" if self._has_other_tail(model) else "The"
        verb = "is" if model.is_flat else "is now"
        words = [f"{opening} premium {verb} {units.amount(model.now)} per {priced_unit(units)}"]
        if model.limit:
            words.append(f"with a limit of {units.figure(model.limit)}")
        if model.cost_now == math.inf:
            words.append("although the expected cost is infinite")
        elif math.isfinite(margin := model.margin_now):
            size = percent(round(abs(margin), 2), 3)
            relation = "equal to" if not size.value else f"{size} {'above' if margin > 0 else 'below'}"
            words.append(f"{relation} the expected cost of {units.figure(model.cost_now)}")
        return ", ".join(words) + "."


def headline_of(analysis: Analysis, pricing: Pricing) -> Headline:
    return Headline(pricing, analysis.units, analysis.cached(charts.to_draw, pricing.baseline.conditions))


def main_chart(analysis: Analysis, headline: Headline) -> Chart:
    pricing = headline.pricing
    baseline, model = (replace(each, conditions=headline.drawn) for each in (pricing.baseline, pricing.model))
    figure = charts.premium_chart(
        model,
        baseline,
        baseline.band(pricing.tail_range)[:, :-1] if pricing.tails.is_posterior else None,
        analysis.cached(average_by_year, pricing.drivers.losses, model.limit),
        stress_flags(pricing.model),
        analysis.units,
    )
    return Chart("Premium and expected cost over time", figure)


def charges_for_stress(pricing: Pricing) -> bool:
    """Then the warnings include the evidence for two states, which takes a moment to weigh."""
    return pricing.drivers.states is not None and (pricing.model.terms.stress > 0 or pricing.tails.by_state)


def premium_warnings(analysis: Analysis, pricing: Pricing, *, with_evidence: bool = True) -> list[Caution]:
    """Doubts about the states count only as far as the premium follows them."""
    model, drivers = pricing.model, pricing.drivers
    paid = analysis.cached(_average_paid, tail_of(analysis).values, model.limit)
    doubts: list[Caution] = []
    if drivers.obstacle and (drivers.obstacle.code == "sorted" or not model.is_flat):
        doubts.append(drivers.obstacle)
    if drivers.states and not model.is_flat:
        weighed = with_evidence and charges_for_stress(pricing)
        doubts += (regimes_of(analysis) if weighed else drivers.states).warnings
        if drivers.classifier:
            doubts += drivers.classifier.warnings
        elif pricing.choices.states_from == "classifier":
            text = "The classifier has no result for these settings, so the states are the HMM's."
            doubts.append(Caution("not_run", text))
    return [*model.warnings(paid, pricing.tail_range), *pricing.tails.warnings, *doubts]


def _average_paid(losses: np.ndarray, limit: float | None) -> float:
    return float(paid_on(losses, limit).mean())


def formula(pricing: Pricing, units: Units) -> str:
    model = pricing.model
    shape, scale = model.terms.tail_in(model.conditions.now_stressed)
    term = "mean excess over" if model.tail_term == "excess" else "mean loss above"
    parts = " + ".join(f"{name} {units.figure(value)}" for name, value in model.parts_now.items())
    sentences = [
        f"Now: {parts}.",
        f"The tail part loads the {term} the threshold",
        f"(shape {decimals(shape)}, scale {units.figure(scale)}).",
        f"Baseline tail: {pricing.tails.method}.",
    ]
    if pricing.drivers.states and not model.is_flat:
        sentences += [
            f"Variance is {number(model.conditions.variance[-1])} times its long-run level.",
            f"States: {'classifier' if pricing.drivers.classifier else 'HMM'}, as known at the time.",
        ]
    return " ".join(sentences)
