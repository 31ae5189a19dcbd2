from collections.abc import Callable
from functools import partial

import streamlit as st

from tailscope.bayes.priors import SERIES_PRIORS
from tailscope.bayes.single import GpdPosterior
from tailscope.tails.blocks import BLOCKS_PER_YEAR
from tailscope_dashboard.analysis import fit as fits
from tailscope_dashboard.analysis.posterior import POSTERIOR_RUN, PosteriorChoices
from tailscope_dashboard.analysis.record import Analysis
from tailscope_dashboard.analysis.tail import tail_of
from tailscope_dashboard.components import display
from tailscope_dashboard.components.controls import Controls
from tailscope_dashboard.components.long_run import run_panel
from tailscope_dashboard.components.page import show_page
from tailscope_dashboard.components.sampling import diagnostics_panel, gpd_settings, sampled
from tailscope_dashboard.components.threshold_picker import risk_controls
from tailscope_dashboard.findings import fit as findings
from tailscope_dashboard.findings import posterior as bayesian_findings
from tailscope_dashboard.findings.block_maxima import block_maxima_section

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
    controls, answer = Controls(analysis, fits.FitChoices), st.container()
    with st.container(horizontal=True, vertical_alignment="bottom"):
        controls.select("method", "Estimator", fits.METHODS, width=270)
        offered = {method: INTERVALS[method] for method in fits.interval_methods(analysis)}
        interval = controls.select("interval", "Intervals", offered, help=INTERVALS_HELP, width=220)
        risk_controls(tail_of(analysis))
        if "bootstrap" in interval:
            controls.number("seed", "Seed", 0, width=70)
    with answer, display.problems_shown():
        if interval == "threshold_bootstrap":
            run_panel(fits.THRESHOLD_BOOTSTRAP, analysis, "Run the threshold bootstrap", unasked=True)
        with st.spinner("Fitting"):
            finding = findings.fit_finding(analysis)
        display.show_finding(finding)
    tabs = {
        "Risk figures": risk_figures,
        "Checks": checks,
        "Estimators and intervals": estimators,
        "Block maxima": block_maxima,
        "Bayesian": bayesian,
    }
    display.show_tabs("fit", {name: partial(tab, analysis) for name, tab in tabs.items()})


def risk_figures(analysis: Analysis) -> None:
    chart, question = st.columns([2.2, 1], gap="medium")
    with chart:
        display.show_chart(findings.main_chart(analysis))
    with question, st.container(border=True), display.problems_shown():
        units = analysis.units
        st.markdown("**How rare is a loss of this size?**")
        label, loss = display.plain(units.label()), fits.asked_loss(analysis)
        Controls(analysis, fits.FitChoices).number("loss", label, value=loss, factor=units.factor)
        rarity = findings.rarity_finding(analysis)
        st.markdown(display.plain(rarity.sentence))
        display.show_warnings(rarity.warnings)
    for table in findings.risk_tables(analysis):
        display.show_table(table)


def checks(analysis: Analysis) -> None:
    display.show_finding(findings.goodness_finding(analysis))
    display.show_charts(findings.check_charts(analysis))


def estimators(analysis: Analysis) -> None:
    with st.spinner("Comparing"):
        posterior = POSTERIOR_RUN.result(analysis)
        tables = (
            bayesian_findings.estimators_with_posterior(analysis, posterior)
            if posterior
            else findings.estimator_table(analysis),
            findings.interval_table(analysis),
        )
    for table in tables:
        display.show_table(table)


def block_maxima(analysis: Analysis) -> None:
    controls = Controls(analysis, fits.FitChoices)
    offered = {
        kind: name
        for kind, name in BLOCKS.items()
        if analysis.series.has_dates or kind not in BLOCKS_PER_YEAR
    }
    with st.container(horizontal=True):
        if controls.select("blocks", "Blocks", offered, fits.block_kind(analysis), width=290) == "size":
            controls.number("block_size", "Block size", 2, value=fits.block_size(analysis), width=140)
    with st.spinner("Fitting the maxima"):
        section = block_maxima_section(analysis)
    display.show_section(section)
    analysis.topics_seen.add("block_maxima")


def bayesian(analysis: Analysis) -> None:
    answer, tail = st.container(), tail_of(analysis)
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


show_page("Fit", draw, example="danish", topic="fit")
