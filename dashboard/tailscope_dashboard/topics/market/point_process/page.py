from collections.abc import Callable
from functools import partial

import streamlit as st

from tailscope.errors import InputError
from tailscope_dashboard.catalogue import PAGES
from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.model.findings import Finding
from tailscope_dashboard.model.previews import Input
from tailscope_dashboard.runtime.cache import digest
from tailscope_dashboard.topics.market import widgets as shared
from tailscope_dashboard.topics.market.point_process import choices as models
from tailscope_dashboard.topics.market.point_process import details, findings
from tailscope_dashboard.topics.market.point_process.choices import Dial
from tailscope_dashboard.ui import display, live
from tailscope_dashboard.ui.controls import Controls, bound, popover
from tailscope_dashboard.ui.frame import show_page

AREA = "point_process"
FORMS = {"scaled": "Scaled", "linear": "Linear"}
FORMS_HELP = """
- **Scaled**: the threshold, location and scale are in proportion to volatility, so VaR rises with it.
- **Linear**: one fixed threshold, with volatility as a covariate. Its VaR can fall as volatility rises.
"""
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
    form = models.form_of(analysis)
    answer = st.empty()
    settings(analysis, form)
    try:
        finding = findings.point_process_finding(analysis, checked=False)
    except InputError as error:
        if analysis.chosen(models.PointProcessChoices) == models.PointProcessChoices():
            raise  # the data are at fault, and not a setting
        answer.warning(display.plain(error), icon=":material/error:")
        return
    with answer.container():
        with live.live_part(AREA, "answer"):
            shared.show_answer(finding)
        later_warnings = st.container()
    tabs: dict[str, Callable[[Analysis], None]] = {
        "What if": partial(what_if, shown=finding),
        "Coefficients": coefficients,
        "Over time": history,
        "Residual checks": checks,
    }
    display.show_tabs("point_process", {name: partial(tab, analysis) for name, tab in tabs.items()})
    with later_warnings:
        display.show_warnings(models.process_of(analysis).fit.residual_warnings)


def settings(analysis: Analysis, form: str) -> None:
    controls = Controls(analysis, models.PointProcessChoices)
    offered = models.offered_covariates(analysis, form)
    terms = models.chosen_terms(analysis, form)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        binding = bound(f"point_process.form.{analysis.id}", form, partial(models.set_form, analysis))
        st.segmented_control(
            "Form", FORMS, format_func=FORMS.__getitem__, required=True, help=FORMS_HELP, **binding
        )
        for name, (label, help) in PARAMETERS.items():
            nothing = "Volatility alone" if form == "scaled" and name != "shape" else "Nothing"
            controls.several(name, label, offered, terms[name], help=help + KNOWN_BEFORE, placeholder=nothing)
        if form == "scaled":
            with popover("More"):
                shared.window_control(analysis)
                shared.fitting_controls(analysis)


def slider(analysis: Analysis, dial: Dial) -> Input:
    key = f"point_process.dial.{analysis.id}.{digest((dial.key, dial.low, dial.high))[:8]}"
    st.slider(
        display.plain(dial.title),
        dial.low,
        dial.high,
        step=(dial.high - dial.low) / 500,
        format="%.0f" if dial.high - dial.low > 200 else "%.3g",
        **bound(key, dial.value, partial(models.set_dial, analysis, dial.key)),
    )
    return Input(dial.low, dial.high, key)


def what_if(analysis: Analysis, shown: Finding) -> None:
    sliders, curve = st.columns([1, 2.2], gap="medium")
    process = models.process_of(analysis)
    dials = process.dials
    with sliders:
        inputs = {dial.key: slider(analysis, dial) for dial in dials}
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
        if process.form == "linear":
            st.page_link(
                PAGES["threshold"].script, label="Change the threshold", icon=":material/vertical_align_top:"
            )
    if chart := findings.curve_chart(analysis):
        with curve:
            display.show_chart(chart)
        live.follow(analysis, AREA, shown, findings.previewer(analysis), inputs)


def coefficients(analysis: Analysis) -> None:
    display.show_table(details.coefficient_table(analysis))
    with st.spinner("Fitting simpler models"):
        table = details.comparison_table(analysis)
    if table:
        display.show_table(table)
    else:
        st.caption("Choose a covariate above to test whether it adds anything.")


def history(analysis: Analysis) -> None:
    display.show_charts(details.history_charts(analysis))


def checks(analysis: Analysis) -> None:
    display.show_table(details.check_table(analysis))
    display.show_charts(details.check_charts(analysis))


show_page("point_process", draw)
