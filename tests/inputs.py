"""Files as people save them, each with the outcome that it must give."""

import json

import numpy as np
import pytest

from tests.reference import DATA

INPUTS = DATA / "inputs"
EXPECTED = {
    entry["file"]: entry for entry in json.loads((INPUTS / "expected.json").read_text(encoding="utf-8"))
}
RECORD_FILES = DATA / "records"
RECORDS = {
    entry["file"]: entry for entry in json.loads((RECORD_FILES / "expected.json").read_text(encoding="utf-8"))
}
# Words that show the user was told each fact in expected.json.
TOLD = {
    "the rows were newest first and have been put in time order": "newest first",
    "the comma was read as the decimal mark": "comma was read as the decimal",
    "which sheet was read": "sheet Claims",
    "5 values are negative": "5 values are negative",
    "the rows were not in time order and have been sorted": "sorted",
    "the values were percentages": "percentages",
    "the years were Buddhist era and 543 was subtracted": "Buddhist era, and 543",
    "-9999 was treated as missing": "treated as missing",
    "there are no dates; file order is taken as time order": "no dates; file order",
}
REFUSALS = {
    "ambiguous_day_month.csv": ["column Date", "day-first and month-first both fit", "01/02/1995"],
    "nonpositive_price.csv": [
        "column Close",
        "prices above zero",
        "-11.42, on line 165 (2020-04-16)",
        "2 rows",
    ],
    "duplicate_dates_prices.csv": [
        "Dates repeat in a price series",
        "2022-11-08",
        "106.58 and 110.84",
        "203, 204",
    ],
    "empty.csv": ["file is empty"],
    "header_only.csv": ["header but no data rows"],
    "pdf_renamed.csv": ["is a PDF, not a table", "CSV", "xlsx", "Parquet"],
}


def assert_figures(values, expected):
    assert values.size == expected["rows"]
    found = {"sum": values.sum(), "max": values.max(), "min": values.min()}
    assert found == pytest.approx({name: expected[name] for name in found}, rel=1e-9, abs=1e-8)
    if expected["first_date"]:
        assert [f"{date:%F}" for date in values.index[[0, -1]]] == [
            expected["first_date"],
            expected["last_date"],
        ]
    if "worst_log_return" in expected:
        assert np.log(values).diff().min() == pytest.approx(expected["worst_log_return"], abs=1e-8)


def assert_record(series, expected):
    values = series.values
    assert values.size == expected["count"]
    assert (values.sum(), values.max()) == pytest.approx((expected["sum"], expected["max"]))
    if "first_date" in expected:
        assert [f"{date:%FT%T}" for date in values.index[[0, -1]]] == [
            expected["first_date"],
            expected["last_date"],
        ]
    for name in ("kind", "tail", "record"):
        assert expected.get(name) in (None, getattr(series, name))
    if "per_year" in expected:
        assert series.observations_per_year == pytest.approx(expected["per_year"], rel=0.001)
    if "code" in expected:
        assert expected["code"] in [warning.code for warning in series.warnings]
