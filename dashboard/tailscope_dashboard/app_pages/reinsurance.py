import math
from functools import partial
from typing import Any

import streamlit as st

from tailscope.pricing.layers import LayerPrice
from tailscope_dashboard.analysis import reinsurance as layers
from tailscope_dashboard.analysis.record import Analysis
from tailscope_dashboard.analysis.reinsurance import Book, LayerChoices
from tailscope_dashboard.analysis.tail import TailChoices
from tailscope_dashboard.charts.premium import priced_unit
from tailscope_dashboard.components import display
from tailscope_dashboard.components.controls import Controls, bound
from tailscope_dashboard.components.long_run import run_panel
from tailscope_dashboard.components.page import show_page
from tailscope_dashboard.components.premium_board import policy_limit, round_step
from tailscope_dashboard.findings import reinsurance as findings
from tailscope_dashboard.findings.annual_loss import annual_section, uncertainty_section
from tailscope_dashboard.findings.parts import Section

HELP = {
    "retention": "The part of each loss that is kept before the layer pays.",
    "limit": "The most that the layer pays on one loss.",
}


def draw(analysis: Analysis) -> None:
    left, answer = st.columns([1, 2.5], gap="medium")
    with left:
        estimate = settings(analysis)
    with answer:
        if estimate in layers.RUNS:
            run_panel(layers.RUNS[estimate], analysis, "Sample the posterior", unasked=True)
    if estimate == "groups" and (names := layers.group_names(analysis)):
        with left:
            help = "The Groups page sets how the data are grouped."
            Controls(analysis, LayerChoices).select("group", "Group", names, help=help)
    book = layers.book_of(analysis)
    price = layers.price_of(analysis, book)
    with answer:
        headline(analysis, book, price)
    tabs = {"Annual loss": annual, "Parameter uncertainty": uncertainty, "History": history}
    tabs |= {"All groups": groups} if book.group else {}
    display.show_tabs(
        "reinsurance", {name: partial(tab, analysis, book, price) for name, tab in tabs.items()}
    )


def settings(analysis: Analysis) -> str:
    controls, units = Controls(analysis, LayerChoices), analysis.units
    (retention, limit), stops = layers.layer_of(analysis), layers.round_amounts(analysis)
    with st.container(gap="xxsmall"):
        amount_slider(analysis, "retention", retention, [0.0, *stops])
        amount_slider(analysis, "limit", limit, [*stops, math.inf])
    with st.container(horizontal=True):
        exact: dict[str, Any] = {
            "factor": units.factor,
            "step": round_step(units.factor * stops[0], 1),
            "format": "%.12g",
            "width": 135,
        }
        controls.number("retention", "Exact retention", 0.0, value=retention, **exact)
        controls.number(
            "limit",
            "Exact limit",
            0.0,
            value=limit if limit < math.inf else None,
            placeholder="none",
            **exact,
        )
        controls.number("loading", "Loading (%)", 0.0, factor=100, step=5.0, width=135)
        Controls(analysis, TailChoices).number(
            "observations_per_year",
            f"{priced_unit(units).capitalize()}s a year",
            0.01,
            value=layers.claims_per_year(analysis),
            format="%.7g",
            step=1.0,
            width=135,
        )
        policy_limit(analysis)
    return controls.segments("estimate", "Tail from", layers.ESTIMATES)


def amount_slider(analysis: Analysis, name: str, value: float, stops: list[float]) -> None:
    units, offered = analysis.units, sorted({*stops, value})
    key = f"layer.{name}.{analysis.id}.{hash(tuple(offered))}"
    st.select_slider(
        display.plain(units.label(name.capitalize())),
        offered,
        format_func=lambda x: findings.typed_amount(x, units) if x < math.inf else "Unlimited",
        help=HELP[name],
        **bound(key, value, lambda moved: analysis.choose(LayerChoices, **{name: moved})),
    )


def headline(analysis: Analysis, book: Book, price: LayerPrice) -> None:
    display.show_finding(findings.layer_finding(analysis, book, price))
    if price.premium == math.inf:
        st.button(
            "Give the layer a limit",
            on_click=lambda: analysis.choose(LayerChoices, limit=None),
            type="primary",
        )
    else:
        display.show_chart(findings.retention_chart(analysis, book, price))


def annual(analysis: Analysis, book: Book, price: LayerPrice) -> None:
    controls, units, answer = Controls(analysis, LayerChoices), analysis.units, st.container()
    with st.spinner("Simulating"):
        section = annual_section(analysis, price)
    with answer:
        display.show_finding(section.finding)
    with st.container(horizontal=True):
        point = layers.stop_loss_of(analysis, layers.annual_losses(analysis, price))
        label = display.plain(units.label("Stop-loss point"))
        controls.number("stop_loss", label, 0.0, value=point, factor=units.factor, format="%.10g", width=220)
        controls.select(
            "years", "Simulated years", {years: f"{years:,}" for years in layers.YEARS}, width=150
        )
        controls.number("seed", "Seed", 0, width=70)
    chart_beside_table(section)


def uncertainty(analysis: Analysis, book: Book, price: LayerPrice) -> None:
    with st.spinner("Simulating"):
        section = uncertainty_section(analysis, price)
    display.show_section(section)


def chart_beside_table(section: Section) -> None:
    chart, table = st.columns(2, gap="medium")
    with chart:
        display.show_chart(section.charts[0])
    with table:
        display.show_table(section.tables[0])


def history(analysis: Analysis, book: Book, price: LayerPrice) -> None:
    display.show_chart(findings.history_chart(analysis, book, price))


def groups(analysis: Analysis, book: Book, price: LayerPrice) -> None:
    display.show_table(findings.group_table(analysis))


show_page("Reinsurance", draw, example="danish", topic="reinsurance")
