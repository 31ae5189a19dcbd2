from functools import partial

import streamlit as st

from tailscope.backtest.models import MODELS
from tailscope.errors import InputError
from tailscope.garch.fit import MIN_OBSERVATIONS
from tailscope.timeseries.volatility import check_length
from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.topics.market import specification as spec
from tailscope_dashboard.topics.market import widgets as shared
from tailscope_dashboard.topics.market.timeline import timeline
from tailscope_dashboard.topics.market.volatility import details, findings, series_checks
from tailscope_dashboard.topics.market.volatility.forecast import LONGEST_HORIZON
from tailscope_dashboard.topics.tail.threshold.widgets import threshold_picker
from tailscope_dashboard.ui import display
from tailscope_dashboard.ui.controls import Controls, bound, popover
from tailscope_dashboard.ui.frame import show_page
from tailscope_dashboard.ui.position import position_popover

MODELS_HELP = """
Each follows the volatility in its own way, and fits a GPD to the tail of what is left.
- **Ensemble**: the mean of the next three, which holds up best in backtests.
- **GJR** and **threshold GARCH** let a loss move volatility more than a gain.
- **EWMA** weights recent squared losses, with a decay of 0.94.
- **GARCH-EVT** is the textbook model, with options of its own under More.
"""
INNOVATIONS = {"normal": "Normal", "t": "Student t"}
INNOVATIONS_HELP = "The distribution used to fit the volatility. The tail itself always comes from the GPD."
TESTED = {"losses": "The losses", "residuals": "The residuals"}


def draw(analysis: Analysis) -> None:
    check_length(timeline(analysis).to_numpy(), MIN_OBSERVATIONS, "A model of volatility")
    answer = st.empty()
    settings(analysis)
    # The forecast comes at once, and its backtest and horizon join it.
    for finding_of in (findings.forecast_finding, findings.volatility_finding):
        try:
            finding = finding_of(analysis)
        except InputError as error:
            answer.warning(display.plain(error), icon=":material/error:")
            break
        with answer.container():
            shared.show_answer(finding)
    tabs = {"Risk": risk, "Model": model, "Residual threshold": threshold, "Is a static model enough?": tests}
    display.show_tabs("volatility", {name: partial(tab, analysis) for name, tab in tabs.items()})


def settings(analysis: Analysis) -> None:
    controls = Controls(analysis, spec.VolatilityChoices)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        if spec.is_shared(analysis):
            titles = {name: MODELS[name].title for name in spec.FORECAST_MODELS}
            controls.select("model", "Model", titles, width=210, help=MODELS_HELP)
        controls.number("level", "Level (%)", 50.0, 99.999, factor=100, step=0.1, width=100)
        help = "How many observations ahead the losses are summed, by simulation."
        controls.number("horizon", "Horizon", 2, LONGEST_HORIZON, width=100, help=help)
        position_popover(analysis)
        with popover("More"):
            more_settings(analysis, controls)
    shared.offer_to_share(analysis)


def more_settings(analysis: Analysis, controls: Controls) -> None:
    if spec.is_shared(analysis):
        shared.window_control(analysis)
        shared.fitting_controls(analysis)
    st.toggle(
        "AR(1) mean",
        help="Let the mean follow the last observation. It starts on where the data call for it.",
        **bound(
            f"volatility.autoregressive.{analysis.id}",
            spec.is_autoregressive(analysis),
            lambda chosen: analysis.choose(spec.VolatilityChoices, autoregressive=chosen),
        ),
    )
    if spec.forecast_model(analysis) == "garch_evt":
        controls.toggle("asymmetric", "Asymmetry (GJR)", help="Let a loss move volatility more than a gain.")
        controls.segments("innovations", "Innovations", INNOVATIONS, help=INNOVATIONS_HELP)
    controls.number("seed", "Seed of the horizon's paths", 0)


def risk(analysis: Analysis) -> None:
    display.show_chart(details.risk_chart(analysis) or details.volatility_chart(analysis))
    display.show_table(details.risk_table(analysis))


def model(analysis: Analysis) -> None:
    display.show_chart(details.volatility_chart(analysis))
    with st.spinner("Working out the errors"):
        tables = details.model_tables(analysis)
    for table in tables:
        display.show_table(table)


def threshold(analysis: Analysis) -> None:
    caption = "A residual is a loss less its mean, in standard deviations (SD) of its own volatility."
    if spec.forecast_model(analysis) == "ensemble":
        caption += " These are threshold GARCH's."
    if spec.is_shared(analysis):
        caption += " The share above your threshold is used in every fit and in the backtest."
    st.caption(caption)
    threshold_picker(spec.residual_tail(analysis), declustering=False)


def tests(analysis: Analysis) -> None:
    which = Controls(analysis, spec.VolatilityChoices).segments(
        "tested", "Test", TESTED, label_visibility="collapsed"
    )
    with st.spinner("Testing the series"):
        finding = series_checks.checks_finding(analysis, which)
    display.show_finding(finding)
    display.show_table(series_checks.checks_table(analysis, which))
    display.show_charts(series_checks.correlogram_charts(analysis, which))


show_page("volatility", draw)
