"""The settings, the run and the diagnostics panel of every sampled model."""

from __future__ import annotations

import io
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
import streamlit as st

from tailscope.bayes.priors import Prior
from tailscope.mcmc.posterior import Posterior
from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.model.findings import Finding
from tailscope_dashboard.model.runs import LongRun
from tailscope_dashboard.model.tables import as_csv
from tailscope_dashboard.topics.sampling import findings
from tailscope_dashboard.topics.sampling.choices import (
    SAMPLERS,
    GpdSamplingChoices,
    SamplingChoices,
    clustering_choice,
)
from tailscope_dashboard.ui import display
from tailscope_dashboard.ui.controls import Controls, bound, popover
from tailscope_dashboard.ui.long_run import run_panel

if TYPE_CHECKING:
    from streamlit.delta_generator import DeltaGenerator

R = TypeVar("R")

_PRIORS = {"default": "Default", "paper": "The paper's", "edited": "Edited"}
_PRIOR_HELP = """
- **Default** is weakly informative, and pools groups as far as their data agree.
- **The paper's** is very wide, and expects shapes to differ by about 1, so it hardly pools.
- **Edited** starts from the default. Scales are in units of the median excess.
"""
# Each setting's label and range.
_PRIOR_SETTINGS = {
    "shape_mean": ("Shape: centre", -0.9, 5.0),
    "shape_sd": ("Shape: SD", 0.001, 100.0),
    "shape_spread": ("Shape: spread", 0.001, 100.0),
    "log_scale_mean": ("Log scale: centre", -10.0, 10.0),
    "log_scale_sd": ("Log scale: SD", 0.001, 100.0),
    "log_scale_spread": ("Log scale: spread", 0.001, 100.0),
}
_SPREAD_HELP = "The scale of the half-normal prior on how much the groups differ. Smaller pools more."
_CLUSTERING = {"yes": "Allow for it", "auto": "If it is clear", "no": "Ignore it"}
_CLUSTERING_HELP = (
    "Large losses often come in spells, and several series share their worst dates. Allowing for that widens "
    "the ranges to those of a bootstrap of whole years. The estimates stay as they are."
)


def sampled(run: LongRun[R], analysis: Analysis, label: str, *, quick: bool) -> R | None:
    """The first run starts by itself. So does each later one, if it is `quick`."""
    if quick and run.current_job(analysis) is None:
        run.start(analysis)
    return run_panel(run, analysis, label, unasked=True)


@contextmanager
def answer_first(place: DeltaGenerator, answer: Finding, posterior: Posterior) -> Iterator[None]:
    """Show the answer in `place`. If the checks on its draws are still to do, add them after the block."""
    slot = place.empty()
    waits = not posterior.is_diagnosed
    with slot.container():
        display.show_finding(answer if waits else findings.with_checks(answer, posterior))
    note = place.empty()
    if waits:
        note.caption("Checking the draws")
    yield
    if waits:
        checked = findings.with_checks(answer, posterior)
        with slot.container():
            display.show_finding(checked)
        note.empty()


def clustering_setting(analysis: Analysis, kind: type[SamplingChoices], chosen: str | None) -> None:
    """Only for rows that follow time."""
    if analysis.series.record != "sample":
        shown = clustering_choice(analysis, chosen)
        Controls(analysis, kind).select(
            "clustering", "Clustering in time", _CLUSTERING, shown, help=_CLUSTERING_HELP, width=155
        )


def schedule_settings(analysis: Analysis, kind: type[SamplingChoices]) -> None:
    controls = Controls(analysis, kind)
    with st.container(horizontal=True):
        controls.number("chains", "Chains", 1, 8, width=80)
        controls.number("draws", "Draws", 100, 100_000, step=500, width=100, help="Kept from each chain.")
        controls.number(
            "warmup", "Warm-up", 100, 100_000, step=500, width=100, help="Spent on tuning, and dropped."
        )
        controls.number("seed", "Seed", 0, width=80)


def gpd_settings(
    analysis: Analysis, kind: type[GpdSamplingChoices], default: Prior, *, spreads: bool
) -> None:
    with popover("Sampler and prior"):
        controls = Controls(analysis, kind)
        controls.segments("sampler", "Sampler", SAMPLERS)
        schedule_settings(analysis, kind)
        if controls.segments("prior", "Prior", _PRIORS, help=_PRIOR_HELP) == "edited":
            _prior_editor(analysis, kind, asdict(default), spreads)


def _prior_editor(
    analysis: Analysis, kind: type[GpdSamplingChoices], default: Mapping[str, float], spreads: bool
) -> None:
    def store(name: str, value: float) -> None:
        analysis.choose(kind, prior_changes={**analysis.chosen(kind).prior_changes, name: value})

    values = {**default, **analysis.chosen(kind).prior_changes}
    parts = ("mean", "sd", "spread") if spreads else ("mean", "sd")
    for parameter in "shape", "log_scale":
        with st.container(horizontal=True):
            for name in (f"{parameter}_{part}" for part in parts):
                binding = bound(f"{kind.section}.{name}.{analysis.id}", values[name], partial(store, name))
                help = _SPREAD_HELP if name.endswith("spread") else None
                st.number_input(
                    *_PRIOR_SETTINGS[name], step=0.05, format="%g", help=help, width=145, **binding
                )


def diagnostics_panel(analysis: Analysis, posterior: Posterior, kind: type[SamplingChoices]) -> None:
    display.show_finding(findings.verdict_finding(posterior))
    names = findings.traced_parameters(posterior, analysis.chosen(kind))
    offered = posterior.diagnostics.index.tolist()
    Controls(analysis, kind).several(
        "traced", "Parameters to plot", offered, names, max_selections=findings.MOST_TRACED
    )
    display.show_chart(findings.trace_chart(posterior, names))
    display.show_charts(findings.mixing_charts(posterior, names))
    display.show_table(findings.diagnostics_table(posterior))
    button = partial(st.download_button, on_click="ignore", icon=":material/download:")
    with st.container(horizontal=True):
        button("Draws as CSV", lambda: as_csv(posterior.to_frame()), f"{kind.section}_draws.csv", "text/csv")
        help = f'Open it with `arviz.convert_to_dataset(dict(numpy.load("{kind.section}_draws.npz")))`.'
        button("Draws for ArviZ", lambda: _as_npz(posterior), f"{kind.section}_draws.npz", help=help)


def _as_npz(posterior: Posterior) -> bytes:
    buffer = io.BytesIO()
    np.savez(buffer, **dict[str, Any](posterior.draws))
    return buffer.getvalue()
