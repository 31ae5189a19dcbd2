from dataclasses import asdict

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from arch.univariate import backtest as arch_backtest
from scipy import stats

import tailscope as ts
from tailscope.backtest import own_forecasts, validation
from tailscope.backtest.breach_regression import regress_breaches
from tailscope.backtest.comparison import confidence_set, expected_band, ranking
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
    by_label = ts.evaluate_var(losses, var[::-1], 0.95)
    by_position = ts.evaluate_var(losses[300:], var.to_numpy(), 0.95)
    np.testing.assert_equal(asdict(by_label), asdict(by_position))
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


@pytest.mark.parametrize(("days", "level"), [(250, 0.99), (600, 0.95), (3000, 0.975), (900, 0.999)])
def test_coverage_tests_and_the_light_agree_with_arch(days, level):
    for var in (1.2, 2.0, 3.0, 99.0):
        given = -LOSSES[:days], np.full(days, var)
        ours = ts.evaluate_var(LOSSES[:days], var, level)
        theirs = arch_backtest.christoffersen_conditional_coverage(*given, 1 - level)
        assert ours.conditional_coverage.statistic == pytest.approx(theirs.stat)
        assert ours.conditional_coverage.p_value == pytest.approx(theirs.pval)
        assert ours.kupiec.p_value == pytest.approx(arch_backtest.kupiec_pof(*given, 1 - level).pval)
        assert ours.traffic_light == arch_backtest.traffic_light(*given, 1 - level).zone


def test_no_breach_in_250_days_is_not_rejected_but_none_in_1000_is():
    year = ts.evaluate_var(LOSSES[:250], 50.0, 0.99, es=60.0)
    assert (year.verdict, year.faults) == ("too_short", ())
    counts = stats.binom(250, 0.01)
    assert year.kupiec.simulated_p_value == pytest.approx(counts.pmf(0) + counts.sf(6))
    assert ts.evaluate_var(LOSSES[:1000], 50.0, 0.99).verdict == "too_few"


def test_one_enormous_loss_comes_before_bad_timing():
    losses = 1.1 * breaches_on([*range(100, 104), *range(500, 504), 800, 900], 1000)
    assert ts.evaluate_var(losses, 1.0, 0.99).faults == ("predictable",)
    losses[899] = 99
    evaluation = ts.evaluate_var(losses, 1.0, 0.99)
    assert (evaluation.faults, evaluation.verdict) == (("gross_breach", "predictable"), "shortfall")
    assert evaluation.worst_multiple == 99
    assert validation.worst_breaches(pd.Series(losses), np.ones(1000)).index[0] == 899


def test_a_correct_model_seldom_has_a_gross_breach():
    rng = np.random.default_rng(0)
    truth = stats.t(4)
    samples = (truth.rvs(500, random_state=rng) for _ in range(60))
    assert sum("gross_breach" in ts.evaluate_var(x, truth.ppf(0.99), 0.99).faults for x in samples) <= 2


def test_a_red_light_in_the_past_is_reported():
    losses = pd.Series(breaches_on(range(300, 440, 15), 1500), pd.date_range("2020-01-01", periods=1500))
    evaluation = ts.evaluate_var(losses, 0.5, 0.99)
    assert evaluation.red_days == (losses.rolling(250).sum() >= 10).sum() == 115
    assert (evaluation.traffic_light, evaluation.faults[0]) == ("green", "red_zone")
    years = validation.by_year(losses, np.full(1500, 0.5), 0.99)
    assert years["breaches"].tolist() == losses.groupby(losses.index.year).sum().tolist()


def test_the_timing_of_sorted_losses_is_not_tested():
    evaluation = ts.evaluate_var(np.sort(LOSSES), np.quantile(LOSSES, 0.99), 0.99)
    assert (evaluation.faults, evaluation.traffic_light) == ((), None)
    assert evaluation.warnings[0].code == "sorted"


def test_the_confidence_set_keeps_the_truth_and_its_copy_and_drops_the_rest():
    var = true_risk(0.95)[0]
    paths = {"static": 1.0, "true": VOLATILITY, "low": 0.7 * VOLATILITY, "copy": VOLATILITY}
    table = confidence_set(pd.Series(LOSSES), var * pd.DataFrame(paths), 0.95)
    assert table.index[table["included"]].tolist() == ["true", "copy"]
