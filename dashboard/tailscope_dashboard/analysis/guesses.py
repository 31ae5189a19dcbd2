"""What the reader guessed, as the options that would make it read a file the same way again."""

from typing import Any

from tailscope.data.series import LossSeries


def guessed_options(series: LossSeries) -> dict[str, Any]:
    return {
        "column": series.column,
        "date_column": False if series.date_column is None else series.date_column,
        "kind": series.kind,
        "tail": series.tail,
        "sheet": series.outline.sheet,
    }
