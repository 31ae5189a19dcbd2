from collections.abc import Callable
from functools import partial

import streamlit as st

from tailscope.backtest.models import MODELS
from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.model.numerals import percent
from tailscope_dashboard.topics.market import specification as spec
from tailscope_dashboard.topics.market import timeline as time
from tailscope_dashboard.topics.market import widgets as shared
from tailscope_dashboard.topics.market.backtest import choices as runs
from tailscope_dashboard.topics.market.backtest import findings, tables, validation
from tailscope_dashboard.topics.market.backtest.choices import TITLES, Contest
from tailscope_dashboard.topics.market.backtest.validation import regression_section
from tailscope_dashboard.ui import display
from tailscope_dashboard.ui.controls import Controls, bound, popover
from tailscope_dashboard.ui.frame import show_page
from tailscope_dashboard.ui.long_run import run_panel

MODELS_HELP = """
- **Normal**, **Historical** and **GPD** take the window's losses as they are, with no volatility.
- **GARCH-normal** and **GARCH-t** follow the volatility, and assume that distribution around it.
- **Filtered historical** reads the quantile from the GARCH residuals; **GARCH-EVT** fits a GPD to them.
- **EWMA**, **GJR** and **Threshold GARCH** do so with other volatilities. The **Ensemble** is their mean.
- **Point process**, scaled by volatility or **linear**, has the covariates chosen on its page.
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
            shared.show_answer(findings.backtest_finding(analysis, contest))
        if runs.is_outdated(analysis):
            st.button("Run the backtest again", on_click=runs.RUN.start, args=(analysis,), type="primary")
    views = {
        "Forecasts": forecasts,
        "Validation": validate,
        "Verdicts and ranking": verdicts,
        "Tests": tests,
        "What drives breaches?": drivers,
    }
    tabs = {name: partial(with_contest, analysis, view) for name, view in views.items()}
    display.show_tabs("backtest", {**tabs, "Your own VaR": partial(own_var, analysis)})


def settings(analysis: Analysis) -> None:
    controls = Controls(analysis, spec.BacktestChoices)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        titles = {name: TITLES[name] for name in MODELS}
        controls.several("models", "Models", titles, runs.chosen_models(analysis), help=MODELS_HELP)
        shared.window_control(analysis, width=90)
        help = "Forecasts between refits. Volatility is updated at every step regardless."
        interval = spec.refit_interval(analysis)
        controls.number("refit_every", "Refit every", 1, value=interval, width=105, help=help)
        with popover("More", icon="tune"):
            help = "The level of the Volatility page is always tested too."
            levels = {level: percent(level) for level in runs.LEVELS}
            controls.several("levels", "Levels", levels, placeholder="99%", help=help, width=300)
            shared.fitting_controls(analysis)
    shared.offer_to_share(analysis)


def with_contest(analysis: Analysis, view: Callable[[Analysis, Contest], None]) -> None:
    """The choice of level and model, which these tabs share, and then the tab itself."""
    contest = runs.contest(analysis, runs.shown_level(analysis))
    if contest is None:
        st.caption("Choose models and run the backtest, or test a column under Your own VaR.")
        return
    controls = Controls(analysis, spec.BacktestChoices)
    levels = runs.chosen_levels(analysis) if runs.has_run(analysis) else [contest.level]
    with st.container(horizontal=True, vertical_alignment="center"):
        quiet = {"label_visibility": "collapsed"}
        controls.segments("level", "Level shown", {q: percent(q) for q in levels}, contest.level, **quiet)
        if view is not verdicts:
            names = {name: f"Show: {TITLES[name]}" for name in contest.evaluations}
            controls.select(
                "model", "Model shown", names, runs.shown_model(analysis, contest), width=290, **quiet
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


def validate(analysis: Analysis, contest: Contest) -> None:
    model = runs.shown_model(analysis, contest)
    if chart := validation.traffic_light_chart(analysis, contest, model):
        display.show_chart(chart)
    left, right = st.columns(2, gap="medium")
    with left:
        display.show_table(validation.worst_breach_table(analysis, contest, model))
    with right:
        display.show_table(validation.year_table(analysis, contest, model))
    with st.spinner("Testing the ranking"):
        confidence = validation.possibly_best(analysis, contest)
    if confidence is not None:
        st.markdown(
            f"**Is the ranking significant?** {display.plain(validation.ranking_sentence(confidence))}"
        )


def verdicts(analysis: Analysis, contest: Contest) -> None:
    with st.spinner("Testing the ranking"):
        ranking = tables.ranking_table(analysis, contest)
    display.show_table(ranking)
    display.show_table(tables.verdict_table(analysis))


def tests(analysis: Analysis, contest: Contest) -> None:
    model = runs.shown_model(analysis, contest)
    title = f"Tests of {TITLES[model]} at {percent(contest.level)}"
    display.show_table(tables.tests_table(contest.evaluations[model], title))


def drivers(analysis: Analysis, contest: Contest) -> None:
    with st.spinner("Fitting the regression"):
        section = regression_section(analysis, contest)
    display.show_section(section)


def own_var(analysis: Analysis) -> None:
    columns = time.numeric_columns(analysis)
    if not columns:
        st.caption(
            "Put your VaR in a column beside the losses, or join it as a second file on the Data page."
        )
        return
    controls = Controls(analysis, runs.OwnVarChoices)
    own = runs.own_var(analysis)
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


show_page("backtest", draw)
