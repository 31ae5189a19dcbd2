import numpy as np
import pandas as pd
import pytest

import tailscope as ts
from tests.reference import data_file, load_table

DAYS = pd.bdate_range("2020-01-01", periods=120, name="date")
WIDE = pd.DataFrame(
    [10, 500, 70] * np.exp(np.random.default_rng(0).normal(0, 0.01, (120, 3)).cumsum(0)),
    DAYS,
    ["A", "B", "C"],
)
LONG = WIDE.melt(var_name="ticker", value_name="close", ignore_index=False)


@pytest.mark.parametrize(
    ("table", "options"),
    [(WIDE, {"column": ["A", "B", "C"]}), (LONG, {}), (LONG.sample(frac=1, random_state=0), {})],
)
def test_returns_stay_within_each_series(table, options):
    series = ts.read_series(table.to_csv(), **options)
    assert series.interleaved
    for name in WIDE:
        own = series.losses[(series.covariates[series.group_column] == name).to_numpy()]
        np.testing.assert_allclose(own, -np.log(WIDE[name]).diff().iloc[1:])


def test_stacked_assets_are_not_one_series():
    assert ts.load_example("portfolio").warnings[0].code == "several_series"


def test_one_series_of_a_long_file():
    series = ts.read_series(LONG.to_csv(), group="B")
    assert (series.values.tolist(), series.interleaved) == (WIDE["B"].tolist(), False)


def test_two_header_rows_name_each_asset():
    table = pd.concat({"Close": WIDE, "Open": 2 * WIDE}, axis=1, names=["Price", "Ticker"])
    series = ts.read_series(table.to_csv(), column="Close B")
    assert (series.values.tolist(), series.date_column) == (WIDE["B"].tolist(), "date")


@pytest.mark.parametrize(
    "group_map",
    [{"A": "Tech", "B": "Tech"}, "ticker,name,sector\na,Alpha,Tech\nb,Beta,Tech\n", "A,Tech\nB,Tech\n"],
)
def test_names_map_to_groups_and_none_is_lost(group_map):
    series = ts.read_series(LONG.to_csv(), group_map=group_map)
    pairs = series.covariates[["ticker", series.group_column]].drop_duplicates().values.tolist()
    assert pairs == [["A", "Tech"], ["B", "Tech"], ["C", "C"]]
    assert "group of its own: C" in " ".join(series.notes)


def test_a_monthly_covariate_is_the_month_before():
    series = ts.read_series(data_file("sp500_daily.csv"), covariates=data_file("us_bond_yields_monthly.csv"))
    month_before = (series.losses.index.to_period("M") - 1).to_timestamp()
    expected = load_table("us_bond_yields_monthly.csv").loc[month_before]
    np.testing.assert_array_equal(series.covariates[list(series.joined_columns)], expected)


@pytest.mark.parametrize("frequency", ["B", "W", "MS", "ME", "QS", "QE", "YS"])
@pytest.mark.parametrize("lag", [0, 20])
def test_no_covariate_is_used_before_its_period_has_ended(frequency, lag):
    dates = pd.date_range("2015-01-01", "2021-12-31", freq=frequency)
    ends = dates.to_period(frequency[0].replace("B", "D")).end_time.normalize()
    rates = pd.DataFrame({"ended": (ends - pd.Timestamp("2000-01-01")).days + 0.5}, dates)
    series = ts.read_series(WIDE.to_csv(), covariates=rates.to_csv(), covariate_options={"lag_days": lag})
    age = (series.losses.index - pd.Timestamp("2000-01-01")).days - series.covariates["ended"].to_numpy()
    assert lag < age.min() < lag + 9  # a week is taken to start on its date


def test_a_covariate_is_not_carried_far_past_its_record():
    series = ts.read_series(WIDE.to_csv(), covariates=WIDE[["B"]].iloc[:30].to_csv())
    assert series.joined_columns == ("B (2)",)
    assert series.covariates["B (2)"].notna().tolist() == [True] * 37 + [False] * 82


def test_a_text_column_cannot_be_asked_for_as_a_covariate():
    notes = WIDE.assign(note="closed").to_csv()
    with pytest.raises(ts.InputError, match="column note holds no numbers"):
        ts.read_series(WIDE.to_csv(), covariates=notes, covariate_options={"columns": ["note"]})


def test_a_question_about_the_second_file_names_its_own_argument():
    with pytest.raises(ts.InputError, match=r"covariate file.*covariate_options=\{'date_order': 'dmy'\}"):
        ts.read_series(WIDE.to_csv(), covariates="date,rate\n01/02/2020,1.5\n01/03/2020,2.5\n")
