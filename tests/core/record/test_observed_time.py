"""What the rows are, and how many a year holds."""

import io
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import tailscope as ts
from tailscope.record.observed_time import (
    observations_per_year,
    observed_years,
    period_is_typed,
    period_of,
    record_of,
)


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


def through_parquet(losses, write=None, **options):
    content = losses.to_frame().to_parquet(**write or {})
    return pd.read_parquet(io.BytesIO(content), **options).iloc[:, 0]


SAME_ROWS = {
    "seconds": lambda losses: losses.set_axis(losses.index.as_unit("s")),
    "nanoseconds": lambda losses: losses.set_axis(losses.index.as_unit("ns")),
    "periods": lambda losses: losses.to_period("D"),
    "noon": lambda losses: losses.shift(12, freq="h"),
    "zone": lambda losses: losses.tz_localize("Asia/Tokyo"),
    "another zone": lambda losses: losses.tz_localize("UTC").tz_convert("America/New_York"),
    "pickle": lambda losses: pickle.loads(pickle.dumps(losses)),
    "parquet": lambda losses: through_parquet(losses, {"coerce_timestamps": "ms"}),
    "arrow": lambda losses: through_parquet(losses, dtype_backend="pyarrow"),
    "rescaled": lambda losses: (1000 * losses).rename("thousands") / 1000,
}


@pytest.fixture(scope="module")
def typed():
    return ts.load_example("danish", period=(1980, 1994)).losses


@pytest.mark.parametrize("change", SAME_ROWS)
def test_a_typed_period_stays_with_the_same_rows(typed, change):
    losses = SAME_ROWS[change](typed)
    assert period_of(losses) == (pd.Timestamp("1980-01-01"), pd.Timestamp("1994-12-31"))
    assert observations_per_year(losses) == 2167 / 15
    assert ts.fit_gpd(losses, 10).return_level(100) == pytest.approx(ts.fit_gpd(typed, 10).return_level(100))


@pytest.mark.parametrize("change", SAME_ROWS)
def test_a_subset_is_judged_afresh_in_any_form(typed, change):
    losses = SAME_ROWS[change](typed)
    for subset in (losses.iloc[1:], losses.iloc[np.arange(losses.size) != 1000]):
        assert not period_is_typed(subset)
        assert observations_per_year(subset) == pytest.approx(2166 / 11, rel=0.002)


def test_rows_that_were_given_other_dates_are_judged_afresh(typed):
    assert period_of(typed.shift(3653, freq="D"))[0].year == 1990
    assert observations_per_year(typed.set_axis(pd.date_range("1980", periods=typed.size))) == 365.25


def test_rows_without_dates_keep_their_rate_under_other_labels():
    losses = ts.load_example("workers_comp", period=(1980, 1984)).losses
    for labels in (losses.index + 1, losses.index.astype("uint32"), losses.index.astype(str)):
        assert observations_per_year(losses.set_axis(labels)) == 7150 / 5
    assert observations_per_year(losses[losses > 500].reset_index(drop=True)) is None


def test_a_series_saved_by_an_earlier_release_keeps_its_period():
    losses = pd.Series([1.0, 2.0, 3.0], pd.to_datetime(["2020-03-01", "2020-04-07", "2021-01-05"]))
    losses.attrs["tailscope"] = {
        "record": "events",
        "per_year": 0.6,
        "period": ["2018-01-01", "2022-12-31"],
        "disorder": "",
        "typed": True,
        "dated": True,
        "rows": "3 1583020800000000 1609804800000000",
    }
    assert observations_per_year(losses) == 0.6


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("unit", "first", "last"),
    [
        ("ns", 1678, 1720),
        ("ns", 2220, 2261),
        ("ns", 1680, 2260),
        ("us", 1, 9999),
        ("ms", 1, 40),
        ("s", 9960, 9999),
    ],
)
def test_any_years_in_any_resolution_give_their_rate(unit, first, last):
    ends = np.array([f"{first:04d}-01-01", f"{last:04d}-12-31"], "M8[D]").astype(int)
    days = np.r_[ends, np.random.default_rng(0).integers(*ends, 2 * (last - first))]
    events = pd.Series(1.0, np.sort(days).astype("M8[D]").astype(f"M8[{unit}]"))
    years = last - first + 1
    assert record_of(events) == "events"
    assert observations_per_year(events) == pytest.approx((events.size - 1) / years, rel=1e-3)
    assert observed_years(events).sum() == years
