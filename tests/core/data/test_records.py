"""What the rows are, how many a year holds, and whether their order is time."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import tailscope as ts
from tailscope.record.observed_time import observations_per_year, observed_years, period_of, record_of
from tailscope.record.time_order import check_time_order, order_caution


def read(dates, name="x", values=None, **options):
    values = np.random.default_rng(0).lognormal(size=len(dates)) if values is None else values
    return ts.read_series(pd.Series(values, pd.DatetimeIndex(dates), name=name), **options)


def event_dates(rng, per_year, years):
    days = np.sort(rng.uniform(0, 365.25 * years, rng.poisson(per_year * years)))
    return pd.Timestamp("1950") + pd.to_timedelta(days.astype(int), "D")


@pytest.mark.parametrize(("per_year", "years"), [(0.6, 70), (1, 60), (4, 30), (200, 5), (900, 2)])
def test_events_at_random_give_their_rate(per_year, years):
    rng = np.random.default_rng(0)
    samples = [pd.Series(1.0, event_dates(rng, per_year, years)) for _ in range(60)]
    assert {record_of(events) for events in samples} == {"events"}
    error = np.sqrt(per_year / years / 60)
    assert np.mean([observations_per_year(events) for events in samples]) == pytest.approx(
        per_year, abs=3 * error
    )


@pytest.mark.parametrize(
    ("stamp", "per_year"), [("YS", 20), ("YE", 20), ("QS", 80), ("MS", 240), ("ME", 240)]
)
def test_events_dated_by_their_period_cover_all_of_it(stamp, per_year):
    series = read(pd.date_range("2011-01-01", "2015-12-31", freq=stamp).repeat(20))
    assert (series.record, series.observations_per_year) == ("events", per_year)
    assert series.period == (pd.Timestamp("2011-01-01"), pd.Timestamp("2015-12-31"))


def test_a_mistyped_year_does_not_stretch_the_period():
    dates = event_dates(np.random.default_rng(0), 50, 5)
    typo = read(dates.append(pd.DatetimeIndex(["2051-03-04"])))
    assert typo.observations_per_year == pytest.approx(read(dates).observations_per_year)
    assert "far from all the others" in " ".join(typo.warnings)


@pytest.mark.parametrize(("step", "per_year"), [("10min", 52_596), ("h", 8766), ("D", 365.25), ("W", 52.18)])
@pytest.mark.parametrize("lost", [0.02, 0.25])
def test_a_gauge_leaves_its_gaps_out(step, per_year, lost):
    rng = np.random.default_rng(0)
    kept = (rng.random(3000) > lost) & (np.arange(3000) // 500 != 2)
    levels = 50 + lfilter([1], [1, -0.9], rng.normal(size=3000))
    series = read(pd.date_range("1950", periods=3000, freq=step)[kept], values=levels[kept])
    assert series.record == "regular"
    assert series.observations_per_year == pytest.approx(per_year, rel=1e-3)


def test_wet_days_alone_are_events():
    rain = ts.load_example("rainfall").losses.set_axis(pd.date_range("1914", periods=17531))
    wet = rain[rain > 0]
    assert observations_per_year(wet) == pytest.approx(365.25 * wet.size / rain.size, rel=0.002)


@pytest.mark.parametrize("first_month", [1, 4, 10])
def test_one_peak_in_each_year_of_any_kind(first_month):
    rng = np.random.default_rng(0)
    starts = pd.to_datetime([f"{year}-{first_month}-1" for year in [*range(1930, 1955), *range(1970, 2000)]])
    series = read(starts + pd.to_timedelta(rng.integers(0, 365, starts.size), "D"))
    assert (series.record, series.observations_per_year, series.noun) == ("maxima", 1, "year")
    assert observed_years(series.losses).sum() == 55


def test_a_typed_period_reaches_every_call_but_no_subset():
    series = ts.load_example("danish", period=("1979-07-02", 1991))
    losses = series.losses
    assert series.observations_per_year == pytest.approx(2167 / 12.5, rel=1e-3)
    assert ts.fit_gpd(1e6 * losses, 1e7).observations_per_year == series.observations_per_year
    assert observed_years(losses)[[1979, 1980, 1991]].tolist() == pytest.approx([0.5, 1, 1], abs=0.002)
    assert observations_per_year(losses[losses > 10]) == pytest.approx(109 / 11, rel=0.01)
    assert period_of(losses["1985":])[0].year == 1985
    losses.to_frame().to_parquet()


def test_a_period_serves_rows_without_dates_and_leaves_out_rows_beyond_it():
    assert ts.load_example("workers_comp", period=(1980, 1984)).observations_per_year == 7150 / 5
    assert ts.load_example("danish", period=(1980, 1980)).observations_per_year == 166
    rain = ts.load_example("rainfall").losses
    assert [observations_per_year(part) for part in (rain, rain.iloc[50:], rain[rain > 1])] == [
        365,
        365,
        None,
    ]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"period": "1988"}, "two dates"),
        ({"period": ("1990", "1980")}, "before it starts"),
        ({"period": ("soon", None)}, "not a date"),
        ({"period": (2001, 2005)}, "No row lies"),
        ({"record": "daily"}, "Choose from"),
        ({"observations_per_year": 0}, "above zero"),
        ({"unit": 5}, "short text"),
    ],
)
def test_bad_statements_about_the_record(options, words):
    with pytest.raises(ts.InputError, match=words):
        ts.load_example("danish", **options)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("each_year", [12, 300])
def test_a_sorted_order_is_no_time_order(sign, each_year):
    claims = np.round(500 * (1 + np.random.default_rng(0).pareto(1.5, (10, each_year))), -1)
    by_year = sign * np.sort(sign * claims).ravel()
    overall = sign * np.sort(sign * claims.ravel())
    years = pd.date_range("2000", periods=10, freq="YS").repeat(each_year)
    for losses in (overall, np.r_[overall, 600], by_year, pd.Series(by_year, years)):
        assert order_caution(losses).code == "sorted"
    assert order_caution(claims.ravel()) is order_caution(pd.Series(claims.ravel(), years)) is None
    with pytest.raises(ts.InputError, match=r"within each year.*A model needs"):
        check_time_order(read(years, values=by_year).losses, "A model")


@pytest.mark.parametrize(("chance", "decay"), [(0.08, 0.85), (0.02, 0.85), (0.01, 0.97), (0.003, 0.99)])
def test_a_river_that_recedes_for_weeks_is_not_sorted(chance, decay):
    rng = np.random.default_rng(0)
    flow = 1 + lfilter([1], [1, -decay], rng.exponential(50, 20_000) * (rng.random(20_000) < chance))
    assert order_caution(flow) is order_caution(flow.round(1)) is None


def test_rows_sorted_by_another_column_are_in_no_time_order():
    rng = np.random.default_rng(0)
    claims = pd.DataFrame({"Loss": np.sort(rng.lognormal(8, 1, 99)), "ALAE": rng.lognormal(6, 1, 99)})
    assert "sorted by Loss" in order_caution(ts.read_series(claims, column="ALAE").losses)


def test_stacked_assets_are_not_one_series():
    assert ts.load_example("portfolio").warnings[0].code == "several_series"
