"""What pages, the summary and the report are made of. All text is plain: it is escaped where it is shown."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
import plotly.graph_objects as go

from tailscope.cautions import Caution


@dataclass(frozen=True)
class Metric:
    """A `Numeral` as the value, and a `Span` as the detail, reach the workbook as numbers."""

    label: str
    value: str
    detail: str = ""  # usually the interval
    help: str | None = None  # our own words only: shown as Markdown
    technical: bool = False  # a parameter or diagnostic, left off the Summary page


@dataclass(frozen=True)
class Finding:
    """An answer in one sentence and a few figures, with whatever qualifies it."""

    sentence: str
    metrics: Sequence[Metric] = ()
    warnings: Sequence[Caution] = ()
    method: str = ""  # how the figures and intervals were made, with any seed


@dataclass(frozen=True)
class Chart:
    title: str
    figure: go.Figure
    caption: str = ""  # how to read it
    compact: bool = False  # small enough for two to a row in the report


@dataclass(frozen=True, eq=False)
class Table:
    """Numbers stay numbers, in the unit that their heading names. The index is not shown."""

    title: str
    frame: pd.DataFrame
    caption: str = ""


@dataclass(frozen=True)
class Preview:
    """What a page shows while a control is still moving. It must take only a few milliseconds to make."""

    finding: Finding
    # By a live chart's key and then a trace's `uid`: that trace's new "x" and "y".
    traces: Mapping[str, Mapping[str, Mapping[str, Any]]] = field(default_factory=dict)


@dataclass(frozen=True)
class Section:
    """A topic's part of the report. The summary shows its finding and its first chart.

    `script` reproduces the finding's figures through the public calls and prints them. It may use `np`,
    `pd`, `ts`, `series`, `claims`, `censored` and `threshold`,
    and must write every value from the user with `!r`.
    """

    finding: Finding
    charts: Sequence[Chart] = ()
    tables: Sequence[Table] = ()
    script: Sequence[str] = ()
    assumptions: Sequence[str] = ()  # short sentences for a non-statistician


def as_arguments(keywords: Mapping[str, Any], *left_out: str) -> str:
    """The keywords as a script writes them."""
    return ", ".join(f"{name}={value!r}" for name, value in keywords.items() if name not in left_out)
