"""Results computed with R and SciPy on real data, and the series they were computed on."""

import json
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tailscope.data import examples

DATA = Path(__file__).with_name("data")
EXAMPLE_FILES = Path(examples.__file__).with_name("example_files")
ENTRIES = json.loads((DATA / "reference_values.json").read_text(encoding="utf-8"))

TRANSFORMS = {
    "none": lambda x: x,
    "negate": lambda x: -x,
    "percent": lambda x: 100 * x,
    "log": np.log,
    "log_loss": lambda x: -np.log(x).diff().iloc[1:],
    "percent_log_loss": lambda x: -100 * np.log(x).diff().iloc[1:],
    "percent_log_return": lambda x: 100 * np.log(x).diff().iloc[1:],
}


def data_file(name):
    return DATA / name if (DATA / name).exists() else EXAMPLE_FILES / name


@cache
def load_table(name):
    table = pd.read_csv(data_file(name))
    return table.set_index(pd.DatetimeIndex(table.pop("date"))) if "date" in table else table


def load_series(name, column, transform="none"):
    return TRANSFORMS[transform](load_table(name)[column].astype(float))


def series_of(entry):
    return load_series(entry["file"], entry["column"], entry["transform"])


def each_entry(*methods):
    """Run a test once for each reference entry of these methods, as its `entry` argument."""
    entries = [entry for entry in ENTRIES if entry["method"] in methods]
    assert entries, f"no reference entry for {methods}"
    return pytest.mark.parametrize("entry", entries, ids=[entry["id"] for entry in entries])


def assert_agrees(entry, **ours):
    """Compare named values with the entry's, within its own tolerances. Counts must match exactly."""
    for name, value in ours.items():
        expected = entry["values"][name]
        tolerance = entry["tolerance"].get(name, entry["tolerance"].get("default"))
        if tolerance is None or np.asarray(expected).dtype.kind == "i":
            tolerance = {}
        np.testing.assert_allclose(
            value, expected, rtol=tolerance.get("rel", 0), atol=tolerance.get("abs", 0), err_msg=name
        )
