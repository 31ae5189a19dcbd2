"""The controls that set up a simulation study."""

from contextlib import suppress
from functools import partial

import streamlit as st

from tailscope.errors import InputError
from tailscope.studies.families import FAMILIES
from tailscope.studies.planning import STUDIES, estimated_seconds, methods_for
from tailscope_dashboard.analysis import lab
from tailscope_dashboard.analysis.contents import digest
from tailscope_dashboard.analysis.record import Analysis
from tailscope_dashboard.components.controls import Controls, bound
from tailscope_dashboard.findings.lab_figures import capitalised, size_title

SHORT_SECONDS = 30  # a study this quick starts without being asked
_STUDIES_HELP = """
- **Estimators**: MLE, MoM, PWM, EPM and Bayes, with their efficiency and their answer to bad values.
- **Hill against GEV**: Hill's estimate at the chosen k, against a GEV by maximum likelihood.
- **Threshold rules**: each suggestion of the Threshold page, judged on extreme quantiles.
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
        quick = estimated_seconds(lab.current_plan(analysis)) <= SHORT_SECONDS
        if quick and lab.STUDY_RUN.result(analysis) is None:
            lab.STUDY_RUN.start(analysis)


def study_settings(analysis: Analysis) -> None:
    controls, name = Controls(analysis, lab.LabChoices), analysis.chosen(lab.LabChoices).study
    study, shown = STUDIES[name], lab.study_arguments(analysis)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        if len(study.distributions) > 1:
            store = partial(lab.choose_distribution, analysis)
            st.selectbox(
                "Distribution",
                list(study.distributions),
                format_func=study.distributions.__getitem__,
                width=185,
                **bound(f"lab.distribution.{analysis.id}.{name}", shown["distribution"], store),
            )
        if family := FAMILIES.get(shown["distribution"]):
            label = capitalised(family.parameter)
            controls.number("parameter", label, *family.limits, shown["parameter"], step=0.1, width=125)
        _sizes(analysis, name, shown["sizes"])
        controls.number("repeats", "Repeats", 2, 10**9, shown["repeats"], step=50, width=85)
        controls.number("seed", "Seed", 0, width=65)
        with st.popover("More", icon=":material/tune:"):
            titles = {each: study.methods[each].title for each in methods_for(name, shown["distribution"])}
            controls.several("methods", "Methods", titles, shown["methods"], width=420)
            if "contamination" in shown:
                help = "The share of the excesses that are made ten times too large. 0 leaves this part out."
                controls.number(
                    "contamination", "Contamination (%)", 0.0, 50.0, factor=100, step=1.0, help=help
                )
            st.button("Back to the preset", on_click=_run_preset, args=(analysis, name))


def _sizes(analysis: Analysis, name: str, chosen: tuple[int, ...]) -> None:
    study = STUDIES[name]
    own = study.sizes or tuple(times * analysis.series.losses.size for times in (1, 2, 4))
    offered = [f"{size:,}" for size in sorted({*_USUAL_SIZES, *own, *chosen}) if size >= study.smallest]

    def store(entered: list[str]) -> None:
        digits = [text.replace(",", "").strip() for text in entered]
        sizes = [int(text) for text in digits if text.isdecimal() and len(text) < 13]
        if len(sizes) < len(digits) or min(sizes, default=study.smallest) < study.smallest:
            st.toast(f"A size must be a whole number of at least {study.smallest}.", icon=":material/error:")
        analysis.choose(lab.LabChoices, sizes=tuple(sorted({n for n in sizes if n >= study.smallest})))

    # An emptied box stays empty, ready for new sizes, while the study falls back on its preset.
    listed = [] if analysis.chosen(lab.LabChoices).sizes == () else [f"{size:,}" for size in chosen]
    st.multiselect(
        size_title(name),
        offered,
        accept_new_options=True,
        placeholder="The preset. Pick or type sizes",
        width=410,
        **bound(f"lab.sizes.{analysis.id}.{digest(offered)[:8]}", listed, store),
    )
