import threading
from functools import partial

import numpy as np
import pandas as pd
import pytest

from tailscope_dashboard.analysis import workspace
from tailscope_dashboard.analysis.contents import digest
from tailscope_dashboard.analysis.numerals import number
from tailscope_dashboard.analysis.runs import LongRun
from tailscope_dashboard.charts.series import thinned
from tailscope_dashboard.findings.tables import as_csv
from tests.dashboard.pages import example


def test_digest_sees_one_changed_value_or_label_in_a_large_frame():
    frame = pd.DataFrame({"x": np.zeros(300_000), "name": "a"})
    variants = [frame.copy() for _ in range(3)]
    variants[1].loc[123_457, "x"] = 1e-300
    variants[2].loc[123_457, "name"] = "b"
    variants += [frame.rename(columns={"x": "y"}), frame.set_axis(frame.index + 1)]
    assert digest(variants[0]) == digest(frame)
    assert len(set(map(digest, variants))) == len(variants)


def test_thinning_keeps_every_spike():
    series = pd.Series(np.random.default_rng(0).normal(size=1_000_003))
    spikes = np.r_[np.arange(5, series.size, 9973), series.size - 2]
    series[spikes] = np.resize([50, -50], spikes.size)
    drawn = thinned(series)
    assert drawn.size <= 3002
    assert set(spikes) <= set(drawn.index)


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (27.28999, "27.29"),
        (9.99996, "10.00"),
        (1234567.8, "1,234,568"),
        (np.nan, "n/a"),
        (np.inf, "infinite"),
    ],
)
def test_numbers_read_well(value, text):
    assert number(value) == text


def test_csv_keeps_formulas_as_text_and_negative_numbers_as_numbers():
    frame = pd.DataFrame({"=1+1": ["@SUM(A1)", "fine"], "n": [-1.5, 2]})
    assert as_csv(frame).decode("utf-8-sig").splitlines() == ["'=1+1,n", "'@SUM(A1),-1.5", "fine,2.0"]


def _endless(progress):
    while True:
        progress(0.5)
        threading.Event().wait(0.01)


def test_a_long_run_can_be_stopped():
    analysis, run = example("danish"), LongRun("endless", float, lambda _: partial(_endless))
    run.start(analysis)
    job = run.current_job(analysis)
    job.stop()
    assert job.finished.wait(60)
    assert (job.stopped, job.error, run.result(analysis)) == (True, None, None)


def test_idle_visitors_expire():
    now = [0.0]
    visitors = workspace.Visitors(lambda: now[0])
    idle, active = visitors.workspace("idle"), visitors.workspace("active")
    for now[0] in (0.6 * workspace.IDLE_SECONDS, 1.2 * workspace.IDLE_SECONDS):
        assert visitors.workspace("active") is active
    assert visitors.workspace("idle") is not idle


def test_the_longest_idle_visitor_gives_way_when_memory_is_full(monkeypatch):
    visitors = workspace.Visitors()
    held = {name: visitors.workspace(name) for name in "abc"}
    for each in held.values():
        each.open_example("danish")
    monkeypatch.setattr(workspace, "MOST_BYTES", 2.5 * held["a"].size_in_bytes)
    assert visitors.workspace("a") is held["a"]
    assert visitors.workspace("c") is held["c"]
    assert visitors.workspace("b") is not held["b"]


def test_opening_other_data_can_be_undone():
    here = workspace.Workspace()
    first = here.analysis("danish")
    here.open_example("river")
    here.open(here.previous)
    assert here.analysis("sp500") is first
