from collections.abc import Callable
from dataclasses import replace
from functools import partial

import streamlit as st

from tailscope.bayes.priors import SERIES_PRIORS
from tailscope.bayes.single import GpdPosterior
from tailscope.tails.blocks import BLOCKS_PER_YEAR
from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.topics.claims.choices import claims_note
from tailscope_dashboard.topics.sampling.widgets import diagnostics_panel, gpd_settings, sampled
from tailscope_dashboard.topics.tail import fits
from tailscope_dashboard.topics.tail import gev as blocks
from tailscope_dashboard.topics.tail.choices import Tail, TailChoices, tail_of, threshold_note
from tailscope_dashboard.topics.tail.fit import block_maxima as gev_findings
from tailscope_dashboard.topics.tail.fit import findings, plots, tables
from tailscope_dashboard.topics.tail.fit import posterior as bayesian_findings
from tailscope_dashboard.topics.tail.fits import POSTERIOR_RUN, PosteriorChoices
from tailscope_dashboard.topics.tail.risk_figures import is_short, loss_from_shown
from tailscope_dashboard.topics.tail.threshold.widgets import period_control, risk_controls
from tailscope_dashboard.ui import display
from tailscope_dashboard.ui.controls import Controls, bound
from tailscope_dashboard.ui.frame import show_page
from tailscope_dashboard.ui.long_run import run_panel
from tailscope_dashboard.ui.position import position_popover

ESTIMATE_HELP = """
The first needs no threshold. Each of the others is a single fit above one threshold, which the Threshold page
moves.
"""
BACK_HELP = "Give up your own threshold, and lead with the estimate that needs none."
TREND_HELP = "Let the maxima drift by the same amount each year, and give return levels for one year."
INTERVALS = {
    "profile": "Profile likelihood",
    "profile_fixed_rate": "Profile, rate held fixed",
    "bootstrap": "Bootstrap",
    "threshold_bootstrap": "Bootstrap with the threshold",
}
INTERVALS_HELP = """
- **Profile likelihood** counts the uncertainty in the shape, the scale and how often the threshold is passed.
- **Rate held fixed** leaves out the last, as textbooks do. It is too narrow near the threshold.
- **Bootstrap** resamples the observations 1,000 times.
- **With the threshold** also chooses the threshold again by EQD in each of 200 resamples. It centres on
  EQD's choice, which may differ from yours.
"""
BLOCKS = {
    "year": "Calendar years",
    "water_year": "Water years (October to September)",
    "quarter": "Quarters",
    "month": "Months",
    "size": "A fixed number of observations",
    "maxima": "The data are maxima already",
}


def draw(analysis: Analysis) -> None:
    tail = tail_of(analysis)
    answer = st.container()
    interval = None
    with st.container(horizontal=True, vertical_alignment="bottom"):
        estimate_control(tail)
        if fits.gev_leads(tail):
            period_control(tail)
            trend_controls(analysis)
        else:
            interval = None if tail.is_automatic else interval_controls(analysis)
            risk_controls(tail)
            position_popover(analysis)
    with answer:
        show_answer(tail, interval)
    tabs = {
        "Risk figures": risk_figures,
        "Checks": checks,
        "Estimators and intervals": estimators,
        "Block maxima": block_maxima,
        "Bayesian": bayesian,
    }
    if fits.gev_leads(tail):  # the other tabs are about a threshold
        tabs = {"Risk figures": gev_figures, "Block maxima": gev_checks}
    display.show_tabs("fit", {name: partial(tab, analysis) for name, tab in tabs.items()})


def show_answer(tail: Tail, interval: str | None) -> None:
    method = ""
    with st.container(), display.problems_shown():
        if interval == "threshold_bootstrap":
            run_panel(fits.THRESHOLD_BOOTSTRAP, tail.analysis, "Run the threshold bootstrap", unasked=True)
        with st.spinner("Fitting"):
            finding = findings.fit_finding(tail.analysis)
        display.show_finding(replace(finding, method=""))
        method = finding.method
    with st.container(horizontal=True, vertical_alignment="center"):
        st.caption(display.plain(method), width="stretch")
        if not tail.is_automatic:
            st.button("Back to automatic", on_click=fits.back_to_automatic, args=(tail,), help=BACK_HELP)


def estimate_control(tail: Tail) -> None:
    analysis = tail.analysis
    automatic = "GEV of the annual maxima" if fits.default_is_gev(tail) else "Average over thresholds"
    offered = {"auto": automatic, **fits.METHODS}

    def store(method: str) -> None:
        if method == "auto":
            fits.back_to_automatic(tail)
        else:
            fits.use_method(tail, method)

    shown = "auto" if tail.is_automatic else analysis.chosen(fits.FitChoices).method
    binding = bound(f"fit.estimator.{analysis.id}", shown, store)
    st.selectbox(
        "Estimator", offered, format_func=offered.__getitem__, help=ESTIMATE_HELP, width=235, **binding
    )


def interval_controls(analysis: Analysis) -> str:
    controls = Controls(analysis, fits.FitChoices)
    offered = {method: INTERVALS[method] for method in fits.interval_methods(analysis)}
    interval: str = controls.select("interval", "Intervals", offered, help=INTERVALS_HELP, width=215)
    if "bootstrap" in interval:
        controls.number("seed", "Seed", 0, width=70)
    return interval


def trend_controls(analysis: Analysis) -> None:
    """Nothing for maxima without dates."""
    years = blocks.gev_fit(analysis).years
    controls = Controls(analysis, fits.FitChoices)
    if years is not None and controls.toggle("trend", "Allow for a trend", help=TREND_HELP):
        first, last = int(years.min()), int(years.max())
        year = analysis.chosen(fits.FitChoices).year or last
        controls.number("year", "Year", first, last + blocks.FURTHEST_AHEAD, year, width=130)


def risk_figures(analysis: Analysis) -> None:
    tail = tail_of(analysis)
    chart, beside = st.columns([2.2, 1], gap="medium")
    with chart:
        display.show_chart(plots.main_chart(analysis))
    with beside:
        if tail.observations_per_year:
            names = {figure: name for figure, name in tail.question.names.items() if figure != "es"}
            Controls(analysis, TailChoices).segments("figure", "Lead with", names, tail.figure)
        rarity_question(analysis)
    for table in tables.risk_tables(analysis):
        display.show_table(table)


def gev_figures(analysis: Analysis) -> None:
    chart, beside = st.columns([2.2, 1], gap="medium")
    with chart:
        display.show_chart(plots.return_level_chart(analysis))
    with beside:
        rarity_question(analysis)
    display.show_charts(gev_findings.charts_in_time(analysis))
    display.show_table(gev_findings.return_level_table(analysis))


def gev_checks(analysis: Analysis) -> None:
    display.show_chart(gev_findings.fits_chart(analysis))
    display.show_table(gev_findings.comparison_table(analysis))
    analysis.topics_seen.add("block_maxima")


def rarity_question(analysis: Analysis) -> None:
    units = analysis.units
    sign = -1 if units.mirrored else 1  # asked in the user's own direction

    def store(shown: float) -> None:
        analysis.choose(fits.FitChoices, loss=sign * loss_from_shown(shown, units))

    # A position cannot lose all its value, nor a short one gain as much.
    low = -99.99 if units.logarithmic else None
    high = 99.99 if units.logarithmic and not is_short(units) else None
    shown = float(f"{units.of_value.shown(sign * fits.asked_loss(analysis)):.12g}")
    with st.container(border=True), display.problems_shown():
        st.markdown("**How rare is this?**")
        binding = bound(f"fit.loss.{analysis.id}", min(shown, high or shown), store)
        label = replace(units.of_value, mirrored=False).label()
        st.number_input(display.plain(label), low, high, format="%g", **binding)
        rarity = findings.rarity_finding(analysis)
        st.markdown(display.plain(rarity.sentence))
        display.show_warnings(rarity.warnings)


def checks(analysis: Analysis) -> None:
    display.show_finding(findings.goodness_finding(analysis))
    display.show_charts(plots.check_charts(analysis))


def estimators(analysis: Analysis) -> None:
    with st.spinner("Comparing"):
        if posterior := POSTERIOR_RUN.result(analysis):
            display.show_table(bayesian_findings.estimators_with_posterior(analysis, posterior))
        else:
            display.show_table(tables.estimator_table(analysis))
        display.show_table(tables.interval_table(analysis))


def block_maxima(analysis: Analysis) -> None:
    controls = Controls(analysis, fits.FitChoices)
    offered = {
        kind: name
        for kind, name in BLOCKS.items()
        if analysis.series.has_dates or kind not in BLOCKS_PER_YEAR
    }
    with st.container(horizontal=True, vertical_alignment="bottom"):
        if controls.select("blocks", "Blocks", offered, blocks.block_kind(analysis), width=290) == "size":
            controls.number("block_size", "Block size", 2, value=blocks.block_size(analysis), width=140)
        trend_controls(analysis)
    with st.spinner("Fitting the maxima"):
        section = gev_findings.block_maxima_section(analysis)
    display.show_section(section)
    analysis.topics_seen.add("block_maxima")


def bayesian(analysis: Analysis) -> None:
    tail = tail_of(analysis)
    answer = st.container()
    tail.fit()  # says so if the threshold allows no fit
    gpd_settings(analysis, PosteriorChoices, SERIES_PRIORS["default"], spreads=False)
    with answer:
        quick = analysis.chosen(PosteriorChoices).is_quick(tail.n_exceedances, 2)
        posterior = sampled(POSTERIOR_RUN, analysis, "Run the sampler", quick=quick)
        if posterior is None:
            return
        with st.spinner("Checking the draws"):
            finding = bayesian_findings.posterior_finding(analysis, posterior)
        display.show_finding(finding)
    tabs: dict[str, Callable[..., None]] = {
        "Posterior": posterior_figures,
        "Sampler": partial(diagnostics_panel, kind=PosteriorChoices),
    }
    display.show_tabs("posterior", {name: partial(tab, analysis, posterior) for name, tab in tabs.items()})


def posterior_figures(analysis: Analysis, posterior: GpdPosterior) -> None:
    display.show_charts(bayesian_findings.posterior_charts(analysis, posterior))
    display.show_table(bayesian_findings.estimators_with_posterior(analysis, posterior))
    display.show_chart(bayesian_findings.predictive_chart(analysis, posterior))


def threshold_if_used(analysis: Analysis) -> str:
    return "" if fits.gev_leads(tail_of(analysis)) else threshold_note(analysis)


show_page("fit", draw, claims_note, threshold_if_used)
