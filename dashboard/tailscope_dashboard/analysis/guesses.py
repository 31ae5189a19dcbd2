"""What the reader guessed, as the options that would make it read a file the same way again."""

from typing import Any

from tailscope.data.series import LossSeries


def guessed_options(series: LossSeries) -> dict[str, Any]:
    """The period and the rate follow from these and the dates, so the options also suit newer data."""
    return {
        "column": series.column,
        "date_column": False if series.date_column is None else series.date_column,
        "kind": series.kind,
        "tail": series.tail,
        "sheet": series.outline.sheet,
        # To call rows a sample forbids the use of their order, which only to guess it does not.
        "record": None if series.record == "sample" else series.record,
    }
