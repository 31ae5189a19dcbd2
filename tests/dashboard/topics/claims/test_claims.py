import numpy as np
import pandas as pd
import pytest

from tailscope_dashboard.topics.claims.choices import ClaimChoices, claims_of, claims_script, load_table
from tailscope_dashboard.topics.tail.choices import tail_of
from tailscope_dashboard.topics.treaty import pricing as layers
from tests.dashboard.pages import checked, example, open_page, text_of, uploaded, widget

SIZES = 10 * np.random.default_rng(0).pareto(2, 600) + 1


def table(years, exposure=lambda year: year - 1900):
    return "\n".join(["Year,Exposure", *(f"{year},{exposure(year)}" for year in years)]).encode()


def test_inflation_reaches_the_tail_and_no_threshold_lies_below_the_indexed_reporting_one():
    analysis = example("danish")
    app = open_page("claims", analysis)
    assert "the number of claims rises" in text_of(app)
    checked(widget(app, "number_input", "Inflation").set_value(10.0).run())
    assert "At 1991 prices" in text_of(app)
    tail = tail_of(analysis)
    tail.set_threshold(1.5)
    assert tail.threshold == pytest.approx(1.1**11)
    assert tail.values[0] == pytest.approx(analysis.series.losses.iloc[0] * 1.1**11)
    assert "adjusted to 1991 prices at 10% a year" in text_of(open_page("reinsurance", analysis, "History"))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (table({*range(1980, 1992)} - {1984}), "exposure is missing for 1984"),
        (table(range(1980, 1992), lambda year: int(year != 1983)), "exposure for 1983 is 0"),
    ],
    ids=["missing year", "zero exposure"],
)
def test_a_faulty_table_is_named_and_nothing_is_priced_as_if_adjusted(content, cause):
    analysis = example("danish")
    load_table(analysis, content)
    assert "NOT adjusted" in claims_of(analysis).note
    for page in ("claims", "reinsurance"):
        assert cause in text_of(open_page(page, analysis))


def test_years_of_the_table_outside_the_record_are_not_counted_as_quiet():
    analysis = example("danish")
    load_table(analysis, table(range(1970, 1994)))
    expected = 93 * 2167 / sum(range(80, 91))
    assert tail_of(analysis).observations_per_year == pytest.approx(expected)
    assert layers.treaty_of(analysis).model.counts.mean == pytest.approx(expected)


@pytest.mark.parametrize("column", ["Policy limit", "Censored"])
def test_a_column_that_shows_the_capped_claims_is_used_unasked_and_by_the_script(column):
    limits = np.tile([30.0, 60.0, 0.0], 200)
    reached = (limits > 0) & (limits <= SIZES)
    shown = limits if column == "Policy limit" else np.where(reached, "yes", "no")
    analysis = uploaded(
        pd.DataFrame({"Loss": np.where(reached, limits, SIZES), column: shown}), column="Loss"
    )
    names = {"series": analysis.series}
    exec("\n".join(claims_script(analysis)), names)
    assert (names["censored"] == reached).all()
    assert (tail_of(analysis).censored == reached).all()
    analysis.choose(ClaimChoices, **ClaimChoices.before_format_2)
    assert claims_of(analysis).censored is None


def test_one_limit_for_all_is_offered():
    analysis = uploaded(pd.DataFrame({"Loss": np.minimum(SIZES, 40)}))
    app = widget(open_page("claims", analysis), "button", "Mark the claims of 40").click().run()
    assert f"{np.sum(SIZES > 40)} claims stopped at a policy limit" in text_of(checked(app))
