"""The premium's sliders, headline and chart, side by side. The Premium and Summary pages both show it."""

from dataclasses import replace
from typing import Literal

import streamlit as st

from tailscope.errors import InputError
from tailscope_dashboard.analysis import premium as prices
from tailscope_dashboard.analysis.premium import PremiumChoices, Pricing
from tailscope_dashboard.analysis.premium_drivers import rests_on_evidence
from tailscope_dashboard.analysis.principles import limit_to_show
from tailscope_dashboard.analysis.record import Analysis
from tailscope_dashboard.analysis.regimes import EVIDENCE_RUN
from tailscope_dashboard.charts.premium import priced_unit
from tailscope_dashboard.components import display, live
from tailscope_dashboard.components.controls import Controls, bound
from tailscope_dashboard.components.live_chart import live_chart
from tailscope_dashboard.components.premium_sliders import Slider, show_sliders
from tailscope_dashboard.components.premium_sliders import round_step as round_step
from tailscope_dashboard.components.regimes import await_evidence
from tailscope_dashboard.findings import premium_headline as findings
from tailscope_dashboard.findings.parts import Finding, Preview
from tailscope_dashboard.findings.premium_basis import loadings_note
from tailscope_dashboard.findings.premium_what_if import WhatIfFigures, what_if_figures

AREA = "premium"  # and the key of the chart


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
