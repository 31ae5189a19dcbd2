from functools import partial

import streamlit as st

from tailscope_dashboard.analysis import volatility as models
from tailscope_dashboard.analysis.record import Analysis
from tailscope_dashboard.components import display
from tailscope_dashboard.components.controls import Controls
from tailscope_dashboard.components.page import show_page
from tailscope_dashboard.components.threshold_picker import threshold_picker
from tailscope_dashboard.findings import series_checks
from tailscope_dashboard.findings import volatility as findings

INNOVATIONS_HELP = "The distribution used to fit the volatility. The tail itself always comes from the GPD."
TESTED = {"losses": "The losses", "residuals": "The GARCH residuals"}


def draw(analysis: Analysis) -> None:
    controls, answer = Controls(analysis, models.VolatilityChoices), st.container()
    with answer, st.spinner("Fitting GARCH"):
        models.garch_fit(analysis)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        controls.number("level", "Level (%)", 50.0, 99.999, factor=100, step=0.1, width=100)
        help = "How many observations ahead the losses are summed, by simulation."
        controls.number("horizon", "Horizon", 2, models.LONGEST_HORIZON, width=100, help=help)
        controls.number("seed", "Seed", 0, width=70)
        controls.segments("innovations", "Innovations", models.INNOVATIONS, help=INNOVATIONS_HELP)
        controls.toggle("autoregressive", "AR(1) mean", help="Let the mean follow the last observation.")
        controls.toggle("asymmetric", "Asymmetry (GJR)", help="Let a loss move volatility more than a gain.")
    with answer, display.problems_shown():
        with st.spinner("Forecasting"):
            finding = findings.volatility_finding(analysis)
        display.show_finding(finding)
    tabs = {
        "Risk": risk,
        "GARCH fit": garch,
        "Residual threshold": threshold,
        "Is a static model enough?": tests,
    }
    display.show_tabs("volatility", {name: partial(tab, analysis) for name, tab in tabs.items()})


def risk(analysis: Analysis) -> None:
    display.show_chart(findings.risk_chart(analysis))
    display.show_table(findings.risk_table(analysis))


def garch(analysis: Analysis) -> None:
    display.show_finding(findings.garch_finding(analysis))
    display.show_chart(findings.volatility_chart(analysis))
    display.show_table(findings.parameter_table(analysis))


def threshold(analysis: Analysis) -> None:
    st.caption("A residual is a loss less its mean, in standard deviations (SD) of its own volatility.")
    threshold_picker(models.residual_tail(analysis), declustering=False)


def tests(analysis: Analysis) -> None:
    which = Controls(analysis, models.VolatilityChoices).segments(
        "tested", "Test", TESTED, label_visibility="collapsed"
    )
    display.show_finding(series_checks.checks_finding(analysis, which))
    display.show_table(series_checks.checks_table(analysis, which))
    display.show_charts(series_checks.correlogram_charts(analysis, which))


show_page("Volatility", draw, example="sp500", topic="volatility", threshold=False)
