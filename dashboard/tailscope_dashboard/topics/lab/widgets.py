"""The controls that set up a simulation study."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import streamlit as st

from tailscope.errors import InputError
from tailscope.studies.families import FAMILIES
from tailscope.studies.planning import STUDIES, estimated_seconds, methods_for
from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.model.numerals import capitalised
from tailscope_dashboard.runtime.cache import digest
from tailscope_dashboard.runtime.workers import KEPT
from tailscope_dashboard.topics.lab import choices as lab
from tailscope_dashboard.topics.lab.figures import size_title
from tailscope_dashboard.ui.controls import Controls, bound, popover

SHORT_SECONDS = 30  # a study this quick starts without being asked
_STUDIES_HELP = """
- **Estimators**: MLE, MoM, PWM, EPM and Bayes, with their efficiency and their answer to bad values.
- **Hill against GEV**: Hill's estimate at the chosen k, against a GEV by maximum likelihood.
- **Threshold rules**: the averaged estimate and the rules for one threshold, judged on extreme quantiles.
- **Pooling**: groups fitted apart, together or partly pooled; two priors and two samplers.
- **Tail regression**: does it find the covariates that drive the tail?
- **Data like mine**: samples from your present fit, to show how far it could be off.
"""
_USUAL_SIZES = (25, 50, 100, 150, 250, 500, 1000, 2500, 5000, 10_000, 25_000, 100_000)


def study_picker(analysis: Analysis) -> None:
    st.segmented_control(
        "Study",
        list(STUDIES),
        format_func=lambda name: STUDIES[name].title,
        required=True,
        help=_STUDIES_HELP,
        **bound(
            f"lab.study.{analysis.id}", analysis.chosen(lab.LabChoices).study, partial(_run_preset, analysis)
        ),
    )


def _run_preset(analysis: Analysis, study: str) -> None:
    lab.choose_study(analysis, study)
    with suppress(InputError):  # the page says why
        quick = estimated_seconds(lab.current_plan(analysis), KEPT) <= SHORT_SECONDS
        if quick and lab.STUDY_RUN.result(analysis) is None:
            lab.STUDY_RUN.start(analysis)


def study_settings(analysis: Analysis) -> None:
    name = analysis.chosen(lab.LabChoices).study
    shown = lab.study_arguments(analysis)
    study = STUDIES[name]
    with st.container(horizontal=True, vertical_alignment="bottom"):
        if len(study.distributions) > 1:
            chosen = _setting(analysis, "distribution", shown["distribution"], reset={"parameter": None})
            titles = study.distributions
            st.selectbox("Distribution", list(titles), format_func=titles.__getitem__, width=185, **chosen)
        if family := FAMILIES.get(shown["distribution"]):
            chosen = _setting(analysis, "parameter", shown["parameter"])
            st.number_input(
                capitalised(family.parameter), *family.limits, step=0.1, format="%g", width=125, **chosen
            )
        _sizes(analysis, name, shown["sizes"])
        st.number_input(
            "Repeats", 2, 10**9, step=50, width=85, **_setting(analysis, "repeats", shown["repeats"])
        )
        controls = Controls(analysis, lab.LabChoices)
        controls.number("seed", "Seed", 0, width=65)
        with popover("More"):
            titles = {each: study.methods[each].title for each in methods_for(name, shown["distribution"])}
            chosen = _setting(analysis, "methods", list(shown["methods"]), tuple)
            st.multiselect("Methods", list(titles), format_func=titles.__getitem__, width=420, **chosen)
            if "contamination" in shown:
                help = "The share of the excesses that are made ten times too large. 0 leaves this part out."
                controls.number(
                    "contamination", "Contamination (%)", 0.0, 50.0, factor=100, step=1.0, help=help
                )
            st.button("Back to the preset", on_click=_run_preset, args=(analysis, name))


def _setting(
    analysis: Analysis,
    name: str,
    shown: Any,
    stored: Callable[[Any], Any] = lambda entered: entered,
    reset: dict[str, Any] | None = None,
    options: Any = None,
) -> dict[str, Any]:
    """Bind a widget to one design, so that another study never inherits its value."""
    choices = analysis.chosen(lab.LabChoices)
    key = f"lab.{name}.{analysis.id}.{digest((choices.study, choices.distribution, options))[:8]}"
    return bound(
        key,
        shown,
        lambda entered: analysis.choose(lab.LabChoices, **{name: stored(entered)}, **(reset or {})),
    )


def _sizes(analysis: Analysis, name: str, chosen: tuple[int, ...]) -> None:
    study = STUDIES[name]
    own = study.sizes or tuple(times * analysis.series.losses.size for times in (1, 2, 4))
    offered = [f"{size:,}" for size in sorted({*_USUAL_SIZES, *own, *chosen}) if size >= study.smallest]

    def as_sizes(entered: list[str]) -> tuple[int, ...]:
        digits = [text.replace(",", "").strip() for text in entered]
        sizes = [
            int(text)
            for text in digits
            if text.isdecimal() and len(text) < 13 and int(text) >= study.smallest
        ]
        if len(sizes) < len(digits):
            st.toast(f"A size must be a whole number of at least {study.smallest}.", icon=":material/error:")
        return tuple(sorted(set(sizes)))

    # An emptied box stays empty, ready for new sizes, while the study falls back on its preset.
    listed = [] if analysis.chosen(lab.LabChoices).sizes == () else [f"{size:,}" for size in chosen]
    st.multiselect(
        size_title(name),
        offered,
        accept_new_options=True,
        placeholder="The preset. Pick or type sizes",
        width=410,
        **_setting(analysis, "sizes", listed, as_sizes, options=offered),
    )
