import pytest

from tailscope.claims.adjustments import raised_threshold_warnings
from tailscope.record import uses


def codes(warnings):
    return [warning.code for warning in warnings]


@pytest.mark.parametrize(
    ("record", "kind", "are_claims"),
    [
        ("events", "values", True),
        ("sample", "values", True),
        ("sample", "returns", False),
        ("regular", "values", False),
        ("maxima", "values", False),
        ("market", "prices", False),
    ],
)
def test_only_a_list_of_claims_is_adjusted_without_a_warning(record, kind, are_claims):
    assert codes(uses.adjusting_warnings(record, kind, "row")) == ([] if are_claims else ["unsuited_record"])


def test_a_price_says_what_it_took_for_a_claim_and_for_a_year():
    assert uses.pricing_warnings("events", "claim", is_logarithmic=False, has_year=True) == []
    warnings = uses.pricing_warnings("market", "day", is_logarithmic=True, has_year=False)
    assert codes(warnings) == ["unsuited_record", "no_period"]
    assert "log losses" in warnings[0]


def test_annual_maxima_may_be_grouped_by_site_but_not_by_year():
    assert uses.grouping_warnings("maxima", by_calendar=False) == []
    assert uses.grouping_warnings("events", by_calendar=True) == []
    assert codes(uses.grouping_warnings("maxima", by_calendar=True)) == ["unsuited_record"]


def test_only_thresholds_below_the_reporting_threshold_are_said_to_be_raised():
    assert raised_threshold_warnings(5.0, 5.0, "5") == raised_threshold_warnings(1.0, None, "") == []
    assert raised_threshold_warnings(4.0, 5.0, "5")[0].endswith("raised to that amount.")
    assert raised_threshold_warnings([4.0, 6.0, 1.0], 5.0, "5")[0].endswith("in 2 of the groups.")
