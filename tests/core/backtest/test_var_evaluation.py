import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import tailscope as ts
from tailscope.backtest import own_forecasts
from tailscope.backtest.breach_regression import regress_breaches
from tailscope.backtest.comparison import expected_band, ranking
from tailscope.timeseries.volatility import rolling_volatility
from tests.core.backtest.rejection_rates import rejection_rates, true_risk
from tests.core.timeseries import simulated
from tests.reference import assert_agrees, each_entry, series_of

LOSSES, VOLATILITY = simulated.garch_with_volatility(np.random.default_rng(0), 20_000, dof=5)


def breaches_on(days, total):
    return np.isin(np.arange(1, total + 1), days).astype(float)


@each_entry("kupiec_christoffersen")
def test_coverage_tests_agree_with_the_reference(entry):
    settings = entry["settings"]
    losses = (
        series_of(entry)
        if entry["file"]
        else breaches_on(settings["hit_days_counted_from_1"], settings["days"])
    )
    found = ts.evaluate_var(losses, 0.04, settings["level"])
    assert_agrees(entry, n=found.n_forecasts, n_hits=found.n_breaches)
    for name in ("kupiec", "independence", "conditional_coverage"):
        test = getattr(found, name)
        assert_agrees(entry, **{f"{name}_lr": test.statistic, f"{name}_p": test.p_value})


def test_kupiec_agrees_with_the_published_value():
    found = ts.evaluate_var(breaches_on(range(1, 127), 2503), 0.5, 0.95).kupiec
    assert (round(found.statistic, 4), round(found.p_value, 3)) == (0.0061, 0.938)


@pytest.mark.parametrize(("count", "zone"), [(4, "green"), (5, "yellow"), (9, "yellow"), (10, "red")])
def test_traffic_light_counts_the_last_250_days(count, zone):
    losses = breaches_on([*range(1, 40), *range(300, 300 + count)], 400)
    assert ts.evaluate_var(losses, 0.5, 0.99).traffic_light == zone


def test_dynamic_quantile_is_the_regression_statistic():
    var = 1.2 * VOLATILITY**0.5
    hits = pd.Series((var < LOSSES) - 0.05)
    design = pd.concat([*(hits.shift(lag) for lag in range(1, 5)), pd.Series(var)], axis=1)[4:]
    fitted = sm.OLS(hits[4:].to_numpy(), sm.add_constant(design.to_numpy())).fit().fittedvalues
    found = ts.evaluate_var(LOSSES, var, 0.95).dynamic_quantile
    assert found.statistic == pytest.approx(fitted @ fitted / (0.05 * 0.95))


def test_a_correct_model_is_rejected_about_one_time_in_twenty():
    rates = rejection_rates(np.random.default_rng(0), 200, 1500, 0.95)
    assert rates.between(0.015, 0.095).all(), rates  # 99% of binomial(200, 0.05)


@pytest.mark.parametrize(
    ("forecast", "detected_by"),
    [
        (lambda var, es: (0.8 * var, 0.8 * es), ["kupiec", "conditional_coverage", "acerbi_szekely"]),
        (lambda var, es: (var.mean(), es.mean()), ["independence", "dynamic_quantile"]),
        (lambda var, es: (var, 0.85 * es), ["exceedance_residuals", "acerbi_szekely"]),
    ],
    ids=["too low", "static", "thin tail"],
)
def test_a_wrong_model_is_detected(forecast, detected_by):
    assert (rejection_rates(np.random.default_rng(1), 15, 5000, 0.95, forecast)[detected_by] > 0.6).all()


def test_the_true_model_ranks_first_by_both_losses():
    var, es = true_risk(0.95)
    paths = {"low": 0.8 * VOLATILITY, "true": VOLATILITY, "high": 1.25 * VOLATILITY, "static": 1.0}
    found = {name: ts.evaluate_var(LOSSES, var * x, 0.95, es=es * x) for name, x in paths.items()}
    assert ranking(found).loc["true", ["quantile_rank", "joint_rank"]].tolist() == [1, 1]
    assert (found["low"].verdict, found["high"].verdict) == ("too_many", "too_few")


def test_short_series_without_breaches_warn():
    found = ts.evaluate_var(LOSSES[:20], 50.0, 0.99, es=60.0)
    assert (found.verdict, found.traffic_light) == ("too_short", None)
    assert "no breaches" in found.warnings[1]


def test_a_var_that_is_always_breached_is_rejected():
    found = ts.evaluate_var(LOSSES, -99.0, 0.99)
    assert (found.verdict, found.dynamic_quantile.rejects, found.independence.rejects) == (
        "too_many",
        True,
        False,
    )


def test_infinite_shortfall_is_not_tested():
    found = ts.evaluate_var(LOSSES[:1000], 1.5, 0.95, es=np.inf)
    assert np.isnan([found.joint_loss, found.acerbi_szekely.p_value]).all()
    assert "neither tested nor ranked" in found.warnings[-1]


def test_forecasts_are_matched_by_label():
    losses = pd.Series(LOSSES[:1000], pd.date_range("2020-01-01", periods=1000))
    var = pd.Series(1.5 * VOLATILITY[:1000], losses.index)[300:]
    assert ts.evaluate_var(losses, var[::-1], 0.95) == ts.evaluate_var(losses[300:], var.to_numpy(), 0.95)
    assert "check its sign" in ts.evaluate_var(losses, -var, 0.95).warnings[0]
    with pytest.raises(ts.InputError, match="no label in common"):
        ts.evaluate_var(losses, var.reset_index(drop=True), 0.95)
    with pytest.raises(ts.InputError, match="one forecast for each"):
        ts.evaluate_var(losses, var.to_numpy(), 0.95)
    with pytest.raises(ts.InputError, match="below their VaR"):
        ts.evaluate_var(losses, var, 0.95, es=var / 2)


def test_the_expected_band_holds_a_correct_count():
    last = expected_band(pd.RangeIndex(1000), 0.95).iloc[-1]
    counts = np.random.default_rng(0).binomial(1000, 0.05, 20_000)
    assert np.mean((last["low"] <= counts) & (counts <= last["high"])) == pytest.approx(0.957, abs=0.01)


def test_breach_regression_has_honest_errors_where_naive_ones_fail():
    rng, rejections = np.random.default_rng(0), []
    for _ in range(200):
        losses, volatility = simulated.garch_with_volatility(rng, 3000)
        found = regress_breaches(pd.Series(losses > 1.645 * volatility), np.log(volatility))
        rejections.append([found.p_value < 0.05, abs(found.slope) > 1.96 * found.naive_slope_se])
    hac, naive = np.mean(rejections, axis=0)
    assert 0.015 <= hac <= 0.095
    assert naive > 0.4


def test_breach_regression_detects_a_static_model():
    breaches = pd.Series(LOSSES > 1.5)
    found = regress_breaches(breaches, rolling_volatility(LOSSES))
    assert found.slope > 0
    assert found.p_value < 0.001
    assert found.counts["count"][100] == breaches[100:130].sum()
    with pytest.raises(ts.InputError, match="needs about 10 breaches"):
        regress_breaches(pd.Series(LOSSES > 99), VOLATILITY)


@pytest.mark.parametrize("written", [1, -1, 100, -100, 0.01, 10_000])
def test_sign_and_units_of_a_users_column_are_guessed(written):
    losses, column = pd.Series(LOSSES), pd.Series(written * 2.6 * VOLATILITY)
    guessed = own_forecasts.guess_sign(losses, column, 0.99) * own_forecasts.guess_factor(
        losses, column, 0.99
    )
    assert guessed * written == pytest.approx(1)
