"""The premium's sliders, headline and chart, side by side. The Premium and Summary pages both show it."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import streamlit as st

from tailscope.errors import InputError
from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.model.findings import Finding, Preview
from tailscope_dashboard.model.previews import Input
from tailscope_dashboard.model.units import priced_unit
from tailscope_dashboard.topics.premium import choices as prices
from tailscope_dashboard.topics.premium import headline as findings
from tailscope_dashboard.topics.premium.assumptions import loadings_note
from tailscope_dashboard.topics.premium.basis import rests_on_evidence
from tailscope_dashboard.topics.premium.choices import PremiumChoices, Pricing
from tailscope_dashboard.topics.premium.headline import PARAMETERS
from tailscope_dashboard.topics.premium.principles import limit_to_show
from tailscope_dashboard.topics.premium.what_if import WhatIfFigures, what_if_figures
from tailscope_dashboard.topics.regimes.choices import EVIDENCE_RUN
from tailscope_dashboard.topics.regimes.widgets import await_evidence
from tailscope_dashboard.ui import display, live
from tailscope_dashboard.ui.controls import Controls, bound, round_step
from tailscope_dashboard.ui.display import plain
from tailscope_dashboard.ui.live_chart import live_chart

_SHAPES = (-0.5, 1.5)
AREA = "premium"  # and the key of the chart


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


def premium_board(analysis: Analysis, *, technical: bool = True) -> Pricing | None:
    """None, after a message, if the policy limit leaves nothing to price or the user stopped the fit.

    Only the `technical` board has the warnings, the method, and a button to stop the fit.
    """
    with st.spinner("Fitting the tail and the states"):
        prices.tails_of(analysis)  # data that cannot serve the page fail here, and not as a bad limit
        is_waiting = technical and rests_on_evidence(analysis, prices.chosen_drivers(analysis))
    try:
        if is_waiting and not _cost_until_evidence(analysis):
            return None
        with st.spinner("Setting the loadings"):
            pricing = prices.pricing_of(analysis)
    except InputError as error:
        st.warning(display.plain(error), icon=":material/error:")
        policy_limit(analysis)
        return None
    controls, answer = st.columns([1, 2.6], gap="medium")
    with controls, st.container(gap="xxsmall"):
        sliders = show_sliders(analysis, pricing)
        _terms(analysis, pricing)
    with answer, st.container(gap="xsmall"):
        _live_answer(analysis, pricing, sliders)
        st.caption(display.plain(loadings_note(analysis, pricing)))
        if technical:
            _warnings(analysis, pricing)
            st.caption(display.plain(findings.formula(pricing, analysis.units)))
    return pricing


def _cost_until_evidence(analysis: Analysis) -> bool:
    """The expected cost comes first, while the states are tested. False if that is stopped."""
    slot = st.empty()
    if EVIDENCE_RUN.result(analysis) is None:
        units = analysis.units
        cost = f"{units.amount(prices.average_cost(analysis))} per {priced_unit(units)}"
        with slot.container():
            display.show_sentence(f"The expected cost averages {cost}.")
            st.caption("The premium follows once the evidence for two states has been weighed.")
            if not await_evidence(analysis):
                return False
        slot.empty()
    return True


def _live_answer(analysis: Analysis, pricing: Pricing, sliders: dict[str, Slider]) -> None:
    headline = findings.headline_of(analysis, pricing)
    with live.live_part(AREA, "headline"):
        display.show_finding(_brief(headline.finding(pricing.model)))
    what_if_row = st.container(horizontal=True, vertical_alignment="center", gap="medium")
    chart = findings.main_chart(analysis, headline)
    live_chart(chart.figure, AREA, analysis.id, chart.title)
    what_if = what_if_figures(analysis)
    with what_if_row:
        with live.live_part(AREA, "what-if", horizontal=True, gap="medium", width="content"):
            for metric in what_if.metrics(pricing.changes):
                display.show_metric(metric)
        _offer_limit(analysis, pricing)
        _scenario_buttons(analysis)

    def preview(shown: dict[str, float]) -> Preview:
        moved = {name: sliders[name].stored(value) for name, value in shown.items()}
        return _preview(headline, what_if, pricing.changes | moved)

    inputs = {name: slider.input for name, slider in sliders.items()}
    live.follow(analysis, AREA, preview({}).finding, preview, inputs)


def _preview(headline: findings.Headline, what_if: WhatIfFigures, changes: dict[str, float]) -> Preview:
    model = headline.pricing.baseline.changed(**changes)
    finding = _brief(headline.finding(model))
    finding = replace(finding, metrics=[*finding.metrics, *what_if.metrics(changes)])
    return Preview(finding, {AREA: headline.traces(model)})


def _brief(finding: Finding) -> Finding:
    return replace(finding, metrics=[metric for metric in finding.metrics if not metric.technical])


def _warnings(analysis: Analysis, pricing: Pricing) -> None:
    """Those about the states join the others when their evidence is in."""
    slot = st.empty()
    if findings.charges_for_stress(pricing) and EVIDENCE_RUN.result(analysis) is None:
        with slot.container():
            display.show_warnings(findings.premium_warnings(analysis, pricing, with_evidence=False))
            if not await_evidence(analysis):
                return
    with slot.container():
        display.show_warnings(findings.premium_warnings(analysis, pricing))


def _terms(analysis: Analysis, pricing: Pricing) -> None:
    margin, limit = st.columns(2, gap="xsmall", vertical_alignment="bottom")
    with margin:
        Controls(analysis, PremiumChoices).number(
            "margin",
            "Target margin (%)",
            0.0,
            1000.0,
            factor=100,
            step=5.0,
            disabled=pricing.choices.start != "margin",
        )
    with limit:
        policy_limit(analysis, "stretch")
    st.button(
        "Reset",
        help="Put the sliders back at the fitted values.",
        on_click=prices.reset_sliders,
        args=(analysis,),
        disabled=not pricing.changes,
        type="tertiary",
        icon=":material/restart_alt:",
    )


def policy_limit(analysis: Analysis, width: int | Literal["stretch"] = 195) -> None:
    units = analysis.units
    limit = analysis.chosen(PremiumChoices).limit

    def store(entered: float | None) -> None:
        analysis.choose(PremiumChoices, limit=entered / units.factor if entered else None)

    st.number_input(
        display.plain(units.label("Policy limit")),
        min_value=0.0,
        value=None,  # lets it be emptied again
        step=round_step(units.factor * limit_to_show(analysis)),
        format="%.12g",
        placeholder="none",
        help="The most that is paid on one loss. The Premium and Reinsurance pages share it.",
        width=width,
        **bound(f"policy_limit.{analysis.id}", limit and float(f"{units.factor * limit:.12g}"), store),
    )


def _offer_limit(analysis: Analysis, pricing: Pricing) -> None:
    if pricing.model.is_infinite:
        limit = limit_to_show(analysis)
        label = display.plain(f"Set a policy limit of {analysis.units.amount(limit)}")
        st.button(label, on_click=lambda: analysis.choose(PremiumChoices, limit=limit), type="primary")


def _scenario_buttons(analysis: Analysis) -> None:
    choices = analysis.chosen(PremiumChoices)
    if not (kept := {scenario.name: scenario for scenario in choices.scenarios}):
        return
    showing = [name for name, each in kept.items() if prices.is_showing(choices, each)]

    def show(name: str | None) -> None:
        if name in kept:
            prices.load_scenario(analysis, kept[name])
        else:
            prices.reset_sliders(analysis)

    binding = bound(f"premium.scenario.{analysis.id}", next(iter(showing), None), show)
    st.pills("Scenarios", list(kept), format_func=display.plain, label_visibility="collapsed", **binding)
