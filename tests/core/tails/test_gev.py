import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import tailscope as ts
from tailscope.record.observed_time import observations_per_year
from tailscope.tails.blocks import block_maxima
from tests.reference import assert_agrees, each_entry, series_of


@each_entry("gev_mle")
def test_mle_matches_r(entry):
    losses = series_of(entry)
    fit = ts.fit_gev(losses, "year" if isinstance(losses.index, pd.DatetimeIndex) else None)
    shape = fit.shape_interval()
    assert_agrees(entry, n=fit.maxima.size, loc=fit.location, scale=fit.scale, shape=fit.shape)
    assert_agrees(entry, loc_se=fit.location_se, scale_se=fit.scale_se, shape_se=fit.shape_se)
    assert_agrees(entry, nll=-fit.log_likelihood, shape_profile_95=[shape.low, shape.high])
    for years in 10, 100:
        found, name = fit.return_level_interval(years), f"return_level_{years}"
        assert_agrees(entry, **{name: found.value, f"{name}_profile_95": [found.low, found.high]})


@pytest.mark.parametrize("shape", [-0.9, -0.3, 0, 0.4, 1, 2])
@pytest.mark.parametrize("factor", [1e-6, 1, 1e9])
def test_mle_beats_the_truth_in_any_units(shape, factor):
    truth = stats.genextreme(-shape, loc=5 * factor, scale=2 * factor)
    for seed in range(5):
        maxima = truth.rvs(200, random_state=seed)
        fit = ts.fit_gev(maxima)
        assert fit.log_likelihood >= truth.logpdf(maxima).sum()
        assert fit.shape == pytest.approx(shape, abs=0.35)


@pytest.mark.parametrize("shape", [-0.3, 0, 0.2])
def test_l_moments_recover_the_truth(shape):
    fit = ts.fit_gev(stats.genextreme.rvs(-shape, 5, 2, size=50_000, random_state=0), method="lmoments")
    assert (fit.location, fit.scale, fit.shape) == pytest.approx((5, 2, shape), abs=0.03)


def test_profiles_of_small_samples_hold_their_estimate():
    for seed in range(12):
        fit = ts.fit_gev(stats.genextreme.rvs(0.6 - 0.15 * seed, size=12, random_state=seed))
        for found in fit.shape_interval(), fit.return_level_interval(2), fit.return_level_interval(100):
            assert found.low <= found.value <= found.high


def daily(first, last, freq="D"):
    dates = pd.date_range(first, last, freq=freq)
    return pd.Series(np.random.default_rng(0).exponential(size=dates.size), dates)


def test_stubs_and_holed_years_are_left_out_and_named():
    losses = daily("2000-01-01", "2012-01-04")
    losses = losses.drop(losses["2005-03":"2005-10"].index)
    blocks = block_maxima(losses, "year")
    assert (blocks.maxima.size, blocks.left_out) == (11, ["2005", "2012"])
    assert "2005, 2012" in ts.fit_gev(losses, "year").warnings[0]
    assert block_maxima(np.arange(25.0), 10).left_out == ["the last 5 observations"]


def test_monthly_and_yearly_blocks_agree_on_a_return_level():
    losses = daily("1800-01-01", "1999-12-31")
    truth = stats.expon.ppf(0.9 ** (1 / 365.25))
    for blocks in "year", "month", 100:
        assert ts.fit_gev(losses, blocks).return_level(10) == pytest.approx(truth, rel=0.04)


@pytest.mark.parametrize(("freq", "expected"), [("D", 365.25), ("B", 260.9), ("MS", 12), ("YS", 1)])
def test_missing_years_are_not_observed_time(freq, expected):
    losses = daily("1970-01-01", "2009-12-31", freq)
    assert observations_per_year(losses.drop(losses["1980":"1989"].index)) == pytest.approx(
        expected, rel=0.002
    )


def test_a_quiet_season_is_observed_time_for_events():
    rng = np.random.default_rng(0)
    days = np.sort([365.25 * year + day for year in range(40) for day in rng.uniform(150, 300, 10)])
    storms = pd.Series(1.0, pd.Timestamp("1970") + pd.to_timedelta(days.round(), "D"))
    assert observations_per_year(storms) == pytest.approx(10, rel=0.03)


def test_a_trend_matches_a_scipy_fit():
    years = np.arange(1931, 1982)
    maxima = stats.genextreme.rvs(0.05, 100 + 0.5 * (years - 1931), 14, random_state=1)

    def cost(point):
        location, trend, scale, shape = point
        return -stats.genextreme.logpdf(maxima, -shape, location + trend * (years - 1960), scale).sum()

    options = {"xatol": 1e-7, "fatol": 1e-10, "maxiter": 3000}
    peer = optimize.minimize(cost, [110, 0.3, 15, 0.01], method="Nelder-Mead", options=options)
    location, trend, scale, shape = peer.x
    dated = pd.Series(maxima, pd.to_datetime(years.astype(str)))
    fit, level = ts.fit_gev(dated, trend=True), ts.fit_gev(dated)
    assert (fit.trend, fit.scale, fit.shape) == pytest.approx((trend, scale, shape), abs=1e-4)
    assert fit.return_level(100, year=1960) == pytest.approx(
        stats.genextreme.ppf(0.99, -shape, location, scale)
    )
    assert fit.return_level(100) == fit.return_level(100, year=1981)
    assert level.trend_test.likelihood_ratio == pytest.approx(2 * (-peer.fun - level.log_likelihood))
    assert ([warning.code for warning in level.warnings], fit.warnings) == (["trend"], ())

    high = fit.return_level_interval(100, year=1960).high
    bound = optimize.minimize(
        lambda p: cost([high - stats.genextreme.ppf(0.99, -p[2], 0, p[1]), *p]),
        [trend, 1.1 * scale, 0.1],
        method="Nelder-Mead",
    )
    assert 2 * (bound.fun - peer.fun) == pytest.approx(3.841, abs=0.01)
    with pytest.raises(ts.InputError, match="date of each maximum"):
        ts.fit_gev(maxima, trend=True)


@pytest.mark.parametrize(("floor", "cause"), [(0, "maxima are zero"), (500, "share the lowest value")])
def test_a_degenerate_fit_is_refused_with_its_cause(floor, cause):
    maxima = floor + np.r_[np.zeros(12), np.random.default_rng(0).lognormal(12, 2, 14)]
    with pytest.raises(ts.InputError, match=cause):
        ts.fit_gev(maxima)


@pytest.mark.parametrize("blocks", [None, "year", "water_year"])
def test_annual_peaks_are_all_kept(blocks):
    rng = np.random.default_rng(0)
    water_years = pd.date_range("1950-10-01", periods=50, freq="YS-OCT")
    peaks = pd.Series(rng.gumbel(100, 20, 50), water_years + pd.to_timedelta(rng.integers(0, 200, 50), "D"))
    assert ts.fit_gev(peaks, blocks).return_level(100) == ts.fit_gev(peaks.to_numpy()).return_level(100)


def test_years_without_an_event_count_as_time():
    rng = np.random.default_rng(0)
    days = np.sort(rng.uniform(0, 400 * 365.25, 300)).round()
    floods = pd.Series(
        10 + rng.exponential(size=300), pd.Timestamp("1700").as_unit("s") + days.astype("m8[D]")
    )
    fit = ts.fit_gev(floods, "year")
    assert "empty_blocks" in [warning.code for warning in fit.warnings]
    assert fit.return_level(20) == pytest.approx(10 + np.log(0.75 / -np.log(0.95)), abs=0.3)
