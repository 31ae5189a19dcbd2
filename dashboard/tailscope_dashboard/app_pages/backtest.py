from collections.abc import Callable
from functools import partial

import streamlit as st

from tailscope.backtest.models import MODELS
from tailscope_dashboard.analysis import backtest as runs
from tailscope_dashboard.analysis import timeline as time
from tailscope_dashboard.analysis.backtest import TITLES, Contest
from tailscope_dashboard.analysis.numerals import percent
from tailscope_dashboard.analysis.record import Analysis
from tailscope_dashboard.components import display
from tailscope_dashboard.components.controls import Controls, bound, popover
from tailscope_dashboard.components.long_run import run_panel
from tailscope_dashboard.components.page import show_page
from tailscope_dashboard.findings import backtest as findings
from tailscope_dashboard.findings import backtest_tables as tables

MODELS_HELP = """
- **Normal**, **Historical** and **GPD** take the window's losses as they are, with no volatility.
- **GARCH-normal** and **GARCH-t** follow the volatility, and assume that distribution around it.
- **Filtered historical** reads the quantile from the GARCH residuals; **GARCH-EVT** fits a GPD to them.
- **Point process** lets the tail follow the last 21 observations' volatility.
- **Regime GARCH-EVT** switches between a calm and a stressed GARCH, each with its own GPD. It is the slowest.
"""
SIGNS = {1: "A loss (2.5)", -1: "A return (−2.5)"}
FACTORS = {
    1.0: "As the data",
    0.01: "Percent; the data are fractions",
    100.0: "Fractions; the data are percent",
    0.0001: "Basis points; the data are fractions",
}
LAGS = {0: "Its own row", 1: "The next row"}


def draw(analysis: Analysis) -> None:
    time.timeline(analysis)  # refuses data that are not one path in time
    answer = st.container()
    settings(analysis)
    with answer, display.problems_shown():
        if runs.chosen_models(analysis):
            run_panel(runs.RUN, analysis, "Run the backtest", unasked=True)
        with st.spinner("Testing the forecasts"):
            contest = runs.contest(analysis, runs.shown_level(analysis))
        if contest:
            display.show_finding(findings.backtest_finding(analysis, contest))
    views = {
        "Forecasts": forecasts,
        "Verdicts and ranking": verdicts,
        "Tests": tests,
        "What drives breaches?": drivers,
    }
    tabs = {name: partial(with_contest, analysis, view) for name, view in views.items()}
    display.show_tabs("backtest", {**tabs, "Your own VaR": partial(own_var, analysis)})


def settings(analysis: Analysis) -> None:
    controls = Controls(analysis, runs.BacktestChoices)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        controls.several("models", "Models", {name: TITLES[name] for name in MODELS}, help=MODELS_HELP)
        controls.several(
            "levels", "Levels", {q: percent(q) for q in runs.LEVELS}, placeholder="99%", width=250
        )
        help = "How many earlier observations each fit uses."
        controls.number("window", "Window", 20, value=runs.window_of(analysis), step=50, width=90, help=help)
        help = "Forecasts between refits. Volatility is updated at every step regardless."
        controls.number(
            "refit_every", "Refit every", 1, value=runs.refit_interval(analysis), width=105, help=help
        )
        with popover("More", icon="tune"):
            controls.toggle("growing", "Growing window", help="Keep all earlier observations in each fit.")
            help = "The share of each window that a GPD or the point process is fitted to."
            controls.number("tail_share", "Tail share (%)", 0.5, 50.0, factor=100, step=1.0, help=help)


def with_contest(analysis: Analysis, view: Callable[[Analysis, Contest], None]) -> None:
    """The choice of level and model, which these tabs share, and then the tab itself."""
    contest = runs.contest(analysis, runs.shown_level(analysis))
    if contest is None:
        st.caption("Choose models and run the backtest, or test a column under Your own VaR.")
        return
    controls = Controls(analysis, runs.BacktestChoices)
    levels = runs.chosen_levels(analysis) if runs.has_run(analysis) else [contest.level]
    with st.container(horizontal=True, vertical_alignment="center"):
        quiet = {"label_visibility": "collapsed"}
        controls.segments("level", "Level shown", {q: percent(q) for q in levels}, contest.level, **quiet)
        if view is not verdicts:
            names = {name: f"Breaches of {TITLES[name]}" for name in contest.evaluations}
            controls.select(
                "model", "Model shown", names, findings.marked_model(analysis, contest), width=290, **quiet
            )
        if view is drivers:
            titles = {key: f"Against: {title}" for key, title in time.covariate_titles(analysis).items()}
            controls.select("covariate", "Covariate", titles, width=290, **quiet)
        st.space("stretch")
        display.download_table(tables.forecast_table(analysis), "Forecasts")
        display.download_table(tables.results_table(analysis), "Results")
    view(analysis, contest)


def forecasts(analysis: Analysis, contest: Contest) -> None:
    for chart in findings.main_charts(analysis, contest):
        display.show_chart(chart)


def verdicts(analysis: Analysis, contest: Contest) -> None:
    display.show_table(tables.ranking_table(analysis, contest))
    display.show_table(tables.verdict_table(analysis))


def tests(analysis: Analysis, contest: Contest) -> None:
    model = findings.marked_model(analysis, contest)
    title = f"Tests of {TITLES[model]} at {percent(contest.level)}"
    display.show_table(tables.tests_table(contest.evaluations[model], title))


def drivers(analysis: Analysis, contest: Contest) -> None:
    with st.spinner("Fitting the regression"):
        section = findings.regression_section(analysis, contest)
    display.show_section(section)


def own_var(analysis: Analysis) -> None:
    columns = time.numeric_columns(analysis)
    if not columns:
        st.caption(
            "Put your VaR in a column beside the losses, or join it as a second file on the Data page."
        )
        return
    controls, own = Controls(analysis, runs.OwnVarChoices), runs.own_var(analysis)
    offered = {"": "None"} | {name: name for name in columns}

    def choose_column(name: str) -> None:
        """What was said of another column's sign and units does not carry over."""
        analysis.choose(runs.OwnVarChoices, column=name or None, sign=None, factor=None)

    with st.container(horizontal=True, vertical_alignment="bottom"):
        binding = bound(f"own_var.column.{analysis.id}", own.column if own else "", choose_column)
        st.selectbox("VaR column", offered, format_func=offered.__getitem__, width=220, **binding)
        if own is None:
            st.caption(
                "Choose the column that holds your own VaR forecasts. It joins the models in every test."
            )
            return
        controls.number("level", "Its level (%)", 50.0, 99.999, factor=100, step=0.1, width=110)
        controls.select("es_column", "ES column, if any", offered, width=220)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        controls.segments("sign", "Written as", SIGNS, own.sign, help="Guessed from the column's sign.")
        help = "Guessed from the column's size. Returns made from prices are fractions."
        controls.select("factor", "Units", FACTORS, own.factor, width=290, help=help)
        help = "Choose the next row if each VaR was computed at its own row's close, having seen that loss."
        controls.segments("lag", "A VaR applies to", LAGS, help=help)
    display.show_finding(findings.own_finding(analysis, own))
    display.show_table(tables.tests_table(runs.own_evaluation(analysis, own), "Tests of your VaR"))


show_page("Backtest", draw, example="sp500", topic="backtest", threshold=False)
