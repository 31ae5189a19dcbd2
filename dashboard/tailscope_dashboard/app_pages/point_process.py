from functools import partial

import streamlit as st

from tailscope_dashboard.analysis import point_process as models
from tailscope_dashboard.analysis.contents import digest
from tailscope_dashboard.analysis.record import Analysis
from tailscope_dashboard.analysis.timeline import covariate_titles
from tailscope_dashboard.components import display
from tailscope_dashboard.components.controls import Controls, bound
from tailscope_dashboard.components.page import show_page
from tailscope_dashboard.findings import point_process as findings

KNOWN_BEFORE = (
    " Every covariate is known before the loss: volatility is that of the previous 21 observations or of a "
    "plain GARCH(1,1), and the file's own columns are taken from the previous row. Join others on the Data "
    "page."
)
PARAMETERS = {
    "location": ("Location follows", "μ: how high the large losses are."),
    "log_scale": ("Scale follows", "log σ: how widely they spread."),
    "shape": ("Shape follows", "ξ: how heavy the tail is. It takes many exceedances to see it move."),
}


def draw(analysis: Analysis) -> None:
    controls, answer = Controls(analysis, models.PointProcessChoices), st.container()
    with answer, st.spinner("Measuring volatility"):
        terms = models.chosen_terms(analysis)
    for column, (name, (label, help)) in zip(st.columns(3), PARAMETERS.items(), strict=True):
        with column:
            controls.several(
                name,
                label,
                covariate_titles(analysis),
                terms[name],
                help=help + KNOWN_BEFORE,
                placeholder="Nothing",
            )
    with answer:
        with st.spinner("Fitting"):
            finding = findings.point_process_finding(analysis)
        display.show_finding(finding)
    tabs = {"What if": what_if, "Coefficients": coefficients, "Over time": history, "Residual checks": checks}
    display.show_tabs("point_process", {name: partial(tab, analysis) for name, tab in tabs.items()})


def what_if(analysis: Analysis) -> None:
    sliders, curve = st.columns([1, 2.2], gap="medium")
    dials = models.dials(analysis)
    with sliders:
        for dial in dials:
            key = f"point_process.dial.{analysis.id}.{digest((dial.key, dial.low, dial.high))[:8]}"
            binding = bound(key, dial.value, partial(models.set_dial, analysis, dial.key))
            step, format = (dial.high - dial.low) / 500, "%.0f" if dial.high - dial.low > 200 else "%.3g"
            st.slider(display.plain(dial.title), dial.low, dial.high, step=step, format=format, **binding)
        if len(dials) > 1:
            titles = {dial.key: dial.title for dial in dials}
            Controls(analysis, models.PointProcessChoices).select("along", "Draw VaR against", titles)
        if dials:
            reset = partial(analysis.choose, models.PointProcessChoices, what_if={})
            st.button(
                "Back to the latest values", on_click=reset, disabled=not any(dial.moved for dial in dials)
            )
        else:
            st.caption("Choose a covariate above to get a slider for it.")
        st.page_link(
            "app_pages/threshold.py", label="Change the threshold", icon=":material/vertical_align_top:"
        )
    if chart := findings.curve_chart(analysis):
        with curve:
            display.show_chart(chart)


def coefficients(analysis: Analysis) -> None:
    display.show_table(findings.coefficient_table(analysis))
    with st.spinner("Fitting simpler models"):
        table = findings.comparison_table(analysis)
    display.show_table(table)


def history(analysis: Analysis) -> None:
    display.show_charts(findings.history_charts(analysis))


def checks(analysis: Analysis) -> None:
    display.show_table(findings.check_table(analysis))
    display.show_charts(findings.check_charts(analysis))


show_page("Point process", draw, example="sp500", topic="point_process")
