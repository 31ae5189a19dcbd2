"""The studies on offer, the checks on a request for one, and what it would cost."""

import math
import os
from collections.abc import Iterable
from typing import Any

import joblib
import numpy as np

from tailscope.checks import check_choice, check_count, check_level, check_number, check_positive
from tailscope.errors import InputError
from tailscope.studies import estimators, hill_against_gev, like_mine, pooling, regression, selectors
from tailscope.studies.families import FAMILIES
from tailscope.studies.parts import AVERAGED, Method, StudyPlan
from tailscope.tails.gpd_fit import GpdFit

STUDIES = {
    "estimators": estimators.STUDY,
    "hill": hill_against_gev.STUDY,
    "selectors": selectors.STUDY,
    "pooling": pooling.STUDY,
    "regression": regression.STUDY,
    "like_mine": like_mine.STUDY,
}
MOST_SECONDS = 600.0
_SIMULATION = Method("Simulation", (0.3, 0.1), lambda plan, sample, seed: [])
_BYTES_A_VALUE = 400  # of a sample with nine covariates, and the copies made while fitting it
_BYTES_A_FIT = 10_000  # of its records
_ASSUMED_MEMORY = 8e9


def plan_study(
    study: str,
    *,
    distribution: str | None = None,
    parameter: float | None = None,
    sizes: int | Iterable[int] | None = None,
    repeats: int | None = None,
    seed: int = 0,
    methods: Iterable[str] | None = None,
    contamination: float = 0.01,
    fit: GpdFit | None = None,
    level: float = 0.99,
    years: float = 100.0,
) -> StudyPlan:
    check_choice(study, "study", STUDIES)
    design = STUDIES[study]
    distribution = next(iter(design.distributions)) if distribution is None else distribution
    check_choice(distribution, "distribution", design.distributions)
    if study == "like_mine" and not isinstance(fit, GpdFit):
        raise InputError("This study simulates from your own tail. Pass the result of fit_gpd as fit.")
    if study != "like_mine" and fit is not None:
        raise InputError('Only the study "like_mine" simulates from a fit. Choose it, or leave fit out.')
    if not 0 <= check_number(contamination, "contamination") <= 0.5:
        raise InputError(f"The contamination is a share from 0 to 0.5, such as 0.01, not {contamination}.")
    offered = methods_for(study, distribution)
    if fit and fit.marginal.chronology is None:  # a saved fit has lost the losses below its threshold
        offered.remove(AVERAGED)
    chosen = _listed(offered if methods is None else methods, "method")
    for method in chosen:
        check_choice(method, "method", offered)
    if sizes is None:
        sizes = (fit.n_observations,) if fit else design.sizes
    return StudyPlan(
        study,
        distribution,
        _checked_parameter(distribution, parameter),
        tuple(
            sorted({check_count(n, "A sample size", design.smallest) for n in _listed(sizes, "sample size")})
        ),
        check_count(design.repeats if repeats is None else repeats, "The number of repeats", minimum=2),
        check_count(seed, "seed", minimum=0),
        tuple(method for method in offered if method in chosen),
        float(contamination),
        fit,
        check_level(level),
        check_positive(years, "return period"),
    )


def methods_for(study: str, distribution: str) -> list[str]:
    """Only a family that is exactly a GPD has a true threshold."""
    return [name for name in STUDIES[study].methods if name != "true" or FAMILIES[distribution].exact_tail]


def _listed(values: Any, name: str) -> list[Any]:
    listed = list(values) if np.iterable(values) and not isinstance(values, str) else [values]
    if not listed:
        raise InputError(f"The study needs at least one {name}. Choose one.")
    return listed


def _checked_parameter(distribution: str, parameter: float | None) -> float | None:
    family = FAMILIES.get(distribution)
    if parameter is None:
        return family.default if family else None
    if family is None:
        raise InputError(f"The design {distribution!r} has no parameter to set. Leave it out.")
    low, high = family.limits
    if not low <= check_number(parameter, "parameter") <= high:
        raise InputError(
            f"For the {family.title} family the {family.parameter} must lie from {low:g} to {high:g}, "
            f"not {parameter:g}."
        )
    return float(parameter)


def seconds_a_repeat(plan: StudyPlan, size: int) -> float:
    """A rough figure for one core of a current machine."""
    study = STUDIES[plan.study]
    share, fits = study.workload(plan)
    seconds = 0.0
    for method in _SIMULATION, *(study.methods[name] for name in plan.methods):
        fixed, each = method.cost
        seconds += fits * fixed / 1e3 + (1 if method.needs_whole_sample else share) * size * each / 1e6
    return seconds


def estimated_seconds(plan: StudyPlan, workers: int = 1) -> float:
    return math.ceil(plan.repeats / workers) * sum(seconds_a_repeat(plan, size) for size in plan.sizes)


def check_affordable(plan: StudyPlan, workers: int = 1, max_seconds: float | None = MOST_SECONDS) -> None:
    seconds = estimated_seconds(plan, workers)
    fits = plan.repeats * len(plan.sizes) * len(plan.methods)
    at_once = min(workers, joblib.cpu_count(), plan.repeats)
    values = plan.sizes[-1] * (1 if AVERAGED in plan.methods else STUDIES[plan.study].workload(plan)[0])
    memory = at_once * values * _BYTES_A_VALUE + fits * _BYTES_A_FIT
    if max_seconds is not None and seconds > check_positive(max_seconds, "time limit"):
        limit = f"the limit is {duration(max_seconds)}"
    elif memory > _machine_memory() / 2:
        limit = f"it may have {_machine_memory() / 2e9:,.1f} GB, half of this machine's memory"
    else:
        return
    raise InputError(
        f"This study would take about {duration(seconds)} on {workers} {'core' if workers == 1 else 'cores'} "
        f"and {max(memory / 1e9, 0.1):,.1f} GB of memory for its {fits:,} fits; {limit}. Use fewer repeats "
        "or smaller samples, or run it from Python with a higher max_seconds or on a Dask cluster."
    )


def duration(seconds: float) -> str:
    for unit, length in (("days", 86_400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{seconds:.0f} seconds" if seconds >= 1.5 else "a second"


def _machine_memory() -> float:
    try:
        return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError):  # Windows has no sysconf
        return _ASSUMED_MEMORY
