"""Runs a study's repeats through joblib.

A sample depends only on the seed, its size and its repeat's number, so results do not depend on the
backend, the number of workers, or which other sizes and methods were asked for.
"""

import math
from collections import Counter
from collections.abc import Iterable
from contextlib import closing
from typing import Any

import joblib
import numpy as np
import pandas as pd

from tailscope.errors import InputError
from tailscope.progress import Progress, no_progress
from tailscope.studies.designs import Sample
from tailscope.studies.parts import Record, StudyPlan
from tailscope.studies.planning import MOST_SECONDS, STUDIES, check_affordable, plan_study, seconds_a_repeat
from tailscope.studies.results import StudyResult
from tailscope.studies.summary import summarise
from tailscope.tails.gpd_fit import GpdFit

_BATCH_SECONDS = 0.2
_FEW_REPEATS = 20
Failure = tuple[str, int, str]  # the method, the sample's size and the cause


def run_study(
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
    n_jobs: int | None = None,
    max_seconds: float | None = MOST_SECONDS,
    progress: Progress = no_progress,
) -> StudyResult:
    """Measure methods' bias, RMSE and coverage on simulated samples, whose truth is known.

    `study` is "estimators", "hill", "selectors", "pooling", "regression" or "like_mine". Whatever is left
    out takes the study's preset. "estimators" also refits with a share `contamination` of the excesses
    ten times too large. "like_mine" simulates from `fit`, and judges its figures at `level` and `years`.

    `n_jobs` and the backend follow joblib, so the call runs on a cluster within
    `joblib.parallel_config(backend="dask")`. A study expected to take over `max_seconds` is refused.
    """
    plan = plan_study(
        study,
        distribution=distribution,
        parameter=parameter,
        sizes=sizes,
        repeats=repeats,
        seed=seed,
        methods=methods,
        contamination=contamination,
        fit=fit,
        level=level,
        years=years,
    )
    if n_jobs is not None and (not isinstance(n_jobs, int) or n_jobs == 0):
        raise InputError(f"n_jobs must be a number of workers, or -1 for all cores, not {n_jobs}.")
    parallel = joblib.Parallel(n_jobs, return_as="generator", batch_size=1)
    check_affordable(plan, max(joblib.effective_n_jobs(parallel.n_jobs), 1), max_seconds)

    batches = [(size, repeats) for size in plan.sizes for repeats in _batches(plan, size)]
    done = np.cumsum([len(repeats) * seconds_a_repeat(plan, size) for size, repeats in batches])
    rows, failures = [], []
    progress(0.0)
    with closing(parallel(joblib.delayed(_run_batch)(plan, *batch) for batch in batches)) as finished:
        for share, (found, failed) in zip(done / done[-1], finished, strict=True):
            rows += found
            failures += failed
            progress(float(share))
    if not rows:
        raise InputError(f"No method could fit any of the samples. {failures[0][2]} Or use larger samples.")
    estimates = pd.DataFrame(rows, columns=["size", "repeat", "method", *Record._fields])
    return StudyResult(plan, estimates, summarise(estimates), _warnings(plan, estimates, failures))


def study_sample(plan: StudyPlan, size: int, repeat: int) -> Sample:
    """The very sample that the study fits in this repeat, counted from 0."""
    return STUDIES[plan.study].simulate(plan, size, np.random.default_rng([plan.seed, size, repeat]))


def _batches(plan: StudyPlan, size: int) -> list[range]:
    length = math.ceil(_BATCH_SECONDS / seconds_a_repeat(plan, size))
    return [range(start, min(start + length, plan.repeats)) for start in range(0, plan.repeats, length)]


def _run_batch(plan: StudyPlan, size: int, repeats: range) -> tuple[list[tuple[Any, ...]], list[Failure]]:
    rows, failures = [], []
    for repeat in repeats:
        sample = study_sample(plan, size, repeat)
        seed = int(np.random.SeedSequence([plan.seed, size, repeat, 1]).generate_state(1)[0])
        for method in plan.methods:
            try:
                with np.errstate(all="ignore"):  # a wild estimate is a finding, not a fault
                    records = STUDIES[plan.study].methods[method].estimate(plan, sample, seed)
            except InputError as error:
                failures.append((method, size, str(error)))
            else:
                rows += [(size, repeat, method, *record) for record in records]
    return rows, failures


def _warnings(plan: StudyPlan, estimates: pd.DataFrame, failures: list[Failure]) -> tuple[str, ...]:
    study, total = STUDIES[plan.study], plan.repeats * len(plan.sizes)
    found = study.caveats(plan)
    if plan.repeats < _FEW_REPEATS:
        found.append(
            f"With {plan.repeats} repeats even the Monte Carlo errors are rough. Use {_FEW_REPEATS} or more."
        )
    for method, count in Counter(method for method, _, _ in failures).items():
        _, size, cause = next(failure for failure in failures if failure[0] == method)
        found.append(
            f"{study.methods[method].title} could not fit {count:,} of {total:,} samples, which are left out "
            f"of its figures and may flatter them. In one of size {size:,}: {cause}"
        )
    unanswered = estimates[estimates["value"].isna()].drop_duplicates(["size", "repeat"])
    if len(unanswered):
        found.append(
            f"{len(unanswered):,} of {total:,} samples could not give every figure, and count in the rest."
        )
    return tuple(found)
