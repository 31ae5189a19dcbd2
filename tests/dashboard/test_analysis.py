import threading
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest

from tailscope_dashboard.analysis import workspace
from tailscope_dashboard.analysis.contents import digest
from tailscope_dashboard.analysis.numerals import number
from tailscope_dashboard.analysis.record import Analysis
from tailscope_dashboard.analysis.runs import LongRun
from tailscope_dashboard.analysis.tail import TailChoices
from tailscope_dashboard.analysis.units import Units
from tailscope_dashboard.charts.series import thinned
from tailscope_dashboard.findings.tables import as_csv
from tailscope_dashboard.web.cookie import COOKIE
from tests.dashboard.pages import checked, example, open_page, uploaded, widget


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
        (27.28999, "27.3"),
        (9.9996, "10.0"),
        (12_345.6, "12,300"),
        (999_600, "1.00 million"),
        (-87_226_269_183, "-87.2 bn"),
        (np.nan, "n/a"),
        (np.inf, "infinite"),
    ],
)
def test_numbers_read_well(value, text):
    assert number(value) == text
    assert number(value).value == pytest.approx(value, nan_ok=True)


def test_a_narrow_range_gets_the_digits_that_tell_its_ends_apart():
    assert Units(unit="m").with_range(312.46, 312.12, 312.94) == "312.5 m (312.1 to 312.9)"
    assert Units(unit="USD").with_range(8.72e10, 4.87e10, 3.09e11) == "87.2 bn USD (48.7 bn to 309 bn)"


def test_a_log_loss_is_never_written_as_a_share_of_value():
    units = Units(unit="%", logarithmic=True)
    assert (units.of_value.amount(np.log(3)), units.amount(np.log(3))) == ("66.7%", "110% (log)")


def test_visitors_share_results_for_bundled_examples_only():
    def is_shared(first, second):
        return first.cached(np.sort, first.series.losses) is second.cached(np.sort, second.series.losses)

    frame = pd.DataFrame({"claim": np.random.default_rng(0).pareto(2, 100)})
    posing = replace(uploaded(frame).source, example="danish")
    assert is_shared(example("danish"), example("danish"))
    assert not is_shared(uploaded(frame), uploaded(frame))
    assert not is_shared(Analysis.of(posing), Analysis.of(posing))


def test_undo_and_redo_step_through_choices_and_readings():
    app = open_page("threshold", example("river"))
    here = workspace.VISITORS.workspace(app.session_state[COOKIE])

    def after(button):
        checked(app.button(button).click().run())
        return here.chosen.series.column, here.chosen.chosen(TailChoices).threshold

    for threshold in (90, 120):
        checked(widget(app, "number_input", "Threshold").set_value(threshold).run())
    here.read(here.chosen.source.with_options(column="precipitation"))
    app.run()
    assert [after("undo") for _ in range(2)] == [("flow", 120), ("flow", 90)]
    assert widget(app, "number_input", "Threshold").value == 90
    assert after("redo") == ("flow", 120)
    checked(widget(app, "number_input", "Threshold").set_value(100).run())
    assert app.button("redo").disabled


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
