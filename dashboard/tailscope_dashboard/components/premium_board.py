"""The premium's sliders, headline and chart, side by side. The Premium and Summary pages both show it."""

import math
from dataclasses import replace

import streamlit as st

from tailscope_dashboard.analysis import premium as prices
from tailscope_dashboard.analysis.premium import PremiumChoices, Pricing
from tailscope_dashboard.analysis.principles import limit_to_show
from tailscope_dashboard.analysis.record import Analysis
from tailscope_dashboard.components import display
from tailscope_dashboard.components.controls import bound
from tailscope_dashboard.components.live_chart import live_chart
from tailscope_dashboard.findings.premium_headline import PARAMETERS, main_chart, premium_finding

_SHAPES = (-0.5, 1.5)


def premium_board(analysis: Analysis, *, technical: bool = True) -> Pricing | None:
    """None, after a message, if the policy limit leaves nothing to price."""
    with st.spinner("Fitting the tail and the states"):
        pricing = prices.pricing_of(analysis)
    controls, answer = st.columns([1, 2.5], gap="medium")
    with controls, st.container(gap="xxsmall"):
        _sliders(analysis, pricing)
        with st.container(horizontal=True, vertical_alignment="bottom", gap="xsmall"):
            policy_limit(analysis)
            help, unmoved = "Put the sliders back at the fitted values.", not pricing.changes
            st.button("Reset", help=help, on_click=prices.reset_sliders, args=(analysis,), disabled=unmoved)
    with answer, display.problems_shown():
        finding = premium_finding(pricing, analysis.units)
        display.show_finding(replace(finding, warnings=(), method=""))
        with st.container(horizontal=True):
            _offer_limit(analysis, pricing)
            _scenario_buttons(analysis, pricing)
        live_chart(main_chart(pricing, analysis.units).figure, "premium", analysis.id)
        display.show_warnings(finding.warnings)
        if technical:
            st.caption(display.plain(finding.method))
        return pricing
    return None


def policy_limit(analysis: Analysis) -> None:
    units, limit = analysis.units, analysis.chosen(PremiumChoices).limit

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
        width=195,
        **bound(f"policy_limit.{analysis.id}", limit and float(f"{units.factor * limit:.12g}"), store),
    )


def round_step(span: float, steps: int = 10) -> float:
    """The power of ten that cuts a span into at least this many steps."""
    return 10.0 ** math.floor(math.log10(span / steps))


def _offer_limit(analysis: Analysis, pricing: Pricing) -> None:
    if pricing.model.summary()["max"] == math.inf or pricing.model.now == math.inf:
        limit = limit_to_show(analysis)
        label = display.plain(f"Set a policy limit of {analysis.units.amount(limit)}")
        st.button(label, on_click=lambda: analysis.choose(PremiumChoices, limit=limit), type="primary")


def _scenario_buttons(analysis: Analysis, pricing: Pricing) -> None:
    choices = analysis.chosen(PremiumChoices)
    if not (kept := {scenario.name: scenario for scenario in choices.scenarios}):
        return
    showing = [
        name for name, each in kept.items() if (each.changes, each.limit) == (pricing.changes, choices.limit)
    ]

    def show(name: str | None) -> None:
        prices.load_scenario(analysis, kept[name]) if name in kept else prices.reset_sliders(analysis)

    binding = bound(f"premium.scenario.{analysis.id}", next(iter(showing), None), show)
    st.pills("Scenarios", list(kept), format_func=display.plain, label_visibility="collapsed", **binding)


def _sliders(analysis: Analysis, pricing: Pricing) -> None:
    fitted = pricing.baseline.terms.values
    for name in ("shape", "scale", "base", "tail", "volatility", "stress"):
        pair = [each for each in (name, f"stressed_{name}") if each in fitted]
        if len(pair) == 1:
            _slider(analysis, pricing, name, PARAMETERS[name].title(analysis.units))
            continue
        for column, each, state in zip(st.columns(2), pair, ("Calm", "Stressed"), strict=True):
            with column:
                _slider(analysis, pricing, each, f"{state} {name}")


def _slider(analysis: Analysis, pricing: Pricing, name: str, label: str) -> None:
    """Its range comes from the fit, so that it holds still while the slider moves."""
    parameter, fitted = PARAMETERS[name], pricing.baseline.terms
    factor = parameter.factor(analysis.units)
    start, value = factor * fitted.values[name], factor * pricing.model.terms.values[name]
    if name.endswith("shape"):
        step, (low, high) = 0.01, _SHAPES
    else:
        most_added = 1.5 * factor * fitted.base
        high = {"tail": 2.0, "volatility": most_added, "stress": most_added}.get(name, 3 * start)
        step = round_step(high, 100)
        low = step if name.endswith("scale") else 0.0
    places = max(0, -round(math.log10(step)))
    first, last = (round(end / step, 6) for end in (min(low, start, value), max(high, start, value)))
    low, high = round(step * math.floor(first), places), round(step * math.ceil(last), places)

    def store(entered: float) -> None:
        entered = entered or step * name.endswith("scale")  # a widened range can reach a scale of zero
        # Rounding keeps a shape of 1 from arriving as 0.999..., whose premium would be finite.
        analysis.choose(PremiumChoices, **{name: float(f"{entered / factor:.12g}")})

    st.slider(
        display.plain(label),
        low,
        high,
        step=step,
        format=f"%,.{places + (places > 0)}f",
        help=parameter.help,
        **bound(
            f"premium.{name}.{analysis.id}.{low}.{high}", min(max(float(f"{value:.12g}"), low), high), store
        ),
    )
