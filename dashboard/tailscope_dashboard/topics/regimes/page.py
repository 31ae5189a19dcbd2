from functools import partial

import streamlit as st

from tailscope.errors import InputError
from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.topics.market.timeline import numeric_columns, timeline
from tailscope_dashboard.topics.regimes import choices as states
from tailscope_dashboard.topics.regimes import findings
from tailscope_dashboard.topics.regimes.widgets import await_evidence, volatility_source
from tailscope_dashboard.ui import display
from tailscope_dashboard.ui.controls import Controls
from tailscope_dashboard.ui.frame import show_page
from tailscope_dashboard.ui.long_run import run_panel

STRICT_HELP = (
    "Keep stress for high volatility: the states share one spread, and nothing at or below the long-run "
    "level is stressed. Without this, as in the source paper, the stressed state takes in ordinary times too."
)
HINDSIGHT_HELP = "Shade the states using later data too. It describes history, and is never used for a price."


def draw(analysis: Analysis) -> None:
    timeline(analysis)  # no setting can mend rows that are no time order
    answer = st.container()
    panel = st.container()
    try:
        with answer, st.spinner("Finding the states"):
            states.states_of(analysis)
    except InputError:
        settings(analysis)  # another source may serve where this one does not
        raise
    is_weighed = states.EVIDENCE_RUN.result(analysis) is not None
    regimes = states.regimes_of(analysis) if is_weighed else states.states_of(analysis)
    with answer:
        display.show_finding(findings.regime_finding(analysis, regimes))
    display.show_chart(findings.state_charts(analysis)[0])
    settings(analysis)
    tabs = {"States": history, "Classifier": classifier, "Switching GARCH and tails": switching}
    display.show_tabs("regimes", {name: partial(tab, analysis) for name, tab in tabs.items()})
    with panel:
        if not is_weighed and await_evidence(analysis):
            st.rerun()


def settings(analysis: Analysis) -> None:
    controls = Controls(analysis, states.RegimeChoices)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        volatility_source(analysis)
        controls.toggle("strict", "Strict states", help=STRICT_HELP)
        controls.toggle("hindsight", "With hindsight", help=HINDSIGHT_HELP)


def history(analysis: Analysis) -> None:
    for table in findings.state_tables(analysis):
        display.show_table(table)
    display.show_charts(findings.state_charts(analysis)[1:])


def classifier(analysis: Analysis) -> None:
    if columns := numeric_columns(analysis):
        help = "Each is used as it stood before the step that is forecast."
        Controls(analysis, states.RegimeChoices).several(
            "indicators", "Outside indicators", columns, help=help, width=560
        )
    else:
        st.caption("To use outside indicators, add a second file on the Data page.")
    if result := run_panel(states.CLASSIFIER_RUN, analysis, "Train the classifier", unasked=True):
        display.show_section(findings.classifier_section(analysis, result))


def switching(analysis: Analysis) -> None:
    if states.EVIDENCE_RUN.result(analysis) is None:
        st.caption("This model appears once the evidence for two states has been weighed.")
    else:
        display.show_section(findings.switching_section(analysis))


show_page("regimes", draw)
