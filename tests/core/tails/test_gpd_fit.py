import math

import numpy as np
import pytest
from scipy import stats

import tailscope as ts
from tailscope.tails import gpd
from tailscope.tails.declustering import cluster_peaks, extremal_index
from tailscope.tails.gpd_estimators import ESTIMATORS, asymptotic_variances, relative_efficiency
from tailscope.tails.gpd_likelihood import h_and_derivatives
from tests.reference import assert_agrees, each_entry, load_series, series_of


def sample(shape, n=500, seed=0):
    return stats.genpareto.rvs(shape, scale=2, size=n, random_state=seed)


@pytest.mark.parametrize("shape", [-1, -0.4, -1e-13, 0, 1e-13, 0.3, 2])
def test_distribution_matches_scipy(shape):
    y, p = np.linspace(-0.5, 9, 37), np.geomspace(1e-9, 1, 20)
    peer = stats.genpareto(shape, scale=2)
    np.testing.assert_allclose(gpd.log_density(y, shape, 2), peer.logpdf(y), rtol=1e-10)
    np.testing.assert_allclose(gpd.survival(y, shape, 2), peer.sf(y), rtol=1e-10)
    np.testing.assert_allclose(gpd.inverse_survival(p, shape, 2), peer.isf(p), rtol=1e-10)


@each_entry("gpd_mle")
def test_mle_matches_r(entry):
    fit = ts.fit_gpd(series_of(entry), entry["settings"]["threshold"])
    shape = ts.risk_intervals(fit).shape()
    assert_agrees(entry, n=fit.n_observations, n_exceedances=fit.n_exceedances, nll=-fit.log_likelihood)
    assert_agrees(entry, shape=fit.shape, scale=fit.scale, shape_se=fit.shape_se, scale_se=fit.scale_se)
    assert_agrees(entry, shape_profile_95=[shape.low, shape.high])


@each_entry("gpd_pwm")
def test_pwm_matches_r(entry):
    fit = ts.fit_gpd(series_of(entry), entry["settings"]["threshold"], "pwm")
    assert_agrees(entry, shape_unbiased=fit.shape, scale_unbiased=fit.scale)


@each_entry("gpd_var_es")
def test_var_and_es_match_r(entry):
    fit, levels = ts.fit_gpd(series_of(entry), entry["settings"]["threshold"]), entry["settings"]["levels"]
    assert_agrees(
        entry, var=list(map(fit.value_at_risk, levels)), es=list(map(fit.expected_shortfall, levels))
    )


@each_entry("extremal_index")
def test_extremal_index_matches_r(entry):
    losses, u = series_of(entry).to_numpy(), entry["settings"]["threshold"]
    clusters = [cluster_peaks(losses, u, run).size for run in entry["settings"]["run_lengths"]]
    assert_agrees(entry, intervals=extremal_index(losses, u), n_clusters=clusters)


@each_entry("gpd_mle_cluster_maxima")
def test_declustered_fit_matches_r(entry):
    fit = ts.fit_gpd(
        series_of(entry), entry["settings"]["threshold"], run_length=entry["settings"]["run_length"]
    )
    assert_agrees(
        entry, n_clusters=fit.n_exceedances, shape=fit.shape, scale=fit.scale, nll=-fit.log_likelihood
    )


def test_declustering_changes_return_levels_and_leaves_var():
    flow = load_series("fulda_river_daily.csv", "flow")
    plain, peaks = ts.fit_gpd(flow, 100), ts.fit_gpd(flow, 100, run_length=5)
    expected = 100 + stats.genpareto.isf(1 / (50 * 33 / (3653 / 365.25)), peaks.shape, scale=peaks.scale)
    assert peaks.return_level(50) == pytest.approx(expected)
    assert peaks.return_period(expected) == pytest.approx(50)
    assert peaks.value_at_risk(0.99) == plain.value_at_risk(0.99)


def test_mle_is_the_highest_point_of_a_brute_force_profile():
    rng = np.random.default_rng(0)
    theta = np.expm1(np.linspace(-20, 40, 2000))
    for trial in range(400):
        y = gpd.simulate(rng, rng.uniform(-0.9, 2), 1, rng.choice([30, 100, 300]))
        y = np.ceil(y * 10) if trial % 3 == 0 else y  # heavy ties
        shapes = np.log1p(theta[:, None] * y / y.max()).mean(axis=1)
        profile = np.where(shapes > -1, -np.log(shapes / theta) - shapes - 1, 0)
        assert ts.fit_gpd(y / y.max(), 0).log_likelihood >= y.size * profile.max() - 1e-6


@pytest.mark.parametrize("shape", [-0.9, -0.5, 0, 0.5, 1, 2])
@pytest.mark.parametrize("method", ["mle", "epm"])
def test_recovers_the_shape(shape, method):
    assert ts.fit_gpd(sample(shape, 20_000), 0, method).shape == pytest.approx(shape, abs=0.08)


@pytest.mark.parametrize("factor", [1e-6, 1e9])
@pytest.mark.parametrize("method", ESTIMATORS)
def test_units_change_only_the_units(method, factor):
    plain, scaled = ts.fit_gpd(sample(0.1), 1, method), ts.fit_gpd(factor * sample(0.1), factor, method)
    assert (scaled.shape, scaled.shape_se) == pytest.approx((plain.shape, plain.shape_se), rel=1e-6)
    assert scaled.value_at_risk(0.999) / factor == pytest.approx(plain.value_at_risk(0.999), rel=1e-6)


@pytest.mark.parametrize("theta", [-0.01, 0.01])
def test_kernel_is_continuous_where_the_series_takes_over(theta):
    z = np.linspace(0.001, 1, 500)
    np.testing.assert_allclose(
        h_and_derivatives(z, theta), h_and_derivatives(z, theta * (1 - 1e-12)), rtol=1e-8
    )


def test_relative_efficiency_check_values():
    ours = [relative_efficiency(method, shape) for shape in (0.1, -0.2) for method in ("mom", "pwm")]
    assert ours == pytest.approx([0.817, 0.907, 0.635, 0.410], abs=5e-4)


@pytest.mark.parametrize("method", ["mle", "mom", "pwm"])
def test_asymptotic_variances_match_simulation(method):
    samples = np.sort(gpd.simulate(np.random.default_rng(0), -0.1, 1, (2000, 2000)))
    simulated = 2000 * np.var([ESTIMATORS[method](y) for y in samples], axis=0)
    np.testing.assert_allclose(simulated, asymptotic_variances(method, -0.1), rtol=0.12)


def test_a_tail_with_no_mean_has_infinite_es_and_says_so():
    fit = ts.fit_gpd(sample(1.5), 0)
    assert fit.expected_shortfall(0.99) == math.inf
    assert fit.warnings[0].code == "infinite_mean"
    assert "holds only for a shape below 0.5" in " ".join(ts.fit_gpd(sample(1.5), 0, "mom").warnings)


def test_capped_losses_are_flagged():
    assert any("cap" in text for text in ts.fit_gpd(np.minimum(sample(0.3), 6), 0).warnings)


@pytest.mark.parametrize(
    ("losses", "threshold", "message"),
    [
        (sample(0), 1e9, "No loss exceeds"),
        (np.arange(100.0), 94.5, "leaves 5 of the 10"),
        (np.ones(100), 0, "constant"),
        (np.r_[np.zeros(50), np.ones(50)], 0.5, "are equal"),
        (np.r_[sample(0), np.inf], 0, "missing or infinite"),
        (["a", "b"], 0, "not all numbers"),
        ([], 0, "no losses"),
        (np.ones((20, 2)), 0, "single column"),
        (sample(0), math.nan, "finite number"),
    ],
)
def test_bad_input_names_the_cause(losses, threshold, message):
    with pytest.raises(ts.InputError, match=message):
        ts.fit_gpd(losses, threshold)


def test_questions_outside_the_fitted_tail_are_refused():
    fit = ts.fit_gpd(sample(0.2), 5)
    with pytest.raises(ts.InputError, match="says nothing about the 50% level"):
        fit.value_at_risk(0.5)
    with pytest.raises(ts.InputError, match="between 0 and 1"):
        fit.value_at_risk(99)
    with pytest.raises(ts.InputError, match="observations_per_year"):
        fit.return_level(100)


def test_anderson_darling_holds_its_level_and_has_power():
    true_model = [ts.fit_gpd(sample(0.2, 60, s), 0).goodness.p_value for s in range(200)]
    assert 0.01 <= np.mean(np.array(true_model) <= 0.05) <= 0.1
    assert ts.fit_gpd(stats.gamma.rvs(4, size=200, random_state=0), 0).goodness.p_value < 0.01


@pytest.mark.parametrize(("step", "size"), [(0.2, 200), (1, 200), (1, 5000)])
def test_rounding_alone_does_not_fail_the_test_of_fit(step, size):
    rounded = (np.round((10 + sample(0.1, size, seed)) / step) * step for seed in range(40))
    assert np.mean([ts.fit_gpd(losses, 10 + step).goodness.rejected for losses in rounded]) <= 0.1
    humped = np.round(stats.gamma.rvs(4, scale=2, size=size, random_state=0) / step) * step
    assert ts.fit_gpd(humped, step).goodness.rejected


def test_the_table_agrees_with_scipys_bootstrap():
    excesses = sample(0.3, 40, 3)
    peer = stats.goodness_of_fit(
        stats.genpareto, excesses, known_params={"loc": 0}, statistic="ad", n_mc_samples=99, rng=0
    )
    ours = ts.fit_gpd(excesses, 0).goodness
    assert ours.statistic == pytest.approx(peer.statistic, rel=1e-3)
    assert ours.p_value == pytest.approx(peer.pvalue, abs=0.1)


def test_a_rejected_fit_warns_and_so_does_the_rule_that_chose_it():
    losses = ts.load_example("danish").losses
    selection = ts.select_threshold(losses)
    for result in selection, ts.fit_gpd(losses, selection.threshold):
        assert [warning.code for warning in result.warnings] == ["poor_fit"]
    assert ts.fit_gpd(losses, 10).warnings == ()
