"""Numbers that are no dates, and dates at the ends of the calendar."""

from contextlib import suppress

import numpy as np
import pandas as pd
import pytest

import tailscope as ts

pytestmark = pytest.mark.filterwarnings("error")

ROWS = 40
DAYS = pd.bdate_range("2020-01-01", periods=ROWS, name="date")
PRICES = pd.DataFrame({"Close": 100 + np.sin(np.arange(ROWS))}, DAYS).to_csv()
LABELS = ["policy", "age", "zone", "ref", "id", "zip", "code"]
DATE_PARTS = [
    ["year", "month", "day"],
    ["year", "month", "day", "hour", "minute", "second"],
    ["year", "doy"],
    ["year", "quarter"],
    ["yyyymm", "day"],
    ["date", "time"],
    ["timestamp"],
]


def odd_column(rng):
    size = 10 ** int(rng.integers(1, 18))
    identifiers = rng.integers(size, 10 * size, ROWS)
    columns = [
        identifiers,
        np.sort(identifiers),
        -identifiers,
        size + np.arange(ROWS),
        rng.integers(10**7, 10**8, ROWS),
        rng.integers(0, 100, ROWS),
        rng.integers(1, 13, ROWS),
        rng.choice([0, 1, 9999, 99999999, 2**31, 2**63 - 1], ROWS),
        rng.choice(["1e300", "-1e300", "inf", "nan", "", "1e-300", "9" * 30], ROWS),
    ]
    return columns[rng.integers(len(columns))]


def sound_part(name):
    times = pd.date_range("2020-01-01", periods=ROWS, freq="7h")
    forms = {"year": "%Y", "month": "%m", "day": "%d", "hour": "%H", "minute": "%M", "second": "%S"}
    forms |= {"doy": "%j", "quarter": "1", "yyyymm": "%Y%m", "date": "%Y%m%d", "time": "%H%M"}
    return times.strftime(forms.get(name, "%Y%m%d%H"))


def amounts(rng):
    return np.round(1000 * rng.pareto(1.5, ROWS), 1) + 0.25


@pytest.mark.parametrize("seed", range(30))
def test_odd_labels_beside_the_amounts_change_nothing(seed):
    rng = np.random.default_rng(seed)
    listing = pd.DataFrame({name: odd_column(rng) for name in LABELS[: rng.integers(1, len(LABELS))]})
    listing["paid"] = amounts(rng)
    series = ts.read_series(listing.to_csv(index=False))
    assert (series.column, series.date_column) == ("paid", None)
    assert series.values.tolist() == listing["paid"].tolist()


@pytest.mark.parametrize("names", DATE_PARTS, ids="-".join)
@pytest.mark.parametrize("has_header", [True, False])
def test_odd_numbers_among_the_parts_of_dates_give_real_dates_or_none(names, has_header):
    rng = np.random.default_rng(0)
    read = 0
    for share in (0.03, 0.1, 0.3, 1) * 2:
        parts = {
            name: np.where(rng.random(ROWS) < share, odd_column(rng), sound_part(name)) for name in names
        }
        listing = pd.DataFrame(parts | {"paid": amounts(rng)})
        with suppress(ts.InputError):
            column = "paid" if has_header else f"Column {len(names) + 1}"
            series = ts.read_series(listing.to_csv(index=False, header=has_header), column=column)
            assert not series.has_dates or series.values.index.year.isin(range(1000, 2301)).all()
            assert series.values.isin(listing["paid"]).all()
            read += 1
    assert read > 4


def test_a_listing_with_policy_numbers_of_eight_digits():
    rng = np.random.default_rng(0)
    columns = {"policy": (10**7, 10**8), "age": (18, 80), "zone": (1, 8)}
    listing = pd.DataFrame({name: rng.integers(*ends, ROWS) for name, ends in columns.items()})
    listing["paid"] = amounts(rng)
    assert ts.read_series(listing.to_csv(index=False)).values.tolist() == listing["paid"].tolist()


@pytest.mark.parametrize(
    "placeholder", ["0000-00-00", "0000-01-01", "0001-01-01", "01/01/0001", "9999-12-31"]
)
def test_a_placeholder_is_no_date(placeholder):
    series = ts.read_series(f"{PRICES}{placeholder},100.5\n")
    assert series.values.index.tolist() == DAYS.tolist()
    assert series.left_out["reason"].tolist() == ["no readable date"]


def test_short_years_that_were_padded_with_zeros_are_still_years():
    series = ts.read_series("date,loss\n0099-05-01,1.5\n0000-06-01,2.5\n0001-01-01,3.5\n")
    assert series.values.index.year.tolist() == [1999, 2000, 2001]


@pytest.mark.parametrize("lag", [1e5, 1e9, 1e300])
def test_a_lag_beyond_the_calendar_leaves_no_covariate(lag):
    with pytest.raises(ts.InputError, match="give no value for any row"):
        ts.read_series(PRICES, covariates=PRICES, covariate_options={"lag_days": lag})


def test_the_first_and_last_nanosecond_set_no_limit():
    ends = {"start": pd.Timestamp.min, "end": pd.Timestamp.max}
    assert ts.read_series(PRICES, **ends).values.size == ROWS
    assert [day.year for day in ts.read_series(PRICES, period=tuple(ends.values())).period] == [1677, 2262]
    assert ts.portfolio_losses(PRICES, {"Close": 1}, **ends).size == ROWS - 1
    assert ts.portfolio_losses(PRICES, {"Close": 1}, start="0001-01-01", end=9999).size == ROWS - 1


@pytest.mark.parametrize("end", [0, -1, 10**30, 1e300, np.inf, np.nan, pd.NaT, ""])
def test_a_limit_that_is_no_date_is_refused(end):
    with pytest.raises(ts.InputError, match="not a date"):
        ts.read_series(PRICES, end=end)
    with pytest.raises(ts.InputError, match="not a date"):
        ts.portfolio_losses(PRICES, {"Close": 1}, end=end)
