import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailscope as ts
from tailscope.tails.chronology import Chronology
from tailscope.tails.clusters import find_clustering, peaks_of
from tests.known_tails import CLUSTERED, daily, garch_returns, seeded


def codes(result):
    return [warning.code for warning in result.warnings]


def test_clustered_series_have_their_levels_covered():
    hits = []
    for name, process in {**CLUSTERED, "GARCH": garch_returns}.items():
        long = process(seeded(name, "truth"), 3000 * 365)
        level = np.quantile(long.reshape(-1, 365).max(axis=1), np.exp(-0.01))
        var = np.quantile(long, 0.999)
        for repeat in range(10):
            tail = ts.estimate_tail(process(seeded(name, repeat), 20 * 365), 365)
            ranges = tail.return_level(100), tail.value_at_risk(0.999)
            hits.append([x.low < truth < x.high for x, truth in zip(ranges, (level, var), strict=True)])
    assert (np.mean(hits, axis=0) >= 0.88).all()


def test_independent_losses_are_hardly_ever_called_clustered():
    rng = seeded("independent")
    assert sum(Chronology(rng.standard_t(4, size)).clustered for size in [100, 500, 3000] * 150) <= 3


def test_peaks_are_the_largest_within_the_separation():
    flow = CLUSTERED["shot noise"](seeded("peaks"), 3000)
    peaks, separation = peaks_of(flow, None, find_clustering(flow))
    widest = pd.Series(flow).rolling(2 * int(separation) + 1, center=True, min_periods=1).max()
    assert peaks.tolist() == np.flatnonzero(flow == widest).tolist()


def test_separation_is_a_length_of_time():
    flow = daily(CLUSTERED["log AR(1)"](seeded("time"), 4000))
    by_day = ts.estimate_tail(flow)
    four_times_a_day = ts.estimate_tail(flow.resample("6h").ffill())
    assert four_times_a_day.separation == pytest.approx(by_day.separation, abs=2)
    assert four_times_a_day.return_level(50).value == pytest.approx(by_day.return_level(50).value, rel=0.15)
    shuffled = flow.sample(frac=1, random_state=0)
    assert ts.estimate_tail(shuffled).return_level(50) == by_day.return_level(50)
    assert ts.select_threshold(shuffled).threshold == ts.select_threshold(flow).threshold


def test_a_fit_warns_of_clusters_until_it_is_declustered():
    flow = ts.load_example("river").losses
    assert "clustered" in codes(ts.fit_gpd(flow, 100))
    assert "clustered" not in codes(ts.fit_gpd(flow, 100, run_length=5))


def test_a_sorted_order_is_not_time():
    claims = seeded("sorted").lognormal(size=(12, 100))
    years = pd.date_range("2000", periods=12, freq="YS").repeat(100)
    expected = ts.select_threshold(claims.ravel()).threshold
    within_years = np.sort(claims).ravel()
    for losses in np.sort(claims.ravel()), within_years, pd.Series(within_years, years):
        assert codes(ts.fit_gpd(losses, 3)) == codes(ts.fit_gpd(claims.ravel(), 3))
        assert ts.estimate_tail(losses).separation is None
        assert ts.select_threshold(losses).threshold == expected
        with pytest.raises(ts.InputError, match="sorted by size"):
            ts.fit_gpd(losses, 3, run_length=2)


def test_stationary_records_seldom_warn_of_a_trend():
    processes = [*CLUSTERED.values(), garch_returns]
    records = (daily(process(seeded("level", i), 15 * 365)) for i, process in enumerate(processes * 40))
    assert np.mean([bool(Chronology(losses).trend_warnings) for losses in records]) <= 0.07


def test_growing_losses_warn_of_a_trend():
    losses = daily(seeded("growth").lognormal(size=20 * 365) * np.geomspace(1, 2, 20 * 365))
    for result in ts.estimate_tail(losses), ts.fit_gpd(losses, 10), ts.fit_gev(losses, "month"):
        assert "grown" in result.warnings[codes(result).index("trend")]
    assert "trend" not in codes(ts.estimate_tail(losses.to_numpy()))


def test_the_likelihood_ratio_keeps_its_level_in_a_short_record():
    samples = stats.gumbel_r.rvs(size=(200, 20), random_state=0)
    fits = (ts.fit_gev(pd.Series(maxima, np.arange(2000, 2020))) for maxima in samples)
    assert np.mean([fit.trend_test.significant for fit in fits]) <= 0.07
