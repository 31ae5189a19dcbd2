import math

import numpy as np
import pytest
from scipy import optimize, stats

import tailscope as ts
from tailscope.tails import gpd
from tailscope.tails.resampling import resample_sorted
from tests.reference import assert_agrees, each_entry, load_series, series_of

DANISH = load_series("danish_fire.csv", "loss")


@each_entry("gpd_return_level", "gpd_var_profile")
def test_profile_intervals_match_r(entry):
    settings = entry["settings"]
    per_year = settings.get("observations_per_year")
    fit = ts.fit_gpd(series_of(entry), settings["threshold"], observations_per_year=per_year)
    intervals = ts.risk_intervals(fit, "profile_fixed_rate")
    found = (
        intervals.return_level(settings["years"]) if per_year else intervals.value_at_risk(settings["level"])
    )
    assert_agrees(entry, level=found.value, profile_95=[found.low, found.high])


def test_bounds_with_a_free_rate_sit_on_the_chi_squared_limit():
    fit = ts.fit_gpd(DANISH, 10)

    def cost(point, var):
        shape, rate = point
        scale = (var - 10) / stats.genpareto.isf(0.01 / rate, shape)
        return stats.genpareto.nnlf((shape, 0, scale), fit.excesses) - stats.binom.logpmf(109, 2167, rate)

    found = ts.risk_intervals(fit).value_at_risk(0.99)
    for bound in found.low, found.high:
        lowest = optimize.minimize(cost, [0.5, 0.05], args=(bound,), method="Nelder-Mead").fun
        assert 2 * (lowest - cost((fit.shape, fit.rate), found.value)) == pytest.approx(3.841, abs=0.03)


def test_profile_interval_for_var_covers():
    rng, covered = np.random.default_rng(0), 0
    truth = stats.genpareto.ppf(0.99, 0.25)
    for _ in range(1500):
        losses = gpd.simulate(rng, 0.25, 1, 2000)
        found = ts.risk_intervals(ts.fit_gpd(losses, np.sort(losses)[-101])).value_at_risk(0.99)
        covered += found.low <= truth <= found.high
    assert 0.93 <= covered / 1500 <= 0.97


@pytest.mark.parametrize("method", ["profile", "bootstrap"])
def test_intervals_are_ordered_for_any_shape(method):
    rng = np.random.default_rng(1)
    for shape in np.linspace(-1, 2, 60):
        fit = ts.fit_gpd(gpd.simulate(rng, shape, 1e6, rng.choice([10, 40, 400])), 0, observations_per_year=5)
        intervals = ts.risk_intervals(fit, method, repeats=100)
        for found in intervals.shape(), intervals.expected_shortfall(0.99), intervals.return_level(100):
            assert found.low <= found.high
            assert method == "bootstrap" or found.low <= found.value <= found.high


def test_es_has_no_upper_bound_when_a_shape_of_one_is_plausible():
    assert ts.risk_intervals(ts.fit_gpd(DANISH, 20)).expected_shortfall(0.99).high == math.inf


def test_bootstrap_is_seeded_and_named():
    first, again = (ts.risk_intervals(ts.fit_gpd(DANISH, 5), "bootstrap", seed=3) for _ in range(2))
    assert first.value_at_risk(0.99) == again.value_at_risk(0.99)
    assert first.description == "95% interval by percentile bootstrap"


def test_bootstrap_matches_resampling_every_observation():
    rng = np.random.default_rng(0)
    plain = [ts.fit_gpd(rng.choice(DANISH, DANISH.size), 5).value_at_risk(0.99) for _ in range(5000)]
    ours = ts.risk_intervals(ts.fit_gpd(DANISH, 5), "bootstrap", repeats=5000).value_at_risk(0.99)
    assert [ours.low, ours.high] == pytest.approx(np.quantile(plain, [0.025, 0.975]), rel=0.02)


def test_sorted_resampling_is_uniform():
    drawn = resample_sorted(np.arange(20.0), 100_000, np.random.default_rng(0))
    assert (np.diff(drawn) >= 0).all()
    assert stats.chisquare(np.bincount(drawn.astype(int), minlength=20)).pvalue > 0.001


@pytest.mark.parametrize("run_length", [None, 3])
def test_threshold_bootstrap_varies_the_threshold(run_length):
    flow = load_series("fulda_river_daily.csv", "flow")
    fit = ts.fit_gpd(flow, ts.select_threshold(flow).threshold, run_length=run_length)
    intervals = ts.risk_intervals(fit, "threshold_bootstrap", losses=flow, repeats=40)
    found = intervals.return_level(20)
    assert np.unique(intervals.tails.threshold).size > 2
    assert found.low < found.value < found.high
