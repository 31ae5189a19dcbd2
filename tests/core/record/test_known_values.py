"""The years and rates of a record, counted by hand on a calendar."""

import numpy as np
import pandas as pd
import pytest

from tailscope.record.observed_time import observations_per_year, observed_years, period_of, years_in


def dated(dates):
    dates = pd.DatetimeIndex(dates)
    return pd.Series(np.sin(np.arange(dates.size) / 9) + 2, dates)


def days(*texts):
    return tuple(map(pd.Timestamp, texts))


@pytest.mark.parametrize(
    ("period", "years"),
    [
        (("2019-01-01", "2021-12-31"), 3),
        (("2020-01-01", "2020-07-01"), 183 / 366),
        (("2019-10-20", "2020-03-01"), 73 / 365 + 61 / 366),
    ],
)
def test_a_period_includes_both_of_its_ends(period, years):
    assert years_in(days(*period)) == pytest.approx(years)


def test_a_gauge_observes_only_the_days_that_it_reads():
    readings = dated(pd.date_range("2017-10-20", "2020-03-01"))
    readings = readings.drop(readings["2019-06-01":"2019-06-20"].index)
    assert observations_per_year(readings) == pytest.approx(365.25)
    shares = observed_years(readings)
    assert shares.to_dict() == pytest.approx({2017: 73 / 365, 2018: 1, 2019: 345 / 365.25, 2020: 61 / 366})


def test_events_are_watched_for_one_mean_gap_beyond_their_ends():
    # Five events, 100 days apart on average. The first is 120 days into its year, and the last 210 from the
    # end of its own, so 100 days are shared as 36 before and 64 after.
    events = dated(pd.Timestamp("2021-05-01") + pd.to_timedelta([0, 13, 190, 251, 400], "D"))
    assert observations_per_year(events) == pytest.approx(365.25 / 100)
    assert period_of(events) == days("2021-03-26", "2022-08-07")
    assert observed_years(events).to_dict() == pytest.approx({2021: 281 / 365, 2022: 219 / 365})


def test_the_watch_for_events_never_passes_the_ends_of_their_years():
    events = dated(["2021-01-10", "2021-03-02", "2021-03-29", "2022-12-20"])
    assert period_of(events) == days("2021-01-01", "2022-12-31")


def test_events_dated_by_their_quarter_fill_whole_quarters():
    events = dated(pd.DatetimeIndex(["2021-06-30", "2021-09-30", "2022-03-31"]).repeat(4))
    assert period_of(events) == days("2021-04-01", "2022-03-31")
    assert observations_per_year(events) == pytest.approx(12)


def test_a_water_year_without_its_peak_is_not_observed():
    starts = pd.date_range("1990-10-01", periods=12, freq="YS-OCT").delete(4)
    peaks = dated(starts + pd.to_timedelta([20, 300, 5, 350, 60, 200, 10, 340, 40, 250, 100], "D"))
    assert (observations_per_year(peaks), period_of(peaks)) == (1, days("1990-10-01", "2002-09-30"))
    shares = observed_years(peaks)
    assert (shares.sum(), shares.index[shares == 0].tolist()) == (11, [1990, 1995])
