"""A study shared among the workers batch by batch, with a result to show from its first repeats on."""

import time
from collections import deque
from collections.abc import Generator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, suppress
from functools import partial

from tailscope.errors import InputError
from tailscope.studies.parts import StudyPlan
from tailscope.studies.planning import check_affordable, plan_study
from tailscope.studies.repeats import FEWEST_REPEATS, Batch, batches, gathered, run_batch
from tailscope.studies.results import StudyResult
from tailscope_dashboard.analysis.jobs import Job
from tailscope_dashboard.analysis.workers import KEPT, WORKERS

_FIRST_PAUSE, _LONGEST_PAUSE = 1.5, 15.0  # seconds between results, each of which redraws the page


def refine(call: partial[StudyResult], job: Job) -> StudyResult:
    """The result of this call to `run_study`."""
    plan = plan_study(*call.args, **call.keywords)
    check_affordable(plan)
    done: list[Batch] = []
    due, pause = 0.0, _FIRST_PAUSE
    with closing(_finished_batches(plan, job)) as finished:
        for batch in finished:
            done.append(batch)
            job.report(batch.repeats.stop / plan.repeats)
            if FEWEST_REPEATS <= batch.repeats.stop < plan.repeats and time.monotonic() > due:
                with suppress(InputError):  # no sample could be fitted so far
                    job.interim = WORKERS.call(partial(gathered, plan, done))
                due, pause = time.monotonic() + pause, min(2 * pause, _LONGEST_PAUSE)
    return WORKERS.call(partial(gathered, plan, done))


def _finished_batches(plan: StudyPlan, job: Job) -> Generator[Batch, None, None]:
    """In order. Only a few are asked for at a time, so that other visitors' runs get their turn."""

    def run(repeats: range) -> Batch:
        return WORKERS.call(partial(run_batch, plan, repeats), lambda _: job.report(job.progress))

    ahead: deque[Future[Batch]] = deque()
    with ThreadPoolExecutor(KEPT) as lanes:
        for repeats in batches(plan):
            ahead.append(lanes.submit(run, repeats))
            if len(ahead) > (2 * KEPT if WORKERS.ready.is_set() else 0):  # without workers, one thread
                yield ahead.popleft().result()
        while ahead:
            yield ahead.popleft().result()
