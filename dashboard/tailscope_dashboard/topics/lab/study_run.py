"""A study shared among the workers batch by batch, with a result to show from its first repeats on."""

import time
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from functools import partial

from tailscope.errors import InputError
from tailscope.studies.parts import StudyPlan
from tailscope.studies.planning import check_affordable, plan_study
from tailscope.studies.repeats import FEWEST_REPEATS, Batch, batches, gathered, run_batch
from tailscope.studies.results import StudyResult
from tailscope_dashboard.runtime.jobs import Job
from tailscope_dashboard.runtime.workers import KEPT, WORKERS

_FIRST_PAUSE, _LONGEST_PAUSE = 1.5, 15.0  # seconds between results, each of which redraws the page


def refine(call: partial[StudyResult], job: Job) -> StudyResult:
    """The result of this call to `run_study`."""
    plan = plan_study(*call.args, **call.keywords)
    check_affordable(plan)
    done: list[Batch] = []
    due, pause = 0.0, _FIRST_PAUSE
    # With one lane for each kept worker, a study never queues behind itself.
    with ThreadPoolExecutor(KEPT) as lanes:

        def result_so_far() -> StudyResult:
            return lanes.submit(WORKERS.call, partial(gathered, plan, done)).result()

        for batch in _finished_batches(plan, job, lanes):
            done.append(batch)
            job.report(batch.repeats.stop / plan.repeats)
            if FEWEST_REPEATS <= batch.repeats.stop < plan.repeats and time.monotonic() > due:
                with suppress(InputError):  # no sample could be fitted so far
                    job.interim = result_so_far()
                due, pause = time.monotonic() + pause, min(2 * pause, _LONGEST_PAUSE)
        return result_so_far()


def _finished_batches(plan: StudyPlan, job: Job, lanes: ThreadPoolExecutor) -> Iterator[Batch]:
    """In order. Only a few are asked for at a time, so that a stop and an interim result come soon."""

    def run(repeats: range) -> Batch:
        return WORKERS.call(partial(run_batch, plan, repeats), lambda _: job.report(job.progress))

    asked: deque[Future[Batch]] = deque()
    for repeats in batches(plan):
        asked.append(lanes.submit(run, repeats))
        if len(asked) >= _batches_at_once(job):
            yield asked.popleft().result()
    while asked:
        yield asked.popleft().result()


def _batches_at_once(job: Job) -> int:
    if not WORKERS.ready.is_set():
        return 1  # the work shares the interpreter lock with the pages
    return KEPT if job.interim is None else 2 * KEPT
