import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import tailscope as ts
from tailscope.point_process import likelihood as poisson
from tailscope.timeseries.volatility import rolling_volatility
from tests.core.timeseries import simulated
from tests.reference import assert_agrees, each_entry, load_series, series_of

LOSSES = load_series("sp500_daily.csv", "close", "percent_log_loss")
VOL = rolling_volatility(LOSSES)
AAA = load_series("us_bond_yields_monthly.csv", "aaa_yield").to_period("M").shift()
COVARIATES = pd.DataFrame(
    {"vol": VOL, "log_vol": np.log(VOL), "aaa": AAA.reindex(LOSSES.index.to_period("M")).to_numpy()}
)
TRUTH = np.array([3.0, 0.5, -0.2, 0.15, 0.1])


def simulate(rng, n=5000):
    """Daily losses that exceed any x above 1 at the model's own rate."""
    covariate = rng.uniform(-1, 1, n)
    location, scale = TRUTH[0] + TRUTH[1] * covariate, np.exp(TRUTH[2] + TRUTH[3] * covariate)
    losses = location + scale / TRUTH[4] * ((252 * rng.random(n)) ** -TRUTH[4] - 1)
    return losses, pd.DataFrame({"x": covariate})


@each_entry("point_process_mle")
def test_constant_model_agrees_with_evd(entry):
    fit = ts.fit_point_process(series_of(entry), **entry["settings"])
    (loc, log_scale, shape), errors = fit.estimates, fit.coefficients["se"].to_numpy()
    scale = np.exp(log_scale)
    assert_agrees(
        entry, n_exceedances=fit.n_exceedances, nll=-fit.log_likelihood, loc=loc, scale=scale, shape=shape
    )
    assert_agrees(entry, loc_se=errors[0], scale_se=scale * errors[1], shape_se=errors[2])


@each_entry("point_process_covariates")
def test_covariate_models_agree_with_the_reference(entry):
    names = {"location": "loc", "log_scale": "log_scale", "shape": "shape"}
    terms = {ours: entry["settings"][f"{theirs}_terms"][1:] for ours, theirs in names.items()}
    fit = ts.fit_point_process(LOSSES[21:], 2, COVARIATES[21:], **terms, observations_per_year=252)
    assert_agrees(entry, n=fit.losses.size, n_exceedances=fit.n_exceedances, nll=-fit.log_likelihood)
    for ours, theirs in names.items():
        found = fit.coefficients.loc[ours]
        assert_agrees(entry, **{theirs: found["estimate"], f"{theirs}_se": found["se"]})
    assert fit.estimation_warnings == ()


def test_value_at_risk_of_the_published_coefficients_rises_with_the_level():
    found = poisson.value_at_risk([0.9, 0.95, 0.99], 0.015196, 0.0024568, 0.061524, 252)
    np.testing.assert_allclose(found, [0.00790, 0.00938, 0.01298], atol=5e-6)


@pytest.mark.parametrize("shape", [-0.3, 0.0, 0.4])
def test_expected_shortfall_is_the_mean_of_higher_quantiles(shape):
    area = integrate.quad(lambda q: poisson.value_at_risk(q, 3, 1.2, shape, 252), 0.99, 1)[0]
    assert poisson.expected_shortfall(0.99, 3, 1.2, shape, 252) == pytest.approx(area / 0.01, rel=1e-6)
    assert poisson.expected_shortfall(0.99, 3, 1.2, 1.1, 252) == np.inf


def test_recovers_known_coefficients_with_honest_errors():
    rng, misses, covered, rejections = np.random.default_rng(0), [], [], []
    true_var = poisson.value_at_risk(0.99, 3.25, np.exp(-0.125), 0.1, 252)
    for _ in range(150):
        losses, covariates = simulate(rng)
        fit = ts.fit_point_process(losses, 1.0, covariates)
        misses.append((fit.estimates - TRUTH) / fit.coefficients["se"].to_numpy())
        var = fit.value_at_risk_interval(0.99, {"x": 0.5})
        covered.append(var.low < true_var < var.high)
        checks = fit.gap_check(), fit.size_check()
        rejections.append([test.rejects for x in checks for test in (x.distribution, x.independence)])
    assert np.abs(np.mean(misses, axis=0)).max() < 0.35
    np.testing.assert_allclose(np.std(misses, axis=0), 1, atol=0.18)
    assert 0.9 < np.mean(covered) < 0.995
    assert np.mean(rejections, axis=0).max() < 0.1


def test_residual_checks_detect_a_missing_covariate():
    constant = ts.fit_point_process(LOSSES, 1.5)
    assert constant.gap_check().distribution.rejects
    assert constant.gap_check().independence.rejects
    assert constant.size_check().independence.rejects


def test_likelihood_ratio_tests_follow_from_the_reference_fits():
    table = ts.fit_point_process(
        LOSSES, 2, COVARIATES[["log_vol", "aaa"]], observations_per_year=252
    ).compare()
    statistic = 2 * (176.534608 - 172.9704109)
    assert table.loc["Without aaa", "statistic"] == pytest.approx(statistic, abs=1e-3)
    assert table.loc["Without aaa", "p_value"] == pytest.approx(stats.chi2.sf(statistic, 2), rel=1e-3)
    assert table.loc["No covariates", "aic"] == pytest.approx(2 * 93.85464141 + 6, abs=1e-3)


@pytest.mark.parametrize("factor", [1e-6, 1e9])
def test_only_the_units_change(factor):
    covariates = COVARIATES[["vol", "aaa"]]
    fit = ts.fit_point_process(LOSSES, 2, covariates)
    scaled = ts.fit_point_process(factor * LOSSES, 2 * factor, covariates * [factor, 1 / factor])
    found, expected = scaled.value_at_risk_interval(0.99), fit.value_at_risk_interval(0.99)
    assert (found.value, found.high) == pytest.approx(
        (factor * expected.value, factor * expected.high), rel=1e-4
    )
    np.testing.assert_allclose(scaled.history["rate"], fit.history["rate"], rtol=1e-3)


def test_a_value_at_risk_below_the_threshold_is_flagged():
    fit = ts.fit_point_process(LOSSES, 2, COVARIATES[["vol"]])
    assert not fit.covers(0.95, {"vol": 0.5})
    assert fit.covers(0.99, {"vol": 2.0})
    assert fit.value_at_risk_for(0.99).iloc[-1] == fit.value_at_risk(0.99)


def test_capped_losses_give_a_warning_and_no_errors():
    fit = ts.fit_point_process(np.minimum(np.random.default_rng(0).random(3000), 0.98), 0.9)
    assert fit.warnings
    assert fit.coefficients["se"].isna().all()


@pytest.mark.parametrize(
    ("covariates", "terms", "message"),
    [
        (COVARIATES[1:], {}, "one for each"),
        (COVARIATES.shift(1, freq="D"), {}, "other dates"),
        (COVARIATES, {"shape": ["rate"]}, "no covariate 'rate'"),
        (COVARIATES.assign(one=1.0), {}, "'one' is constant"),
        (COVARIATES.assign(twice=2 * VOL), {}, "follows exactly"),
        (COVARIATES.assign(word="a"), {}, "not numeric"),
        (COVARIATES.assign(empty=np.nan), {}, "No row"),
    ],
)
def test_refuses_unusable_covariates(covariates, terms, message):
    with pytest.raises(ts.InputError, match=message):
        ts.fit_point_process(LOSSES, 2, covariates, **terms)


def test_the_scaled_form_recovers_a_true_var_in_calm_and_in_turbulence():
    losses, volatility = simulated.garch_with_volatility(np.random.default_rng(0), 20_000, dof=5)
    fit = ts.fit_point_process(losses, 1.5, volatility=volatility)
    truth = stats.t(5, scale=1 / stats.t(5).std())
    for sigma in (0.01, 1.0, 30.0):
        var = fit.value_at_risk_interval(0.99, {"volatility": sigma})
        assert var.low < sigma * truth.ppf(0.99) < var.high
    es = truth.expect(lb=truth.ppf(0.99), conditional=True)
    assert fit.expected_shortfall(0.99, {"volatility": 2.0}) == pytest.approx(2 * es, rel=0.06)
    assert (losses > fit.value_at_risk_for(0.99)).mean() == pytest.approx(0.01, rel=0.15)
    assert fit.warnings == ()


def test_the_linear_form_says_when_its_var_is_negative_or_falls():
    fit = ts.fit_point_process(LOSSES, 2, COVARIATES[["log_vol"]])
    assert (fit.value_at_risk_for(0.99) <= 0).any()
    assert "nonpositive_var" in [warning.code for warning in fit.warnings]
    straight = ts.fit_point_process(LOSSES, 2, COVARIATES[["vol"]])
    assert straight.value_at_risk(0.99, {"vol": 20}) < straight.value_at_risk(0.99, {"vol": 2})
    assert "falling_var" in [warning.code for warning in straight.warnings_at({"vol": 20})]


def test_sorted_rows_are_fitted_but_their_order_is_not_checked():
    fit = ts.fit_point_process(np.sort(LOSSES), 2)
    np.testing.assert_allclose(fit.estimates, ts.fit_point_process(LOSSES.to_numpy(), 2).estimates, 1e-4)
    assert [warning.code for warning in fit.warnings] == ["sorted"]
    with pytest.raises(ts.InputError, match="sorted by size"):
        fit.gap_check()


@pytest.mark.parametrize(
    ("volatility", "message"),
    [(np.log(VOL), "not logarithms"), (VOL[1:], "one for each"), (COVARIATES, "one column")],
)
def test_refuses_an_unusable_volatility(volatility, message):
    with pytest.raises(ts.InputError, match=message):
        ts.fit_point_process(LOSSES, 1.5, volatility=volatility)
