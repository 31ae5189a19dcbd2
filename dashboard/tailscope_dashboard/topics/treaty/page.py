import math
from functools import partial

import streamlit as st

from tailscope.errors import InputError
from tailscope.treaty.pricing import MOST_RATE_CV
from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.model.findings import Chart, Preview, Table
from tailscope_dashboard.model.numerals import count, percent
from tailscope_dashboard.model.units import priced_unit
from tailscope_dashboard.topics.claims.choices import claims_note, claims_of
from tailscope_dashboard.topics.tail.choices import TailChoices, threshold_note
from tailscope_dashboard.topics.treaty import choices as terms
from tailscope_dashboard.topics.treaty import findings
from tailscope_dashboard.topics.treaty import pricing as layers
from tailscope_dashboard.topics.treaty.annual_loss import annual_section, capital_section, uncertainty_section
from tailscope_dashboard.topics.treaty.charts import layer_outlines
from tailscope_dashboard.topics.treaty.choices import LayerChoices
from tailscope_dashboard.topics.treaty.headline import headline, treaty_warnings, what_if_for
from tailscope_dashboard.topics.treaty.pricing import Treaty
from tailscope_dashboard.topics.treaty.widgets import AmountSlider, LayerControls
from tailscope_dashboard.topics.treaty.words import treaty_assumptions, treaty_method
from tailscope_dashboard.ui import display, live
from tailscope_dashboard.ui.controls import Controls
from tailscope_dashboard.ui.frame import show_page
from tailscope_dashboard.ui.long_run import run_panel


def draw(analysis: Analysis) -> None:
    left, right = st.columns([1, 2.5], gap="medium")
    with left:
        sliders, estimate = settings(analysis)
    with right:
        if estimate in layers.RUNS:
            run_panel(layers.RUNS[estimate], analysis, "Sample the posterior", unasked=True)
    if estimate == "groups" and (names := layers.group_names(analysis)):
        with left:
            help = "The Groups page sets how the data are grouped."
            Controls(analysis, LayerChoices).select("group", "Group", names, help=help)
    book = layers.book_of(analysis)
    with right:
        try:
            treaty = layers.treaty_of(analysis, book)
        except InputError as error:  # the cure is in the controls beside it
            st.warning(display.plain(error), icon=":material/error:")
            offer_to_stack(analysis)
            return
        answer(analysis, treaty, sliders)
    if len(treaty.prices) > 1:
        display.show_table(findings.layer_table(analysis, treaty))
    tabs = {
        "Annual loss": annual,
        "Capital saved": capital,
        "Parameter uncertainty": uncertainty,
        "History": history,
    }
    if treaty.book.group:
        tabs["All groups"] = groups
    display.show_tabs("reinsurance", {name: partial(tab, analysis, treaty) for name, tab in tabs.items()})


def settings(analysis: Analysis) -> tuple[dict[str, AmountSlider], str]:
    controls = LayerControls.chosen(analysis)
    sliders = controls.sliders()
    with st.container(horizontal=True):
        controls.exact_amounts()
        yearly_count(analysis)
    if layers.overrides_exposure(analysis):
        forget = partial(analysis.choose, TailChoices, observations_per_year=None)
        st.button("Take the number from the exposure", on_click=forget)
    controls.further_terms()
    return sliders, Controls(analysis, LayerChoices).segments("estimate", "Tail from", layers.ESTIMATES)


def yearly_count(analysis: Analysis) -> None:
    per_year = layers.claims_per_year(analysis)
    complete = claims_of(analysis).complete_share or 1.0
    Controls(analysis, TailChoices).number(
        "observations_per_year",
        f"{priced_unit(analysis.units).capitalize()}s a year",
        0.01,
        value=per_year,
        factor=complete,
        format="%.0f" if per_year * complete >= 1000 else "%.4g",
        help="Above the highest indexed reporting threshold." if complete < 1 else None,
        step=1.0,
        width=135,
    )


def offer_to_stack(analysis: Analysis) -> None:
    now = terms.layers_of(analysis)
    if terms.overlap(now) and all(layer.limit < math.inf for layer in now[:-1]):
        st.button(
            "Stack the layers", on_click=terms.set_layers, args=(analysis, terms.stacked(now)), type="primary"
        )


def answer(analysis: Analysis, treaty: Treaty, sliders: dict[str, AmountSlider]) -> None:
    units = analysis.units
    position = terms.edited_layer(analysis)
    what_if = what_if_for(analysis, treaty)
    largest = findings.largest_claims(analysis, treaty)
    shown = headline(treaty, units, what_if)

    def preview(stops: dict[str, float]) -> Preview:
        amounts = {name: sliders[name].stops[round(stop)] for name, stop in stops.items()}
        changed = treaty.with_terms(terms.moved(treaty.terms, position, **amounts))
        outlines = layer_outlines([price.layer for price in changed.prices], largest, units.factor)
        return Preview(headline(changed, units, what_if), {findings.TOWER: outlines})

    with live.live_part("layers", "answer"):
        display.show_finding(shown)
    live.follow(analysis, "layers", shown, preview, {name: slider.input for name, slider in sliders.items()})
    warnings = st.container()
    if treaty.total("premium") == math.inf:
        st.button("Give the layer a limit", on_click=terms.limit_layers, args=(analysis,), type="primary")
    else:
        display.show_charts(
            [
                findings.tower_chart(analysis, treaty),
                findings.retention_chart(analysis, treaty.prices[position]),
            ]
        )
    assumed = " ".join([*treaty_assumptions(analysis, treaty), treaty_method(treaty, units)])
    st.caption(f"**Assumptions.** {display.plain(assumed)}")
    with warnings:
        display.show_warnings(treaty_warnings(analysis, treaty))


def annual(analysis: Analysis, treaty: Treaty) -> None:
    controls = Controls(analysis, LayerChoices)
    choices = analysis.chosen(LayerChoices)
    units = analysis.units
    with st.spinner("Working out the year"):
        section = annual_section(analysis, treaty)
    display.show_finding(section.finding)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        point = layers.year_figures(analysis, treaty.programme).stop_loss
        label = display.plain(units.label("Stop-loss point"))
        controls.number("stop_loss", label, 0.0, value=point, factor=units.factor, format="%.10g", width=220)
        if not treaty.model.counts.fixed:
            controls.number(
                "rate_cv",
                "Yearly rate varies by (%)",
                0.0,
                100 * MOST_RATE_CV,
                factor=100,
                step=5.0,
                placeholder=f"estimated: {percent(treaty.model.counts.cv, 2)}",
                help="The coefficient of variation of the claim rate between years. Blank is the estimate, "
                "which is 0 unless the whole years vary more than chance allows.",
                width=220,
            )
        if not choices.exact_year:
            st.button(
                "Use the exact figures", on_click=lambda: analysis.choose(LayerChoices, exact_year=True)
            )
    chart_beside_table(section.charts[0], section.tables[0])


def capital(analysis: Analysis, treaty: Treaty) -> None:
    with st.spinner("Working out the year"):
        section = capital_section(analysis, treaty)
    display.show_sentence(section.finding.sentence)
    display.show_table(section.tables[0])


def uncertainty(analysis: Analysis, treaty: Treaty) -> None:
    controls = Controls(analysis, LayerChoices)
    with st.spinner("Simulating"):
        section = uncertainty_section(analysis, treaty)
    display.show_finding(section.finding)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        controls.select(
            "years", "Simulated years", {years: count(years) for years in layers.YEARS}, width=150
        )
        controls.number("seed", "Seed", 0, width=70)
        if analysis.chosen(LayerChoices).estimate == "fit":
            help = "Off, the range takes the present threshold as certain."
            controls.toggle("threshold_uncertainty", "Include the choice of threshold", help=help)
    chart_beside_table(section.charts[0], section.tables[0])


def history(analysis: Analysis, treaty: Treaty) -> None:
    chart_beside_table(*findings.history_section(analysis, treaty))


def groups(analysis: Analysis, treaty: Treaty) -> None:
    display.show_table(findings.group_table(analysis))


def chart_beside_table(chart: Chart, table: Table) -> None:
    left, right = st.columns(2, gap="medium")
    with left:
        display.show_chart(chart)
    with right:
        display.show_table(table)


show_page("reinsurance", draw, claims_note, threshold_note)
