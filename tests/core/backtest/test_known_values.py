"""Each model's VaR and ES and each test of them, against arch, SciPy, statsmodels and worked examples."""

import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from arch import arch_model
from scipy import stats

import tailscope as ts
from tailscope.backtest import coverage, validation
from tailscope.backtest.comparison import expected_band, leader
from tailscope.backtest.process_models import LOG_ROLLING, _gaps_filled
from tailscope.timeseries.series_checks import Outcome
from tests.core.timeseries import simulated

LOSSES = 1 + 2 * simulated.garch(np.random.default_rng(0), 1000, alpha=0.06, gamma=0.1, beta=0.85, dof=6)
PASSED, REJECTED = Outcome(0.0, 0.5), Outcome(9.0, 0.001)


def risk_of(distribution, level):
    var = distribution.ppf(level)
    return np.array([var, distribution.expect(lb=var, conditional=True)])


def sample_risk(values):
    """At 99%, for 1,000 values."""
    return np.array([np.quantile(values, 0.99), np.sort(values)[-10:].mean()])


def top_tenth(values):
    threshold = np.sort(values)[-101]
    return stats.genpareto(*stats.genpareto.fit(values[values > threshold], floc=threshold))


def next_risk(model, **options):
    forecast = ts.forecast_var(LOSSES, model, **options)
    return forecast.value_at_risk, forecast.expected_shortfall, forecast.volatility


def test_the_static_models():
    theirs = {
        "normal": risk_of(stats.norm(LOSSES.mean(), stats.tstd(LOSSES)), 0.99),
        "historical": sample_risk(LOSSES),
        "gpd": risk_of(top_tenth(LOSSES), 0.9),
    }
    for model, expected in theirs.items():
        assert next_risk(model)[:2] == pytest.approx(expected, rel=1e-4), model


@pytest.mark.parametrize(
    ("model", "form", "residual_risk"),
    [
        ("garch_normal", {}, lambda z, _: risk_of(stats.norm(), 0.99)),
        ("garch_t", {"dist": "t"}, lambda z, dof: risk_of(stats.t(dof), 0.99) / stats.t(dof).std()),
        ("filtered_historical", {}, lambda z, _: sample_risk(z)),
        ("garch_evt", {}, lambda z, _: risk_of(top_tenth(z), 0.9)),
        ("gjr_evt", {"dist": "t", "o": 1}, lambda z, _: risk_of(top_tenth(z), 0.9)),
    ],
)
def test_the_filtered_models(model, form, residual_risk):
    """arch lets falls move volatility more, so it is given returns."""
    fit = arch_model(-LOSSES, **form).fit(disp="off", backcast=LOSSES.var())
    volatility = fit.forecast().variance.iloc[-1, 0] ** 0.5
    risk = volatility * residual_risk(-fit.std_resid, fit.params.get("nu")) - fit.params["mu"]
    assert next_risk(model) == pytest.approx([*risk, volatility], rel=1e-3)


def test_the_ensemble_is_the_mean_of_its_members():
    members = [next_risk(model) for model in ("ewma_evt", "gjr_evt", "tgarch_evt")]
    assert next_risk("ensemble") == pytest.approx(np.mean(members, axis=0))


def test_the_scaled_process_is_a_poisson_count_of_archs_residuals():
    """No exceedance has a chance of 99% where they come at the rate -log(0.99)."""
    fit = arch_model(-LOSSES, o=1, dist="t").fit(disp="off", backcast=LOSSES.var())
    volatility = fit.forecast().variance.iloc[-1, 0] ** 0.5
    tail = top_tenth(LOSSES / fit.conditional_volatility)
    quantiles = volatility * tail.isf(-np.log(0.99 + (np.arange(10_000) + 0.5) / 1e6) / 0.1)
    expected = volatility * tail.isf(-np.log(0.99) / 0.1), quantiles.mean(), volatility
    assert next_risk("point_process") == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("term", [LOG_ROLLING, "garch_volatility", "log_garch_volatility"])
def test_a_built_in_covariate_is_known_before_its_loss(term):
    fit = arch_model(LOSSES).fit(disp="off", backcast=LOSSES.var())
    garch = np.r_[fit.conditional_volatility, fit.forecast().variance.iloc[-1, 0] ** 0.5]
    rolling = np.r_[np.nan, pd.Series(LOSSES).rolling(21).std()]
    column = {LOG_ROLLING: np.log(rolling), "garch_volatility": garch, "log_garch_volatility": np.log(garch)}
    given = {"covariates": pd.DataFrame({"x": column[term]}), "terms": {"location": ["x"]}}
    found = next_risk("point_process_linear", terms={"location": [term]})
    assert found[:2] == pytest.approx(next_risk("point_process_linear", **given)[:2], rel=1e-3)


def test_a_gap_takes_the_last_known_value_or_the_windows_lowest_volatility():
    column = np.array([3.0, np.nan, 2.0, 4.0, np.nan, 1.0, np.nan])
    assert _gaps_filled("rate", column, 4).tolist() == [3, 3, 2, 4, 4, 1, 1]
    assert _gaps_filled(LOG_ROLLING, column, 4).tolist() == [3, 2, 2, 4, 2, 1, 2]


@pytest.mark.parametrize(("growing", "medians"), [(False, [10.5, 11.5, 12.5]), (True, [10.5, 11, 11.5])])
def test_a_window_rolls_or_grows(growing, medians):
    losses = np.r_[1, 2, np.random.default_rng(0).permutation(18) + 3, 21, 22, 0]
    test = ts.backtest_var(losses, "historical", 0.5, 20, 1, growing=growing)
    assert (test.var[0.5].tolist(), test.breaches[0.5].tolist()) == (medians, [True, True, False])


def test_scores_and_statistics_worked_by_hand():
    """The five breaches are 0.75, 1, 1.25, 1.5 and 2.5 times the ES. A loss equal to its VaR is no breach."""
    found = ts.evaluate_var([3, 1, 4, 0, 5, 2, 6, -1, 10, 1], 2.0, 0.8, es=4.0)
    assert (found.n_breaches, found.expected_breaches, found.worst_multiple) == pytest.approx((5, 2, 5))
    assert found.quantile_loss == pytest.approx((0.8 * 18 + 0.2 * 7) / 10)
    assert found.joint_loss == pytest.approx(1.8 / 0.2 / 4 + 2 / 4 + np.log(4) - 1)
    assert found.acerbi_szekely.statistic == pytest.approx(1 - 7 / 2)
    t = stats.ttest_1samp([0.75, 1, 1.25, 1.5, 2.5], 1).statistic
    assert found.exceedance_residuals.statistic == pytest.approx(t)


def assert_simulates(found, exact, repeats):
    assert found == pytest.approx(exact, abs=3.5 * stats.binom.std(repeats, exact) / repeats + 1 / repeats)


def test_the_p_values_of_es_are_those_of_a_full_bootstrap_and_of_a_compound_sum():
    sizes = np.array([1.1, 1.5, 2.7, 3.9, 4.3])
    found = ts.evaluate_var(np.insert(np.zeros(35), [3, 9, 17, 22, 30], sizes), 1.0, 0.9, es=2.0)
    resamples = np.array([each for each in itertools.product(sizes, repeat=5) if len(set(each)) > 1])
    t = stats.ttest_1samp(resamples, sizes.mean(), axis=1).statistic
    assert_simulates(
        found.exceedance_residuals.p_value, np.mean(t >= stats.ttest_1samp(sizes, 2).statistic), 999
    )
    counts = np.arange(1, 41)  # each breach is 1 plus a standard exponential
    exact = stats.binom.pmf(counts, 40, 0.1) @ stats.gamma.sf(sizes.sum() - counts, counts)
    assert_simulates(found.acerbi_szekely.p_value, exact, 999)


def test_a_monte_carlo_p_value_counts_the_observation_and_its_ties():
    assert coverage.share_as_large(np.array([0.1, 0.3, 0.7, 0.2]), 0.1 + 0.2) == 3 / 5


def g_statistic(observed, expected):
    return 2 * stats.entropy(observed, expected, axis=-1) * np.sum(observed, axis=-1)


def test_christoffersens_p_values_are_those_of_every_possible_sequence():
    """They rank the sequences as if each run of breaches had a calm day on either side."""
    sequences = np.array(list(itertools.product([0, 1], repeat=14)))
    counts, in_a_row = sequences.sum(axis=1), (sequences[:, 1:] & sequences[:, :-1]).sum(axis=1)
    runs = counts - in_a_row
    tables = np.c_[np.maximum(14 - counts - runs, 0), runs, runs, in_a_row]
    totals = np.c_[14 - counts, counts]
    timing = g_statistic(tables, (totals[:, :, None] * totals[:, None, :]).reshape(-1, 4))
    both = timing + g_statistic(totals, [0.8, 0.2])
    seen = 0b00111100000100
    found = coverage.christoffersen(sequences[seen] == 1, 0.2, np.random.default_rng(0))
    for outcome, ratios, rate in zip(found, (timing, both), (5 / 14, 0.2), strict=True):
        chances = stats.bernoulli.pmf(sequences, rate).prod(axis=1)
        assert_simulates(outcome.simulated_p_value, chances @ (ratios >= ratios[seen] - 1e-9), 9999)


def explained(breaches, var, chance):
    hits = breaches - chance
    design = np.c_[sm.tsa.lagmat(hits, 4, trim="both"), np.ones(hits.size - 4), var[4:]]
    fitted = design @ np.linalg.lstsq(design, hits[4:])[0]
    return fitted @ fitted / (chance - chance**2)


@pytest.mark.parametrize(("var", "regressors"), [(np.ones(60), 5), (np.linspace(1e-6, 2e-6, 60), 6)])
def test_the_dynamic_quantile_test_is_that_of_plain_regressions(var, regressors):
    rng = np.random.default_rng(0)
    breaches = np.isin(np.arange(60), [0, 3, 4, 11, 12, 20, 27, 31, 40, 41, 47, 52, 53, 57, 58, 59])
    found, statistic = coverage.dynamic_quantile(breaches, var, 0.2, rng), explained(breaches, var, 0.2)
    assert (found.statistic, found.p_value) == pytest.approx(
        (statistic, stats.chi2.sf(statistic, regressors))
    )
    by_chance = np.array([explained(each, var, 0.2) for each in rng.random((4000, 60)) < 0.2])
    assert_simulates(found.simulated_p_value, np.mean(by_chance >= statistic), 800)  # the error of both


@pytest.mark.parametrize(("days", "is_simulated"), [(790, True), (810, False)])
def test_chi_squared_serves_once_two_hundred_pairs_of_breaches_are_expected(days, is_simulated):
    found = ts.evaluate_var(LOSSES[:days], 1.0, 0.5).dynamic_quantile
    assert (found.simulated_p_value is not None) == is_simulated


@pytest.mark.parametrize(("days", "level"), [(250, 0.99), (250, 0.975), (1000, 0.95), (30, 0.99)])
def test_zones_and_the_expected_band_are_binomial_quantiles(days, level):
    assert validation.zone_limits(level, days) == tuple(stats.binom.ppf([0.95, 0.9999], days, 1 - level))
    band = expected_band(pd.RangeIndex(1, days + 1), level)
    counts = stats.binom(band.index, 1 - level)
    np.testing.assert_allclose(band.T, [counts.mean(), *counts.interval(0.95)])
    assert band.index[[0, -1]].tolist() == [1, days]


def test_each_year_worked_by_hand():
    losses, var = pd.Series(np.zeros(300)), np.full(300, 0.5)
    losses[[0, 10, 20, 30, 249, 250]] = [0.6, 0.6, 2.0, 0.6, 0.6, 1.5]
    table = validation.by_year(losses, var, 0.99)
    assert table.pop("zone").to_dict() == {1: "yellow", 2: "green"}
    np.testing.assert_allclose(
        table[["forecasts", "breaches", "worst", "expected"]].T, [[250, 50], [5, 1], [4, 3], [2.5, 0.5]]
    )
    assert ts.evaluate_var(losses, var, 0.99).recent_breaches == 2


@pytest.fixture(scope="module")
def sound():
    """Ten breaches in 1,000 days at 99%, and no test rejects."""
    evaluation = ts.evaluate_var(np.arange(1000) % 100 == 50, 0.5, 0.99)
    tests = [name for name, value in vars(evaluation).items() if isinstance(value, Outcome)]
    return replace(evaluation, **dict.fromkeys(tests, PASSED))


TOO_MANY = {"kupiec": REJECTED, "n_breaches": 20}
TOO_FEW = {"kupiec": REJECTED, "n_breaches": 2}


@pytest.mark.parametrize(
    ("changes", "faults", "verdict"),
    [
        ({}, (), "passes"),
        ({"n_forecasts": 490}, (), "too_short"),
        ({"red_days": 1}, ("red_zone",), "passes"),
        ({"worst_multiple": 9.9}, (), "passes"),  # one in 1,000 of a cubic tail's breaches passes 10
        ({"worst_multiple": 10.1}, ("gross_breach",), "shortfall"),
        ({"worst_multiple": 4.6, "n_forecasts": 20}, (), "too_short"),  # and one in 100 passes 4.64
        ({"worst_multiple": 4.7, "n_forecasts": 20}, ("gross_breach",), "shortfall"),
        ({"worst_multiple": 99, "level": 0.85}, (), "passes"),
        ({"worst_multiple": 99, **TOO_MANY}, ("gross_breach", "too_many"), "too_many"),
        ({"acerbi_szekely": REJECTED}, ("shortfall",), "shortfall"),
        ({"dynamic_quantile": REJECTED}, ("predictable",), "predictable"),
        (
            {"acerbi_szekely": REJECTED, "conditional_coverage": REJECTED, **TOO_MANY},
            ("too_many",),
            "too_many",
        ),
        ({"independence": REJECTED, **TOO_FEW}, ("predictable", "too_few"), "too_few"),
    ],
)
def test_the_verdict(sound, changes, faults, verdict):
    evaluation = replace(sound, **changes)
    assert (evaluation.faults, evaluation.verdict) == (faults, verdict)


def test_the_leader_gets_furthest_through_the_tests_before_its_loss_counts(sound):
    best_first = [
        {"quantile_loss": 8.0},
        {"quantile_loss": 9.0, "n_forecasts": 100},
        {"quantile_loss": 10.0},
        {"quantile_loss": 4.0, "acerbi_szekely": REJECTED},
        {"quantile_loss": 3.0, "independence": REJECTED},
        {"quantile_loss": 2.0, **TOO_MANY},
        {"quantile_loss": 1.0, "worst_multiple": 99},
    ]
    for better, worse in itertools.pairwise(replace(sound, **changes) for changes in best_first):
        assert leader({"worse": worse, "better": better}) == "better"
