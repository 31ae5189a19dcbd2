from collections.abc import Callable
from functools import partial

import streamlit as st

from tailscope.errors import InputError
from tailscope.studies.planning import check_affordable, duration, estimated_seconds
from tailscope.studies.results import StudyResult
from tailscope_dashboard.catalogue import PAGES
from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.model.numerals import capitalised
from tailscope_dashboard.runtime.workers import KEPT
from tailscope_dashboard.topics.lab import choices as lab
from tailscope_dashboard.topics.lab import findings
from tailscope_dashboard.topics.lab.details import DETAILS
from tailscope_dashboard.topics.lab.figures import quantity_names, shown_figure, size_title
from tailscope_dashboard.topics.lab.widgets import SHORT_SECONDS, study_picker, study_settings
from tailscope_dashboard.ui import display
from tailscope_dashboard.ui.controls import Controls
from tailscope_dashboard.ui.frame import show_page
from tailscope_dashboard.ui.long_run import refining_panel
from tailscope_dashboard.ui.visitor import workspace

PAGE_FOR_SAMPLE = {"pooling": "groups", "regression": "drivers", "like_mine": "fit"}


def draw(analysis: Analysis) -> None:
    study_picker(analysis)
    study_settings(analysis)
    plan = lab.current_plan(analysis)
    sample_tab: dict[str, Callable[[], None]] = {"Open a sample": partial(open_sample, analysis)}
    try:
        check_affordable(plan)
    except InputError as error:
        st.warning(display.plain(error), icon=":material/error:")
        display.show_tabs("lab", sample_tab)
        return
    seconds = estimated_seconds(plan, KEPT)
    label = f"Run the study (about {duration(seconds)})"
    with refining_panel(lab.STUDY_RUN, analysis, label, unasked=seconds <= SHORT_SECONDS) as result:
        if result:
            display.show_finding(findings.study_finding(shown_figure(analysis, result), plan.repeats))
        display.show_tabs("lab", (result_tabs(analysis, result) if result else {}) | sample_tab)


def result_tabs(analysis: Analysis, result: StudyResult) -> dict[str, Callable[[], None]]:
    tabs: dict[str, Callable[[], None]] = {"Bias, RMSE and coverage": partial(accuracy, analysis, result)}
    if result.plan.study in DETAILS:
        tabs[DETAILS[result.plan.study].title] = partial(details, result)
    return tabs


def accuracy(analysis: Analysis, result: StudyResult) -> None:
    shown = shown_figure(analysis, result)
    names = {quantity: capitalised(name) for quantity, name in quantity_names(result).items()}
    if len(names) > 1:
        Controls(analysis, lab.LabChoices).segments(
            "quantity", "Figure to judge", names, shown.quantity, label_visibility="collapsed"
        )
    display.show_charts(analysis.cached(findings.study_charts, shown))
    display.show_table(findings.study_table(shown))


def details(result: StudyResult) -> None:
    charts, tables = DETAILS[result.plan.study].make(result)
    if not tables:
        st.caption("The chosen methods have nothing to show here. Add others under More.")
    display.show_charts(charts)
    for table in tables:
        display.show_table(table)


def open_sample(analysis: Analysis) -> None:
    controls = Controls(analysis, lab.LabChoices)
    plan = lab.current_plan(analysis)
    size, repeat = lab.sample_choice(analysis)
    page = PAGE_FOR_SAMPLE.get(plan.study, "threshold")
    st.markdown(
        "Make one of this study's samples the current data, and see it as an analyst would, with the true "
        "values drawn in green. Your own analysis stays one click away, on the Start page."
    )
    with st.container(horizontal=True, vertical_alignment="bottom"):
        controls.select(
            "sent_size", size_title(plan.study), {n: f"{n:,}" for n in plan.sizes}, size, width=170
        )
        controls.number("sent_repeat", "Sample number", 1, plan.repeats, repeat, width=150)
        asked = st.button(f"Open it on the {page.capitalize()} page", icon=":material/arrow_forward:")
    if asked:
        here = workspace()
        earlier = workspace().previous
        with st.spinner("Simulating"):
            here.open(lab.sample_analysis(analysis))
        if analysis.source.true_values:  # from one sample to the next, the way back still leads to real data
            here.previous = earlier
        st.switch_page(PAGES[page].script)


show_page("lab", draw)
