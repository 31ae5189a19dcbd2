from functools import partial
from typing import Any, NamedTuple

import streamlit as st

from tailscope.premium.anchor import suitability_warnings
from tailscope.premium.principles import PRINCIPLES
from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.model.runs import LongRun
from tailscope_dashboard.topics.claims.choices import claims_note
from tailscope_dashboard.topics.premium import choices as prices
from tailscope_dashboard.topics.premium import findings
from tailscope_dashboard.topics.premium.assumptions import assumptions
from tailscope_dashboard.topics.premium.choices import PremiumChoices, Pricing
from tailscope_dashboard.topics.premium.headline import PARAMETERS
from tailscope_dashboard.topics.premium.principles import (
    FORMULAS,
    PrincipleChoices,
    parameters_of,
    principles_section,
    properties_section,
)
from tailscope_dashboard.topics.premium.track_record import REPLAY_RUN, record_section
from tailscope_dashboard.topics.premium.widgets import premium_board
from tailscope_dashboard.topics.regimes.choices import CLASSIFIER_RUN
from tailscope_dashboard.topics.regimes.widgets import volatility_source
from tailscope_dashboard.topics.tail.choices import threshold_note
from tailscope_dashboard.ui import display
from tailscope_dashboard.ui.controls import Controls, round_step
from tailscope_dashboard.ui.frame import show_page
from tailscope_dashboard.ui.long_run import run_panel
from tailscope_dashboard.ui.visitor import workspace

STARTS = {"margin": "Target margin", "paper": "The paper"}
START_HELP = (
    "**Target margin**: the average premium is the expected cost plus that margin, at any threshold.\n\n"
    "**The paper**: the base is the 75% quantile of the losses, the tail loading 0.8, and the other two 20% "
    "and 16% of the base. That premium changes with the threshold, and can fall below cost."
)
TAIL_TERMS = {"excess": "Mean excess", "conditional_mean": "Threshold + mean excess"}


class PrincipleParameter(NamedTuple):
    label: str
    low: float = 0.0
    high: float | None = None
    money_power: int = 0


PRINCIPLE_PARAMETERS = {
    "expected_value": PrincipleParameter("loading θ"),
    "variance": PrincipleParameter("loading α", money_power=-1),
    "exponential": PrincipleParameter("aversion a", money_power=-1),
    "cte": PrincipleParameter("level", 0.01, 0.99999),
    "wang": PrincipleParameter("shift λ", high=5.0),
    "proportional_hazards": PrincipleParameter("index ρ", 1.0, 20.0),
    "zero_utility": PrincipleParameter("wealth", money_power=1),
}


def draw(analysis: Analysis) -> None:
    with st.container():
        display.show_warnings(suitability_warnings(analysis.series.record))
        for label, run in needed_runs(analysis).items():
            with display.problems_shown():
                run_panel(run, analysis, label, unasked=True)
    pricing = premium_board(analysis)
    settings(analysis)
    if pricing is None:
        return
    st.caption(display.plain(" ".join(["Assumptions:", *assumptions(analysis, pricing)])))
    tabs = {
        "Track record": track_record,
        "Parts": parts,
        "Scenarios": scenarios,
        "Sensitivity": sensitivity,
        "Other principles": principles,
        "Properties": properties,
    }
    display.show_tabs("premium", {name: partial(tab, analysis, pricing) for name, tab in tabs.items()})


def needed_runs(analysis: Analysis) -> dict[str, LongRun[Any]]:
    choices = analysis.chosen(PremiumChoices)
    runs: dict[str, LongRun[Any]] = {}
    if choices.states_from == "classifier":
        runs["Train the classifier"] = CLASSIFIER_RUN
    if choices.estimate == "posterior":
        runs["Sample the posterior"] = prices.posterior_run(analysis)
    return runs


def settings(analysis: Analysis) -> None:
    controls = Controls(analysis, PremiumChoices)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        controls.segments("start", "Loadings start from", STARTS, help=START_HELP)
        volatility_source(analysis)
        controls.segments("states_from", "States from", {"hmm": "HMM", "classifier": "Classifier"})
        controls.segments("estimate", "Tail from", {"fit": "Fit", "posterior": "Posterior"})
        help = "The mean excess is σ/(1 − ξ). Adding the threshold gives the mean size of a loss above it."
        controls.select("tail_term", "Tail term", TAIL_TERMS, help=help, width=205)
        controls.toggle("by_state", "A tail for each state")
        st.button(
            "Paper's example",
            on_click=lambda: workspace().open(prices.paper_analysis()),
            help="Opens 500 simulated GPD claims with GARCH volatility and the source paper's loadings. "
            "Your present analysis stays one click away, on the Start page.",
        )


def track_record(analysis: Analysis, pricing: Pricing) -> None:
    if run_panel(REPLAY_RUN, analysis, "Work out the track record", unasked=True):
        display.show_section(record_section(analysis))


def parts(analysis: Analysis, pricing: Pricing) -> None:
    display.show_chart(findings.parts_chart(pricing, analysis.units))
    display.download_table(
        findings.history_table(pricing, analysis.units), "The premium and its parts, as CSV"
    )


def scenarios(analysis: Analysis, pricing: Pricing) -> None:
    def keep() -> None:
        prices.keep_scenario(analysis, st.session_state["scenario_name"], pricing.changes)

    with (
        st.form("scenario", clear_on_submit=True, border=False),
        st.container(horizontal=True, vertical_alignment="bottom"),
    ):
        st.text_input("Name the sliders as they stand", key="scenario_name", max_chars=40, width=300)
        st.form_submit_button("Keep scenario", on_click=keep, type="primary")
    display.show_table(findings.scenario_table(analysis, pricing))
    if kept := analysis.chosen(PremiumChoices).scenarios:
        display.show_chart(findings.scenario_chart(analysis, pricing))
        with st.container(horizontal=True):
            for scenario in kept:
                st.button(
                    display.plain(f"Remove {scenario.name}"),
                    key=f"remove.{scenario.name}",
                    on_click=prices.drop_scenario,
                    args=(analysis, scenario.name),
                    type="tertiary",
                    icon=":material/delete:",
                )


def sensitivity(analysis: Analysis, pricing: Pricing) -> None:
    offered = {name: PARAMETERS[name].label for name in pricing.model.terms.values}
    varied = Controls(analysis, PremiumChoices).segments("varied", "Draw curves for", offered)
    curves, tornado = st.columns([1.3, 1])
    with curves:
        display.show_chart(findings.family_chart(pricing, varied, analysis.units))
    with tornado, display.problems_shown():
        display.show_chart(findings.tornado_chart(pricing, analysis.units))
    display.show_table(findings.sensitivity_table(pricing, analysis.units))


def principles(analysis: Analysis, pricing: Pricing) -> None:
    answer = st.container()
    values = parameters_of(analysis)
    units = analysis.units
    cells = [cell for _ in range(2) for cell in st.columns(4, vertical_alignment="bottom")]
    for cell, (name, (label, low, high, power)) in zip(cells, PRINCIPLE_PARAMETERS.items(), strict=False):
        unit = {0: "", 1: f" ({units.symbol})", -1: f" (per {units.symbol})"}[power] if units.unit else ""
        with cell:
            Controls(analysis, PrincipleChoices).number(
                name,
                display.plain(f"{PRINCIPLES[name].title}: {label}{unit}"),
                low,
                high,
                values[name],
                units.factor**power,
                help=f"The rule: {FORMULAS[name]}.",
                format="%.4g" if power < 0 else "%.7g",
                step=round_step(units.factor**power * values[name] or 1.0) if power else 0.01,
            )
    section = principles_section(analysis, pricing)
    with answer:
        display.show_finding(section.finding)
        display.show_table(section.tables[0])
    display.show_charts(section.charts)


def properties(analysis: Analysis, pricing: Pricing) -> None:
    display.show_section(properties_section(analysis, pricing))


show_page("premium", draw, claims_note, threshold_note)
