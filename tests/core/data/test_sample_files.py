import pytest

import tailscope as ts
from tailscope.data.examples import EXAMPLES
from tests.inputs import EXPECTED, INPUTS, REFUSALS, TOLD, assert_figures
from tests.reference import data_file


@pytest.mark.parametrize("name", [name for name, entry in EXPECTED.items() if entry["outcome"] == "read"])
def test_a_file_reads_with_no_help(name):
    expected, series = EXPECTED[name], ts.read_series(INPUTS / name)
    assert (series.column, series.date_column, series.kind) == tuple(
        expected[key] for key in ("column", "date_column", "kind")
    )
    assert_figures(series.values, expected)
    reasons = {line: entry["reason"] for entry in expected["skipped"] for line in entry["lines"]}
    assert dict(zip(series.left_out["line"], series.left_out["reason"], strict=True)) == reasons
    assert [fact for fact in expected["must_report"] if TOLD[fact] not in " ".join(series.notes)] == []
    for column, figures in expected.get("other_columns", {}).items():
        other = ts.read_series(INPUTS / name, column=column)
        assert other.kind == figures.get("kind", expected["kind"])
        assert_figures(other.values, figures)


@pytest.mark.parametrize("name", [name for name, entry in EXPECTED.items() if entry["outcome"] != "read"])
def test_a_file_that_cannot_be_read_says_why(name):
    with pytest.raises(ts.InputError) as raised:
        ts.read_series(INPUTS / name)
    assert [words for words in REFUSALS[name] if words not in str(raised.value)] == []


@pytest.mark.parametrize(
    ("name", "keyword", "value", "outcome"),
    [
        ("ambiguous_day_month.csv", "date_order", "dmy", "if_day_first"),
        ("ambiguous_day_month.csv", "date_order", "mdy", "if_month_first"),
        ("nonpositive_price.csv", "kind", "values", "if_read_as_values"),
        ("duplicate_dates_prices.csv", "duplicates", "first", "if_first_kept"),
    ],
)
def test_the_named_argument_settles_a_question(name, keyword, value, outcome):
    with pytest.raises(ts.InputError, match=f"{keyword}='{value}'"):
        ts.read_series(INPUTS / name)
    assert_figures(ts.read_series(INPUTS / name, **{keyword: value}).values, EXPECTED[name][outcome])


def test_a_negative_price_can_stay_as_a_loss():
    series = ts.read_series(INPUTS / "nonpositive_price.csv", nonpositive="differences")
    assert series.losses["2020-04-16"] == pytest.approx(series.values["2020-04-15"] + 11.42)


@pytest.mark.parametrize("name", [name for name in EXAMPLES if name not in ("bond_yields", "portfolio")])
def test_the_guesses_suit_the_examples(name):
    series = ts.read_series(EXAMPLES[name].content())
    for choice in ("column", "kind", "tail"):
        assert getattr(series, choice) == EXAMPLES[name].options[choice]


@pytest.mark.parametrize(
    ("name", "guesses"),
    [
        ("bmw_returns.csv", ("log_return", "date", "returns")),
        ("port_pirie.csv", ("sea_level", "year", "values")),
        ("iceland_rivers_daily.csv", ("flow_vatnsdalsa", "date", "values")),
        ("rain_sw_england.csv", ("rain_mm", None, "values")),
        ("forest_fires.csv", ("area", None, "values")),
    ],
)
def test_the_guesses_suit_other_real_data(name, guesses):
    series = ts.read_series(data_file(name))
    assert (series.column, series.date_column, series.kind) == guesses


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("sp500_daily.csv", "prices"),
        ("bmw_returns.csv", "returns"),
        ("fulda_river_daily.csv", "values"),
        ("iceland_rivers_daily.csv", "values"),
        ("danish_fire.csv", "values"),
    ],
)
def test_the_kind_shows_without_a_header(name, kind):
    assert ts.read_series(data_file(name).read_bytes().split(b"\n", 1)[1]).kind == kind
