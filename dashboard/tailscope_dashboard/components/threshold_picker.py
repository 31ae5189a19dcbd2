"""Everything for choosing a threshold: suggestions, typed entry, the linked plots and the fit beside them."""

import streamlit as st

from tailscope_dashboard.analysis.tail import RULES, Tail
from tailscope_dashboard.components.controls import Controls, bound, popover
from tailscope_dashboard.components.display import plain, problems_shown, show_metric
from tailscope_dashboard.components.threshold_board import threshold_board
from tailscope_dashboard.findings.threshold import ESTIMATORS, figure_names, threshold_finding

_RULES_HELP = """
- **EQD**, expected quantile discrepancy: the threshold whose fit matches its data best, by bootstrap.
- **Hill rule**: three quarters of the way along the Hill plot's first level stretch.
- **Forest**: a random forest trained on simulated tails. It takes a few seconds the first time.
- **Quantile**: a fixed share of the data.
"""


def threshold_picker(tail: Tail, *, declustering: bool = True) -> None:
    _entry(tail, declustering)
    plots, beside = st.columns([5.5, 1], gap="small")
    with beside, st.container(key="beside_plots", gap="xxsmall"), problems_shown():
        for metric in threshold_finding(tail).metrics:
            show_metric(metric)
    with plots, problems_shown():
        threshold_board(tail)
        st.caption(
            "Click any plot or drag its orange line to move the threshold. Drag across the Hill plot to "
            "mark a stretch, or across the others to zoom. Bands hold 95% at each threshold."
        )


def _entry(tail: Tail, declustering: bool) -> None:
    key, units, total = f"{tail.kind.section}.{tail.analysis.id}", tail.units, tail.values.size
    with st.container(horizontal=True, vertical_alignment="bottom"):
        st.segmented_control(
            "Suggestions",
            list(RULES),
            format_func=RULES.__getitem__,
            help=_RULES_HELP,
            **bound(
                f"{key}.rule",
                tail.choices.rule if tail.choices.rule in RULES else None,
                lambda rule: tail.set_rule(rule or tail.choices.rule),
            ),
        )
        with st.spinner("Choosing a threshold"):
            threshold, count = tail.threshold, tail.n_exceedances
        typed = tail.choices.quantile if tail.choices.rule == "quantile" else 1 - count / total
        shown = float(f"{units.factor * threshold:.12g}")
        value = bound(f"{key}.value", shown, lambda entered: tail.set_threshold(entered / units.factor))
        quantile = bound(
            f"{key}.quantile", round(100 * typed, 4), lambda entered: tail.set_quantile(entered / 100)
        )
        st.number_input(plain(units.label("Threshold")), format="%.6g", width=150, **value)
        st.number_input("Quantile (%)", 0.0, 100.0, step=0.5, format="%.4g", width=100, **quantile)
        st.number_input("Count k", 0, width=100, **bound(f"{key}.count", count, tail.set_count))
        with popover("Options"):
            _options(tail)
        if declustering:
            _declustering(tail)


def _options(tail: Tail) -> None:
    controls = Controls(tail.analysis, tail.kind)
    controls.segments("estimator", "Estimator on the Hill plot", ESTIMATORS)
    controls.toggle("log_k", "Logarithmic k axis")
    controls.segments("figure", "Risk figure to follow", figure_names(tail))
    with st.container(horizontal=True):
        risk_controls(tail)


def risk_controls(tail: Tail) -> None:
    """The level, the return period and the length of a year, which several pages share."""
    controls = Controls(tail.analysis, tail.kind)
    controls.number("level", "Level (%)", 50.0, 99.9999, tail.level, factor=100, step=0.1, width=100)
    controls.number("years", "Return period (years)", 0.01, 1e6, step=10.0, width=145)
    controls.number(
        "observations_per_year",
        "Observations a year",
        0.01,
        value=tail.observations_per_year,
        width=155,
        format="%.5g",
        placeholder="for return levels",
        help="Taken from the dates, leaving out holes in the record. Return levels need it.",
    )


def _declustering(tail: Tail) -> None:
    controls = Controls(tail.analysis, tail.kind)
    help = "Fit only the peak of each cluster, so that one storm or crash counts once in return levels."
    if controls.toggle("decluster", "Decluster", help=help):
        help = "A cluster ends after this many observations in a row at or below the threshold."
        controls.number("run_length", "Run length", 1, 10_000, width=110, help=help)
