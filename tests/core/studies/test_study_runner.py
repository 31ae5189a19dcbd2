import re
import subprocess
import sys
from pathlib import Path

import joblib
import pandas as pd
import pytest

import tailscope as ts
from tailscope.studies import runner
from tailscope.thresholds import forest

SMALL = {"sizes": [60, 120], "repeats": 24, "methods": ["mle", "epm", "bayes"], "seed": 3}


@pytest.fixture(scope="module")
def alone():
    return ts.run_study("estimators", **SMALL).estimates


@pytest.mark.parametrize("workers", [2, 5])
def test_results_do_not_depend_on_the_number_of_workers(alone, workers):
    with joblib.parallel_config(backend="threading"):
        shared = ts.run_study("estimators", n_jobs=workers, **SMALL)
    pd.testing.assert_frame_equal(shared.estimates, alone, check_exact=True)


def test_the_same_call_runs_on_a_dask_cluster(alone):
    distributed = pytest.importorskip("distributed", reason="Needs the dask extra.")
    loopback = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard": False}}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster,
        distributed.Client(cluster) as client,
        joblib.parallel_config(backend="dask"),
    ):
        shared = ts.run_study("estimators", **SMALL)
        tasks_done = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert len(tasks_done) == 2 and min(tasks_done.values()) > 0
    pd.testing.assert_frame_equal(shared.estimates, alone, check_exact=True)


def test_the_manuals_dask_example_finishes(tmp_path):
    pytest.importorskip("distributed", reason="Needs the dask extra.")
    manual = (Path(__file__).parents[3] / "docs" / "guide" / "lab.md").read_text(encoding="utf-8")
    [example] = [code for code in re.findall(r"```py\n(.*?)```", manual, re.DOTALL) if "LocalCluster" in code]
    assert 'host="127.0.0.1"' in example
    script, printed = tmp_path / "example.py", tmp_path / "printed.txt"
    script.write_text(re.sub(r"repeats=\d+", "repeats=8", example))  # still several tasks for each worker
    with printed.open("w") as file:  # not a pipe, which the workers of a hung cluster would hold open
        subprocess.run([sys.executable, script], stdout=file, check=True, timeout=300)
    assert "once_in_100n" in printed.read_text()


class CountingBackend(joblib.parallel.ThreadingBackend):
    """Like Dask's, it takes work whatever `n_jobs` says, and nested work too."""

    calls = 0

    def effective_n_jobs(self, n_jobs):
        return 2

    def get_nested_backend(self):
        return self, -1

    def start_call(self):
        self.calls += 1
        assert self.calls == 1, "nested work would wait for the threads that its own task holds"


def test_the_forest_does_not_train_on_the_callers_backend():
    forest._train.cache_clear()
    with joblib.parallel_config(backend=(backend := CountingBackend())):
        ts.select_threshold(ts.load_example("danish").losses, "forest")
    assert backend.calls == 0


def test_work_within_a_task_does_not_reach_the_callers_backend(monkeypatch):
    run_batch = runner.run_batch

    def with_nested_work(*arguments):
        joblib.Parallel(2)([])
        return run_batch(*arguments)

    monkeypatch.setattr(runner, "run_batch", with_nested_work)
    with joblib.parallel_config(backend=(backend := CountingBackend())):
        ts.run_study("hill", repeats=2, methods="hill")
    assert backend.calls == 1


def test_results_do_not_depend_on_the_other_sizes_methods_and_repeats(alone):
    part = ts.run_study("estimators", sizes=120, repeats=5, methods="epm", seed=3).estimates
    expected = alone.query("size == 120 and repeat < 5 and method == 'epm'").reset_index(drop=True)
    pd.testing.assert_frame_equal(part, expected, check_exact=True)
    other = ts.run_study("estimators", sizes=120, repeats=5, methods="epm", seed=4).estimates
    assert not set(other["value"]) & set(part["value"])


def test_progress_rises_to_one_and_can_stop_the_run():
    shares = []
    ts.run_study("hill", repeats=3, progress=shares.append)
    assert shares == sorted(shares) and (shares[0], shares[-1]) == (0, 1)

    def stop(done):
        if done:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        ts.run_study("hill", repeats=10_000, progress=stop)


def test_a_study_too_large_is_refused_with_its_cost():
    with pytest.raises(ts.InputError, match=r"about \d+ hours on 1 core .* the limit is 10 minutes"):
        ts.run_study("estimators", repeats=100_000)
    with pytest.raises(ts.InputError, match=r"[\d,.]+ GB of memory .* half of this machine's"):
        ts.run_study("hill", sizes=10**12, repeats=2, max_seconds=None)


def test_samples_that_cannot_be_fitted_are_counted():
    result = ts.run_study("selectors", sizes=[100, 400], repeats=3, methods=["quantile_90", "quantile_95"])
    assert "95% quantile could not fit 3 of 6 samples" in result.warnings[-1]
    with pytest.raises(ts.InputError, match="No method could fit"):
        ts.run_study("selectors", sizes=100, repeats=3, methods="quantile_95")


@pytest.mark.parametrize(
    ("study", "settings", "message"),
    [
        ("magic", {}, "Unknown study"),
        ("hill", {"distribution": "normal"}, "Unknown distribution"),
        ("hill", {"parameter": -1}, "must lie from 0.05 to 2"),
        ("hill", {"sizes": []}, "at least one sample size"),
        ("hill", {"sizes": [50.5]}, "whole number"),
        ("hill", {"repeats": 1}, "at least 2"),
        ("hill", {"n_jobs": 0}, "n_jobs"),
        ("pooling", {"parameter": 0.3}, "no parameter"),
        ("selectors", {"distribution": "burr", "methods": "true"}, "Unknown method"),
        ("estimators", {"contamination": 5}, "share from 0 to 0.5"),
        ("like_mine", {}, "fit_gpd"),
    ],
)
def test_bad_settings_are_explained(study, settings, message):
    with pytest.raises(ts.InputError, match=message):
        ts.run_study(study, **settings)
