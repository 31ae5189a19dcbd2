import os
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest

import tailscope as ts
from tailscope.errors import InputError
from tailscope.progress import no_progress
from tailscope_dashboard.model.runs import LongRun
from tailscope_dashboard.runtime import priority
from tailscope_dashboard.runtime.workers import Workers
from tests.dashboard.pages import example, uploaded


class Source:
    """A call given as text, since a worker cannot import this file."""

    def __init__(self, text):
        self.text = text

    def __reduce__(self):
        return eval, (f"lambda progress: {self.text}", {})


WHO = Source("__import__('os').getpid()")
ENDLESS = Source("[progress(0.5) or __import__('time').sleep(0.01) for _ in iter(int, 1)]")


class Enough(Exception):
    pass


@pytest.fixture(scope="module")
def workers():
    pool = Workers(kept=1)
    pool.start(time.time)
    assert pool.ready.wait(300)
    yield pool
    pool.close()


def on_a_thread(work, *arguments):
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(work, *arguments).result()


def test_a_worker_gives_the_same_result_with_its_warnings_and_refusals(workers):
    losses = np.random.default_rng(0).pareto(3, 25)
    call = partial(ts.sample_gpd, losses, 0.0, chains=2, draws=100, warmup=100)
    there, here = workers.call(call), call()
    np.testing.assert_array_equal(there.draws["shape"], here.draws["shape"])
    assert [each.code for each in vars(there)["warnings"]] == [each.code for each in here.warnings] != []
    with pytest.raises(InputError, match="No loss exceeds"):
        workers.call(partial(ts.sample_gpd, losses, 1e9))


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux shows a thread's niceness.")
def test_work_runs_at_a_lower_priority_in_a_worker_and_on_a_thread(workers):
    usual = os.nice(0)
    lowered = max(usual, priority.NICENESS)
    assert os.getpriority(os.PRIO_PROCESS, workers.call(WHO)) == lowered
    assert on_a_thread(workers.call, lambda progress: (os.getpid(), os.nice(0))) == (os.getpid(), lowered)
    assert os.nice(0) == usual


def test_a_call_can_be_stopped_and_its_worker_serves_again(workers):
    def stop(done):
        raise Enough

    before = workers.call(WHO)
    with pytest.raises(Enough):
        workers.call(ENDLESS, stop)
    assert workers.call(Source("progress(1) or __import__('os').getpid()")) == before


def test_a_short_call_does_not_wait_for_a_long_one_and_the_extra_worker_leaves(workers):
    started, served = threading.Event(), threading.Event()

    def until_served(done):
        started.set()
        if served.is_set():
            raise Enough

    with ThreadPoolExecutor(1) as thread:
        long = thread.submit(workers.call, ENDLESS, until_served)
        started.wait()
        assert workers.call(Source("7")) == 7
        served.set()
        assert isinstance(long.exception(), Enough)
    assert len(workers.process_ids) == 1


def test_a_worker_that_dies_is_reported_and_replaced(workers):
    with pytest.raises(InputError, match="ended without warning"):
        workers.call(Source("__import__('os')._exit(1)"))
    assert workers.call(WHO, no_progress) in workers.process_ids


def test_only_the_bundled_examples_share_a_finished_run():
    def result_for(analysis):
        run.start(analysis)
        analysis.jobs[run.name].finished.wait()
        return run.result(analysis)

    run = LongRun("shared", dict, lambda analysis: partial(dict, size=analysis.series.losses.size))
    assert result_for(example("danish")) is result_for(example("danish"))
    own = example("danish").series.losses.to_frame("loss")
    assert result_for(uploaded(own)) is not result_for(uploaded(own))
