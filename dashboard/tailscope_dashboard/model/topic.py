"""A topic: all that the exports and the shared pages ask of one subject, so that they need name none."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from tailscope.cautions import Caution
from tailscope.errors import InputError
from tailscope_dashboard.catalogue import Page
from tailscope_dashboard.model.analysis import Analysis, Choices
from tailscope_dashboard.model.findings import Section
from tailscope_dashboard.model.runs import LongRun
from tailscope_dashboard.model.units import Units


def _never(analysis: Analysis) -> bool:
    return False


def _nothing(*_: Any) -> Any:
    return ()


@dataclass(frozen=True, eq=False)
class Topic:
    """One kind of analysis. Only three fields are needed; the section is None until there is a result."""

    name: str
    title: str
    section: Callable[[Analysis], Section | None]
    choices: Sequence[type[Choices]] = ()
    runs: Sequence[LongRun[Any]] = ()  # a run whose plan uses another's result comes after it
    rests_on: Sequence[str] = ()  # earlier topics whose cures also suit its cautions

    # On the Summary and in the report.
    question: str = ""  # what its finding answers, in a board's words
    brief: Callable[[Analysis], Section | None] | None = None  # a quicker section, enough for the Summary
    technical: bool = False  # evidence for other topics, and no answer for the Summary
    always: bool = False  # part of every analysis, whether or not its page was opened
    always_for: Callable[[Analysis], bool] = _never  # the same, for some data only
    is_the_point: Callable[[Analysis], bool] = _never  # reported once seen, even with no setting changed
    cure: Callable[[Analysis, Doubt], Change | Page | None] | None = None  # for any topic's caution
    what_ifs: Callable[[Analysis, float, float], Sequence[WhatIf]] = (
        _nothing  # given the fitted shape and scale
    )

    # In the saved file and the script.
    records: Sequence[Record] = ()  # for the classes in its runs' results that no earlier topic lists
    pins: Sequence[Pin] = ()
    preamble: Callable[[Analysis], Sequence[str]] = _nothing  # lines that every section's script may rely on

    # On new data. The last two take the saved analysis and the new one.
    followed: Callable[[Analysis], dict[str, str]] | None = None  # figures to compare, if not its headlines
    rerun_notes: Callable[[Analysis, Analysis], Sequence[str]] = _nothing  # how its choices were applied
    rerun_failures: Callable[[Analysis, Analysis], Sequence[str]] = _nothing  # which could not be

    # Before its page is opened.
    opens_on_a_run: bool = False  # the page starts the first of `runs` by itself
    first_view: Callable[[Analysis], object] | None = None  # what the page needs first, if not `brief`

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


@dataclass(frozen=True)
class Doubt:
    topic: Topic  # the first that raises it
    caution: Caution


@dataclass(frozen=True)
class Change:
    """A cure that one click applies."""

    label: str
    apply: Callable[[], None]


def change_of_choice(analysis: Analysis, label: str, kind: type[Choices], **changes: Any) -> Change | None:
    """None if the choice stands so already."""
    if all(getattr(analysis.chosen(kind), name) == value for name, value in changes.items()):
        return None
    return Change(label, partial(analysis.choose, kind, **changes))


@dataclass(frozen=True)
class WhatIf:
    """A figure that follows from a shape and a scale above the shared threshold, at the pace of a drag."""

    name: str
    under: Callable[[float, float], float]
    fitted: float
    units: Units
    help: str


@dataclass(frozen=True)
class Record:
    """The saved form of a class: its `fields`, with spaces between, which are passed back to it by keyword.

    A field that is not listed is no part of the format, and one that an older file lacks takes its default.
    Raise `version` when a field changes its meaning, and convert the older form on opening.
    """

    kind: type
    version: int
    fields: str


@dataclass(frozen=True)
class Pin:
    """A value that a rule suggests. It is saved under `name`, since a later release may suggest another."""

    name: str
    value: Callable[[Analysis], Any]
    restore: Callable[[Analysis, Any], None]
