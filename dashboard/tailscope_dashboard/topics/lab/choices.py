"""The study that the user has set up, and its samples as data for the other pages."""

from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

import numpy as np

import tailscope as ts
from tailscope.studies.designs import GROUP, LOSS, Sample, with_body
from tailscope.studies.families import FAMILIES
from tailscope.studies.parts import AVERAGED, StudyPlan
from tailscope.studies.planning import STUDIES, methods_for, plan_study
from tailscope.studies.regression import THRESHOLD_LEVEL
from tailscope.studies.repeats import study_sample
from tailscope.studies.results import StudyResult
from tailscope_dashboard.model.analysis import Analysis, Choices
from tailscope_dashboard.model.runs import LongRun
from tailscope_dashboard.model.source import Source
from tailscope_dashboard.topics.lab.study_run import refine
from tailscope_dashboard.topics.tail.choices import TailChoices, tail_of
from tailscope_dashboard.topics.tail.fits import user_fit

_MOST_ROWS_SENT = 2_000_000
_OPENS_ON = {"selectors": "lognormal"}  # like real losses, it is a GPD only in the limit


@dataclass(frozen=True)
class LabChoices(Choices):
    """None means the study's preset."""

    section: ClassVar[str] = "lab"

    study: str = "estimators"
    distribution: str | None = None
    parameter: float | None = None
    sizes: tuple[int, ...] | None = None
    repeats: int | None = None
    seed: int = 0
    methods: tuple[str, ...] | None = None
    contamination: float = 0.01
    quantity: str | None = None  # the figure shown
    sent_size: int | None = None
    sent_repeat: int = 1


def choose_study(analysis: Analysis, study: str) -> None:
    """Start from the study's preset."""
    analysis.choices[LabChoices.section] = LabChoices(
        study, _OPENS_ON.get(study), seed=analysis.chosen(LabChoices).seed
    )


def study_arguments(analysis: Analysis) -> dict[str, Any]:
    """The keywords of `ts.run_study`, with only those that the study uses."""
    choices = analysis.chosen(LabChoices)
    study = STUDIES[choices.study]
    distribution = choices.distribution or next(iter(study.distributions))
    offered = methods_for(choices.study, distribution)
    arguments: dict[str, Any] = {
        "distribution": distribution,
        "sizes": choices.sizes or study.sizes or (analysis.series.losses.size,),
        "repeats": choices.repeats or study.repeats,
        "seed": choices.seed,
        "methods": tuple(name for name in offered if name in (choices.methods or ())) or tuple(offered),
    }
    if distribution in FAMILIES:
        arguments["parameter"] = (
            FAMILIES[distribution].default if choices.parameter is None else choices.parameter
        )
    if choices.study == "estimators":
        arguments["contamination"] = choices.contamination
    if choices.study == "like_mine":
        tail = tail_of(analysis)
        arguments |= {"fit": user_fit(analysis), "level": tail.level, "years": tail.choices.years}
    return arguments


def current_plan(analysis: Analysis) -> StudyPlan:
    return plan_study(analysis.chosen(LabChoices).study, **study_arguments(analysis))


def _plan_run(analysis: Analysis) -> partial[StudyResult]:
    return partial(ts.run_study, analysis.chosen(LabChoices).study, **study_arguments(analysis))


STUDY_RUN = LongRun("study", StudyResult, _plan_run, refine)


def own_method(analysis: Analysis) -> str:
    """The method behind the user's headline."""
    return AVERAGED if tail_of(analysis).is_automatic else user_fit(analysis).method


def sample_choice(analysis: Analysis) -> tuple[int, int]:
    """The size of the sample to send, and its number among the repeats, counted from 1."""
    choices = analysis.chosen(LabChoices)
    plan = current_plan(analysis)
    size = choices.sent_size if choices.sent_size and choices.sent_size in plan.sizes else plan.sizes[0]
    return size, min(choices.sent_repeat or 1, plan.repeats)


def chosen_sample(analysis: Analysis) -> Sample:
    plan = current_plan(analysis)
    size, repeat = sample_choice(analysis)
    if size * max(STUDIES[plan.study].workload(plan)[0], 1) > _MOST_ROWS_SENT:
        raise ts.InputError(
            f"The other pages take up to {_MOST_ROWS_SENT:,} simulated rows. Use a smaller size."
        )
    sample = study_sample(plan, size, repeat - 1)
    if plan.fit is None:
        return sample
    return with_body(np.random.default_rng([plan.seed, repeat]), sample, tail_of(analysis).values)


def sample_analysis(analysis: Analysis) -> Analysis:
    """The chosen sample as an analysis of its own, which keeps the study so that others can follow it."""
    plan = current_plan(analysis)
    sample = chosen_sample(analysis)
    options = {"column": LOSS, "date_column": False, "kind": "values", "tail": "upper"}
    if GROUP in sample.table:
        options["group_column"] = GROUP
    name = f"Simulated: {distribution_title(plan)}, sample {sample_choice(analysis)[1]}, seed {plan.seed}"
    content = sample.table.to_csv(index=False).encode()
    opened = Analysis.of(Source(name, content, options, true_values=sample.true_values))
    opened.choices[LabChoices.section] = analysis.chosen(LabChoices)
    if plan.fit:
        opened.choose(
            TailChoices,
            rule="manual",
            threshold=plan.fit.threshold,
            observations_per_year=plan.fit.observations_per_year,
        )
    elif result := STUDY_RUN.result(analysis):
        STUDY_RUN.restore(opened, result)
    if plan.study == "regression":
        opened.choose(TailChoices, rule="quantile", quantile=THRESHOLD_LEVEL)
    if plan.study == "pooling":
        opened.choose(TailChoices, rule="manual", threshold=0.0)
    return opened


def distribution_title(plan: StudyPlan) -> str:
    title = STUDIES[plan.study].distributions[plan.distribution]
    if plan.parameter is None:
        return title
    return f"{title} ({FAMILIES[plan.distribution].parameter} {plan.parameter:g})"
