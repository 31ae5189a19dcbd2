from functools import partial

import streamlit as st

from tailscope.errors import AmbiguityError, InputError
from tailscope_dashboard.catalogue import PAGES
from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.model.source import Source
from tailscope_dashboard.topics.portfolio import findings
from tailscope_dashboard.topics.portfolio import widgets as holdings
from tailscope_dashboard.topics.portfolio.choices import (
    Portfolio,
    PortfolioChoices,
    prices_of,
    shown_holdings,
)
from tailscope_dashboard.ui import display
from tailscope_dashboard.ui.controls import Controls
from tailscope_dashboard.ui.frame import show_page
from tailscope_dashboard.ui.position import position_popover
from tailscope_dashboard.ui.visitor import workspace


def draw(analysis: Analysis) -> None:
    if pending := workspace().pending:
        st.warning(display.plain(f"{pending.source.name} was not read, and waits on the Data page."))
        st.page_link(PAGES["data"].script, label="See why", icon=":material/table:")
    try:
        prices_of(analysis.source)
    except AmbiguityError as error:
        ask(error, analysis.source)
        return
    except InputError:
        holdings.price_uploader()
        raise

    answer = st.container()
    editor, picture = st.columns([1, 1.9], gap="large")
    with editor, st.container(gap="xsmall"):
        holdings.holdings_editor(analysis)
    try:
        portfolio = Portfolio(analysis, analysis.source.book_of(shown_holdings(analysis)))
    except InputError as error:
        with answer:
            refuse(error, analysis)
        return
    with answer:
        show_answer(portfolio)
    with picture:
        display.show_chart(findings.contribution_chart(portfolio))
        settings(portfolio)
    tabs = {
        "Contributions": contributions,
        "Tail dependence": dependence,
        "Worst days and spells": worst,
        "Dates dropped": dropped,
    }
    display.show_tabs("portfolio", {name: partial(tab, portfolio) for name, tab in tabs.items()})


def ask(error: AmbiguityError, source: Source) -> None:
    st.warning(display.plain(error.question), icon=":material/help:")
    with st.container(horizontal=True):
        for label, options in error.answers.items():
            st.button(label, on_click=workspace().read, args=(source.with_options(**options),))


def refuse(error: InputError, analysis: Analysis) -> None:
    st.warning(display.plain(getattr(error, "question", error)), icon=":material/error:")
    with st.container(horizontal=True, vertical_alignment="center"):
        holdings.cure_buttons(analysis, error)
        st.caption("Until then, the other pages keep the series that they had.")


def show_answer(portfolio: Portfolio) -> None:
    analysis = portfolio.analysis
    if shown_holdings(analysis) != analysis.source.holdings:
        with st.container(horizontal=True, vertical_alignment="center", border=True):
            st.markdown("This is a preview. Enter your own holdings below, or:")
            st.button(
                "Use this portfolio on every page",
                type="primary",
                on_click=holdings.hold,
                args=(analysis, shown_holdings(analysis)),
            )
    display.show_finding(findings.portfolio_finding(portfolio))
    if culprits := portfolio.book.shared.short_histories:
        holdings.leave_out_button(analysis, list(culprits))


def settings(portfolio: Portfolio) -> None:
    analysis = portfolio.analysis
    with st.container(horizontal=True, vertical_alignment="bottom"):
        controls = Controls(analysis, PortfolioChoices)
        controls.number("level", "Level (%)", 50.0, 99.99, factor=100, step=0.5, width=120)
        if analysis.source.holdings:
            position_popover(analysis)
        with st.popover("Other prices", icon=":material/upload:"), st.container(width=380):
            holdings.price_uploader()
            if analysis.source.holdings:
                help = "The other pages go back to the file's own series, as chosen on the Data page."
                st.button(
                    "Stop using the portfolio", on_click=holdings.hold, args=(analysis, None), help=help
                )
        if analysis.source.holdings:
            st.page_link(PAGES["volatility"].script, label="Next: forecast", icon=":material/arrow_forward:")


def contributions(portfolio: Portfolio) -> None:
    display.show_table(findings.contribution_table(portfolio))


def dependence(portfolio: Portfolio) -> None:
    help = "χ(q): the chance that one holding's loss passes its q quantile, given that the other's does."
    Controls(portfolio.analysis, PortfolioChoices).number(
        "dependence_level", "Extreme beyond (%)", 50.0, 99.9, factor=100, step=1.0, width=170, help=help
    )
    chart = findings.dependence_chart(portfolio)
    picture, pairs = st.columns([1.9, 1], gap="large")
    with picture:
        display.show_chart(chart)
    with pairs:
        display.show_table(findings.pair_table(portfolio))


def worst(portfolio: Portfolio) -> None:
    display.show_chart(findings.drawdown_chart(portfolio))
    display.show_table(findings.worst_days_table(portfolio))
    label = f"Length of a spell ({portfolio.noun}s)"
    Controls(portfolio.analysis, PortfolioChoices).number("spell", label, 2, 2500, width=190)
    display.show_table(findings.worst_spells_table(portfolio))


def dropped(portfolio: Portfolio) -> None:
    st.markdown(display.plain(findings.dropped_sentence(portfolio)))
    if portfolio.book.shared.n_dropped:
        display.show_table(findings.dropped_table(portfolio))
    for note in portfolio.analysis.source.prices.notes:
        st.caption(display.plain(note))


show_page("portfolio", draw)
