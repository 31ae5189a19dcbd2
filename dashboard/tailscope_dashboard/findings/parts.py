"""What pages, the summary and the report are made of. All text is plain: it is escaped where it is shown."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
import plotly.graph_objects as go

from tailscope.cautions import Caution
from tailscope.errors import InputError
from tailscope_dashboard.analysis.record import Analysis, Choices
from tailscope_dashboard.analysis.runs import LongRun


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


@dataclass(frozen=True)
class Topic:
    """One kind of analysis: what saving it takes, and its section, which is None until it has a result."""

    name: str
    title: str
    section: Callable[[Analysis], Section | None]
    choices: Sequence[type[Choices]] = ()
    runs: Sequence[LongRun[Any]] = ()  # a run whose plan uses another's result comes after it
    question: str = ""  # what its finding answers, in a board's words
    brief: Callable[[Analysis], Section | None] | None = None  # a quicker section, enough for the Summary
    always: bool = False  # part of every analysis, whether or not its page was opened
    technical: bool = False  # evidence for other topics, and no answer for the Summary

    def is_empty(self, analysis: Analysis) -> bool:
        """Whether it has nothing to say about this analysis, as with adjustments when there are none."""
        try:
            return not self.runs and self.brief is not None and self.brief(analysis) is None
        except InputError:
            return False

    def is_ready(self, analysis: Analysis) -> bool:
        """False while its section waits for a long run."""
        try:
            return not self.runs or (self.brief or self.section)(analysis) is not None
        except InputError:
            return False
