from functools import partial

import streamlit as st

from tailscope_dashboard.analysis import regimes as states
from tailscope_dashboard.analysis.record import Analysis
from tailscope_dashboard.analysis.timeline import numeric_columns
from tailscope_dashboard.components import display
from tailscope_dashboard.components.controls import Controls
from tailscope_dashboard.components.long_run import run_panel
from tailscope_dashboard.components.page import show_page
from tailscope_dashboard.components.regimes import volatility_source
from tailscope_dashboard.findings import regimes as findings


def draw(analysis: Analysis) -> None:
    answer = st.container()
    with st.container(horizontal=True, vertical_alignment="bottom"):
        volatility_source(analysis)
        help = "Shade the states using later data too. It describes history, and is never used for a price."
        Controls(analysis, states.RegimeChoices).toggle("hindsight", "With hindsight", help=help)
    with answer:
        with st.spinner("Finding the states"):
            finding = findings.regime_finding(analysis)
        display.show_finding(finding)
    tabs = {"States": history, "Classifier": classifier, "Switching GARCH and tails": switching}
    display.show_tabs("regimes", {name: partial(tab, analysis) for name, tab in tabs.items()})


def history(analysis: Analysis) -> None:
    main, *others = findings.state_charts(analysis)
    display.show_chart(main)
    for table in findings.state_tables(analysis):
        display.show_table(table)
    display.show_charts(others)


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
    display.show_section(findings.switching_section(analysis))


show_page("Regimes", draw, example="sp500", topic="regimes", threshold=False)
