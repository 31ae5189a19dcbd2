"""A study's summary worked by hand, and its true values against SciPy."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailscope as ts
from tailscope.studies.results import relative_mse, summarise
from tailscope.studies.truth import TrueTail
from tests.scipy_tails import ScipyTail


def estimates_of_ten(values, method="mle", reach=2.5):
    values = np.array(values, float)
    cell = {"quantity": "shape", "size": 1, "method": method, "truth": 10.0, "repeat": range(values.size)}
    return pd.DataFrame({**cell, "value": values, "low": values - reach, "high": values + reach})


def test_bias_rmse_and_coverage_worked_by_hand():
    row = summarise(estimates_of_ten([7, 9, 11, 12, 15])).iloc[0]
    expected = {"repeats": 5, "truth": 10, "bias": 0.8, "rmse": np.sqrt(8), "coverage": 0.6}
    expected |= {"bias_se": stats.sem([-3, -1, 1, 2, 5]), "coverage_se": stats.sem([0, 1, 1, 1, 0])}
    expected |= {"error_low": -3, "error_median": 1, "error_high": 5}
    assert row[list(expected)].to_dict() == pytest.approx(expected)
    always = summarise(estimates_of_ten([7, 9, 11, 12, 15], reach=9)).iloc[0]
    assert always["coverage_se"] == pytest.approx(stats.sem([0, 1, 1, 1, 1]))
    assert summarise(estimates_of_ten([7], reach=9)).loc[0, "coverage_se"] == 1


def test_the_ratio_of_two_errors_has_the_error_of_a_paired_bootstrap():
    rng = np.random.default_rng(0)
    base = rng.uniform(-2, 2, 300)
    own = base + rng.uniform(-3, 3, 300)
    estimates = pd.concat([estimates_of_ten(10 + base), estimates_of_ten(10 + own, "pwm")], ignore_index=True)
    row = relative_mse(estimates, "shape", "mle").iloc[1]

    def ratio(first, second, axis=-1):
        return np.mean(first**2, axis) / np.mean(second**2, axis)

    error = stats.bootstrap(
        (own, base), ratio, paired=True, n_resamples=3000, random_state=rng
    ).standard_error
    assert row["ratio"] == pytest.approx(ratio(own, base))
    assert row["ratio_se"] == pytest.approx(error, rel=0.05)


def test_against_a_steady_baseline_the_ratio_has_the_error_of_a_mean():
    estimates = pd.concat([estimates_of_ten([8, 12]), estimates_of_ten([11, 14], "pwm")], ignore_index=True)
    row = relative_mse(estimates, "shape", "mle").iloc[1]
    assert (row["ratio"], row["ratio_se"]) == pytest.approx((17 / 8, stats.sem([1 / 4, 16 / 4])))


def test_an_efficiency_has_the_same_relative_error_as_the_ratio_that_it_inverts():
    study = ts.run_study("estimators", parameter=0.1, sizes=[50], methods=["mle", "pwm"], repeats=20)
    row, ratio = study.efficiency().iloc[1], study.relative_mse("shape", "mle").iloc[1]
    rmse = study.summary.query("quantity == 'shape'").set_index("method")["rmse"]
    assert row["simulated"] == pytest.approx((rmse["mle"] / rmse["pwm"]) ** 2)
    assert row["simulated_se"] / row["simulated"] == pytest.approx(ratio["ratio_se"] / ratio["ratio"])
    assert row["theoretical"] == pytest.approx(0.907, abs=0.001)


@pytest.mark.parametrize("shape", [-0.3, 0.4, 0.97])
def test_a_true_tail_has_scipys_figures(shape):
    truth = TrueTail({"threshold": 5, "shape": shape, "scale": 2, "rate": 0.1})
    peer = ScipyTail(5, shape, 2, 0.1)
    assert truth.value_at_risk(0.99) == pytest.approx(peer.value_at_risk(0.99))
    assert truth.expected_shortfall(0.99) == pytest.approx(peer.expected_shortfall(0.99), rel=1e-4)
    assert truth.modified_scale == pytest.approx(2 - 5 * shape)
    assert np.isnan(truth.value_at_risk(0.8))


@pytest.mark.parametrize("shape", [1, 1.5])
def test_a_true_tail_with_no_mean_has_an_infinite_shortfall(shape):
    truth = TrueTail({"threshold": 5, "shape": shape, "scale": 2, "rate": 0.1})
    assert truth.expected_shortfall(0.99) == np.inf
