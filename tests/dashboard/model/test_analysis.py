import threading
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest

from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.model.numerals import number
from tailscope_dashboard.model.runs import LongRun
from tailscope_dashboard.model.tables import as_csv
from tailscope_dashboard.model.units import Units
from tests.dashboard.pages import example, uploaded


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
