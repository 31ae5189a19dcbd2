"""The ways in: guided routes, with a line of advice on each page, and the visitor's recent analyses."""

from dataclasses import dataclass
from datetime import datetime

import streamlit as st

from tailscope_dashboard.catalogue import PAGES
from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.model.presenting import ReportChoices
from tailscope_dashboard.model.source import example_source
from tailscope_dashboard.ui.display import plain
from tailscope_dashboard.ui.visitor import token, workspace
from tailscope_dashboard.visitors.autosave import AUTOSAVE, Autosave
from tailscope_dashboard.visitors.shelf import KEPT_DAYS, Entry

_IN_VIEW = 3


@dataclass(frozen=True)
class Route:
    title: str
    question: str
    example: str
    steps: dict[str, str]  # advice by page

    def analysis(self) -> Analysis:
        """Of its example, with its question and its pages in the report."""
        analysis = Analysis.of(example_source(self.example))
        topics = tuple(step for step in self.steps if step in PAGES[step].topics)
        analysis.choose(ReportChoices, title=self.question, added=topics)
        return analysis


ROUTES = {
    "market": Route(
        "Market risk",
        "How much could the S&P 500 lose tomorrow, and would the model have held in 2008?",
        "sp500",
        {
            "threshold": "Drag the orange line, and watch how little the 99% VaR moves.",
            "volatility": "Large losses come in spells, so tomorrow's VaR follows today's volatility.",
            "backtest": "Each forecast uses only earlier days. See where the breaches fell, and by how much.",
            "summary": "This page is for presenting. Save and report keeps the work.",
        },
    ),
    "insurance": Route(
        "Insurance pricing",
        "What should large Danish fire claims cost, and what if the tail is heavier?",
        "danish",
        {
            "threshold": "The headline averages the shaded thresholds. Drag the line to try your own.",
            "fit": "Read VaR and ES with their ranges, then ask how rare the largest claim was.",
            "premium": "Move the shape slider to see what a heavier tail would cost.",
            "reinsurance": "Move the retention and the limit, and compare the price with the burning cost.",
            "summary": "This page is for presenting. Save and report keeps the work.",
        },
    ),
    "floods": Route(
        "Floods",
        "How high is the River Fulda's 100-year flood, and how sure can ten years of data be?",
        "river",
        {
            "data": "Floods last for days, so the high flows come in bunches.",
            "threshold": "The estimate counts each flood once. Drag the line to try a threshold of your own.",
            "fit": "Read the 100-year level and its range, then compare it under Block maxima.",
            "summary": "This page is for presenting. Save and report keeps the work.",
        },
    ),
}


def start_route(name: str) -> None:
    route = ROUTES[name]
    workspace().open(route.analysis())
    workspace().route = name
    st.switch_page(PAGES[next(iter(route.steps))].script)


def route_bar(page: str) -> None:
    """The present step's advice and a link to the next, while a route is being followed."""
    here = workspace()
    route = ROUTES.get(here.route or "")
    if route is None or page not in route.steps:
        return
    pages = list(route.steps)
    step = pages.index(page) + 1
    with st.container(key="route_bar", horizontal=True, vertical_alignment="center"):
        st.markdown(f"**{route.title}, step {step} of {len(pages)}.** {route.steps[page]}", width="stretch")
        if step < len(pages):
            st.page_link(
                PAGES[pages[step]].script,
                label=f"Next: {PAGES[pages[step]].title}",
                icon=":material/arrow_forward:",
            )
        st.button("End the route", type="tertiary", on_click=setattr, args=(here, "route", None))


def recent_analyses() -> None:
    entries = AUTOSAVE.shelf.entries(token()) if AUTOSAVE else []
    if not (AUTOSAVE and entries):
        return
    help = f"Saved as you work, for this browser only, and kept for {KEPT_DAYS} days."
    st.subheader("Your recent analyses", anchor=False, help=help)
    with st.container(gap="xxsmall"):
        for entry in entries[:_IN_VIEW]:
            _row(AUTOSAVE, entry)
        if entries[_IN_VIEW:]:
            with st.expander("Earlier ones", width=600):
                for entry in entries[_IN_VIEW:]:
                    _row(AUTOSAVE, entry)


def _row(autosave: Autosave, entry: Entry) -> None:
    here = workspace()
    with st.container(horizontal=True, vertical_alignment="center"):
        if st.button(
            plain(entry.title), f"recent.{entry.lineage}", type="tertiary", icon=":material/history:"
        ):
            with st.spinner("Opening"):
                autosave.reopen(here, entry)
            if here.chosen and here.chosen.lineage == entry.lineage:
                st.switch_page(PAGES["summary"].script)
            st.rerun()  # to show why not
        st.caption(f"{datetime.fromtimestamp(entry.saved_at):%d %b, %H:%M}", width="content")
        st.button(
            "Forget",
            f"forget.{entry.lineage}",
            type="tertiary",
            icon=":material/delete:",
            on_click=autosave.forget,
            args=(token(), here, entry.lineage),
        )
