"""A study's repeats in batches, and the result of those that are done.

Each batch covers every size and method, so the first few already give a whole, if rough, result.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tailscope.cautions import Caution
from tailscope.errors import InputError
from tailscope.progress import Progress, no_progress
from tailscope.studies.designs import Sample
from tailscope.studies.parts import Record, StudyPlan
from tailscope.studies.planning import STUDIES, seconds_a_repeat
from tailscope.studies.results import StudyResult, summarise

FEWEST_REPEATS = 2
_BATCH_SECONDS = 0.1  # trades the cost of handing out a task against prompt progress
_FEW_REPEATS = 20  # with fewer, a standard error is itself uncertain by over 15%


class Failure(NamedTuple):
    size: int
    method: str
    cause: str


@dataclass(frozen=True, eq=False)
class Batch:
    repeats: range
    rows: list[tuple[Any, ...]]  # the size, repeat and method, then a `Record`
    failures: list[Failure]


def study_sample(plan: StudyPlan, size: int, repeat: int) -> Sample:
    """The very sample that the study fits in this repeat, counted from 0."""
    return STUDIES[plan.study].simulate(plan, size, np.random.default_rng([plan.seed, size, repeat]))


def batches(plan: StudyPlan) -> list[range]:
    length = math.ceil(_BATCH_SECONDS / sum(seconds_a_repeat(plan, size) for size in plan.sizes))
    return [range(start, min(start + length, plan.repeats)) for start in range(0, plan.repeats, length)]


def run_batch(plan: StudyPlan, repeats: range, progress: Progress = no_progress) -> Batch:
    batch = Batch(repeats, [], [])
    for repeat, size in product(repeats, plan.sizes):
        sample = study_sample(plan, size, repeat)
        seed = int(np.random.SeedSequence([plan.seed, size, repeat, 1]).generate_state(1)[0])
        for method in plan.methods:
            progress((repeat - repeats.start) / len(repeats))
            try:
                with np.errstate(all="ignore"):  # a wild estimate is a finding, not a fault
                    records = STUDIES[plan.study].methods[method].estimate(plan, sample, seed)
            except InputError as error:
                batch.failures.append(Failure(size, method, str(error)))
            else:
                batch.rows.extend((size, repeat, method, *record) for record in records)
    return batch


def gathered(plan: StudyPlan, done: Sequence[Batch], progress: Progress = no_progress) -> StudyResult:
    """The study of as many repeats as these first batches hold."""
    plan = replace(plan, repeats=done[-1].repeats.stop)
    failures = sorted((failure for batch in done for failure in batch.failures), key=lambda each: each.size)
    rows = sorted((row for batch in done for row in batch.rows), key=lambda row: row[0])
    if not rows:
        raise InputError(
            f"No method could fit any of the samples. {failures[0].cause} Or use larger samples."
        )
    estimates = pd.DataFrame(rows, columns=["size", "repeat", "method", *Record._fields])
    warnings = (*STUDIES[plan.study].caveats(plan), *_warnings(plan, estimates, failures))
    result = StudyResult(plan, estimates, summarise(estimates), warnings)
    progress(1.0)
    return result


def _warnings(plan: StudyPlan, estimates: pd.DataFrame, failures: list[Failure]) -> Iterator[Caution]:
    total = plan.repeats * len(plan.sizes)
    if plan.repeats < _FEW_REPEATS:
        yield Caution(
            "few_repeats",
            f"With {plan.repeats} repeats even the Monte Carlo errors are rough. Use {_FEW_REPEATS} or more.",
        )
    for method, count in Counter(failure.method for failure in failures).items():
        first = next(failure for failure in failures if failure.method == method)
        yield Caution(
            "failed_fit",
            f"{STUDIES[plan.study].methods[method].title} could not fit {count:,} of {total:,} samples, "
            f"which are left out of its figures and may flatter them. In one of size {first.size:,}: "
            f"{first.cause}",
        )
    unanswered = estimates[estimates["value"].isna()].drop_duplicates(["size", "repeat"])
    if len(unanswered):
        yield Caution(
            "failed_fit",
            f"In {len(unanswered):,} of {total:,} samples too few losses passed the threshold for some "
            "method to give every figure. They are left out of those figures only.",
        )
