from functools import partial
from typing import Any

import streamlit as st

from tailscope.bayes.regression import TailRegression
from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.runtime.cache import digest
from tailscope_dashboard.topics.claims.choices import claims_note
from tailscope_dashboard.topics.drivers import choices as drivers
from tailscope_dashboard.topics.drivers import findings
from tailscope_dashboard.topics.drivers.choices import DriverChoices
from tailscope_dashboard.topics.sampling.widgets import (
    answer_first,
    clustering_setting,
    diagnostics_panel,
    sampled,
    schedule_settings,
)
from tailscope_dashboard.ui import display
from tailscope_dashboard.ui.controls import Controls, bound, popover
from tailscope_dashboard.ui.frame import show_page

PRIORS = {"lasso": "Lasso", "ridge": "Ridge"}
PRIOR_HELP = (
    "Both shrink effects towards zero. The lasso suits a few strong effects; the ridge, many weak ones."
)
RULES = {"shared": "The Threshold page's", "quantile": "A quantile"}
RULE_HELP = (
    "The model needs a high, positive threshold, and more exceedances than one tail does. So it starts from "
    "a quantile, unless you have chosen a threshold that suits it."
)
COVARIATES_HELP = (
    "Text columns are categories. Columns that are constant among the exceedances are not offered."
)
SLIDER_STEPS = 100


def draw(analysis: Analysis) -> None:
    drivers.all_covariates(analysis.series)  # says so if there are none
    answer = st.container()
    controls = Controls(analysis, DriverChoices)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        covariates = st.container()
        controls.segments("prior", "Prior", PRIORS, help=PRIOR_HELP)
        with popover("Threshold and sampler"), display.problems_shown():
            more_settings(analysis)
    offered = drivers.survey(analysis)
    columns = drivers.chosen_columns(analysis)
    with covariates:
        controls.several("columns", "Covariates", offered.index.tolist(), columns, help=COVARIATES_HELP)
    with answer:
        terms = int(offered["terms"][list(columns)].sum())
        quick = analysis.chosen(DriverChoices).is_quick(
            drivers.exceeding_rows(analysis).size * (3 + terms // 3), terms
        )
        regression = sampled(drivers.DRIVERS_RUN, analysis, "Run the regression", quick=quick)
    if regression is None:
        return
    tabs = {"Effects": effects, "What if": what_if, "Residuals": residuals, "Sampler": sampler}
    with answer_first(answer, findings.drivers_answer(analysis, regression), regression):
        display.show_tabs("drivers", {name: partial(tab, analysis, regression) for name, tab in tabs.items()})


def more_settings(analysis: Analysis) -> None:
    controls = Controls(analysis, DriverChoices)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        if (
            controls.segments("rule", "Threshold", RULES, drivers.threshold_rule(analysis), help=RULE_HELP)
            == "quantile"
        ):
            controls.number("quantile", "Quantile (%)", 1.0, 99.99, factor=100, step=1.0, width=110)
    clustering_setting(analysis, DriverChoices, analysis.chosen(DriverChoices).clustering)
    schedule_settings(analysis, DriverChoices)
    may_be_codes = drivers.survey(analysis)["may_be_codes"]
    if numeric := [name for name in drivers.chosen_columns(analysis) if may_be_codes[name]]:
        controls.several("categories", "Numbers that are codes for categories", numeric)


def effects(analysis: Analysis, regression: TailRegression) -> None:
    display.show_chart(findings.coefficient_chart(analysis, regression))
    display.show_table(findings.effects_table(analysis, regression))
    display.show_table(findings.coefficient_table(analysis, regression))


@st.fragment
def what_if(analysis: Analysis, regression: TailRegression) -> None:
    question, answer = st.columns([1, 2.4], gap="medium")
    with question:
        names = [each.name for each in regression.covariates]
        along = findings.plotted_covariate(analysis, regression).name
        Controls(analysis, DriverChoices).select("along", "Plot against", names, along)
        with st.container(border=True, gap="xsmall"):
            st.markdown("**What is the tail under these conditions?**")
            condition_controls(analysis, regression)
    with answer:
        display.show_finding(findings.conditions_finding(analysis, regression))
        display.show_chart(findings.index_chart(analysis, regression))


def condition_controls(analysis: Analysis, regression: TailRegression) -> None:
    def store(field: str, name: str, value: Any) -> None:
        analysis.choose(
            DriverChoices, **{field: {**getattr(analysis.chosen(DriverChoices), field), name: value}}
        )

    asked = drivers.conditions(analysis, regression)
    for each in regression.covariates:
        key = f"drivers.condition.{analysis.id}.{digest(each)[:12]}"
        label = display.plain(each.name)
        binding = bound(
            key, asked[each.name], partial(store, "levels" if each.levels else "numbers", each.name)
        )
        if each.levels:
            st.selectbox(label, each.levels, **binding)
        else:
            step = each.high - each.low if each.is_binary else (each.high - each.low) / SLIDER_STEPS
            st.slider(label, each.low, each.high, step=step, format="%.5g", **binding)


def residuals(analysis: Analysis, regression: TailRegression) -> None:
    display.show_finding(findings.residual_finding(analysis, regression))
    display.show_charts(findings.residual_charts(analysis, regression))


def sampler(analysis: Analysis, regression: TailRegression) -> None:
    diagnostics_panel(analysis, regression, DriverChoices)


show_page("drivers", draw, claims_note)
