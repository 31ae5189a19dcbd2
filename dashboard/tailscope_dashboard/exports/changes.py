"""What changed between two runs of one analysis."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import pandas as pd

from tailscope.cautions import Caution, one_of_each, only
from tailscope.data.series import LossSeries
from tailscope.errors import InputError
from tailscope.portfolio.book import build_book
from tailscope.record.changes import update_warnings
from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.model.findings import Finding, Metric, Section, Table
from tailscope_dashboard.model.numerals import Numeral, count
from tailscope_dashboard.model.sections import all_topics
from tailscope_dashboard.model.tables import cell_text
from tailscope_dashboard.model.topic import Topic

Sections = Sequence[tuple[Topic, Section]]


@dataclass(frozen=True)
class Extent:
    name: str
    rows: int
    first: pd.Timestamp | None
    last: pd.Timestamp | None


@dataclass(frozen=True)
class FigureChange:
    """`before` or `after` is None for a figure that only one run has."""

    topic: Topic
    label: str
    before: str | None
    after: str | None

    @property
    def relative(self) -> float:
        """NaN unless both are finite numbers in one unit."""
        old, new = self.before, self.after
        if not (isinstance(old, Numeral) and isinstance(new, Numeral) and old.unit == new.unit and old.value):
            return math.nan
        change = (new.value - old.value) / abs(old.value)
        return change if math.isfinite(change) else math.nan


@dataclass(frozen=True)
class WarningChange:
    topic: Topic
    warning: Caution


@dataclass(frozen=True)
class Changes:
    before: Extent
    after: Extent
    figures: list[FigureChange]
    came: list[WarningChange]
    went: list[WarningChange]
    notes: list[str]  # how the saved choices were applied
    warnings: tuple[Caution, ...]  # about the new run itself

    @property
    def failures(self) -> tuple[Caution, ...]:
        return only(self.warnings, "rerun_failed")

    def among(self, topics: Sequence[Topic]) -> "Changes":
        return replace(
            self,
            figures=[each for each in self.figures if each.topic in topics],
            came=[each for each in self.came if each.topic in topics],
            went=[each for each in self.went if each.topic in topics],
        )


def extent_of(name: str, series: LossSeries) -> Extent:
    first, last = series.values.index[[0, -1]] if series.has_dates else (None, None)
    return Extent(name, series.values.size, first, last)


def compare(
    old: Analysis, before: Sections, new: Analysis, after: Sections, notes: list[str], failures: list[str]
) -> Changes:
    old_figures, new_figures = _figures(old, before), _figures(new, after)
    topics = {topic.name: topic for topic, _ in (*before, *after)}
    figures = [
        FigureChange(topics[name], label, old_figures.get((name, label)), new_figures.get((name, label)))
        for name in topics
        for of_topic, label in new_figures | old_figures
        if of_topic == name
    ]
    came = _warnings_only_in(after, before)
    failures = failures + [
        f"{change.topic.title} has no result on the new data. {change.warning}"
        for change in came
        if change.warning.code == "no_result"
    ]
    return Changes(
        before=extent_of(old.source.name, old.series),
        after=extent_of(new.source.name, new.series),
        figures=figures,
        came=came,
        went=_warnings_only_in(before, after),
        notes=[*notes, *(note for topic in all_topics() for note in topic.rerun_notes(old, new))],
        warnings=(
            *(Caution("rerun_failed", text) for text in failures),
            *update_warnings(old.series.losses, _at_old_weights(old, new)),
        ),
    )


def _figures(analysis: Analysis, sections: Sections) -> dict[tuple[str, str], str]:
    """The headline figures, by topic and label."""
    figures: dict[tuple[str, str], str] = {}
    for topic, section in sections:
        if topic.followed:
            with suppress(InputError):
                figures |= {(topic.name, label): figure for label, figure in topic.followed(analysis).items()}
        elif not topic.technical:
            metrics = section.finding.metrics
            figures |= {
                (topic.name, metric.label): metric.value for metric in metrics if not metric.technical
            }
    return figures


def _warnings_only_in(sections: Sections, others: Sections) -> list[WarningChange]:
    """By topic and code, since the words of a warning hold figures that always move."""
    known = {(topic.name, warning.code) for topic, section in others for warning in section.finding.warnings}
    return [
        WarningChange(topic, warning)
        for topic, section in sections
        for warning in one_of_each(section.finding.warnings)
        if (topic.name, warning.code) not in known
    ]


def _at_old_weights(old: Analysis, new: Analysis) -> pd.Series:
    """The new losses. Quantities take new weights at new prices, which is no revision of the history."""
    book = old.source.book
    if book is None or book.measure != "quantities":
        return new.series.losses
    return build_book(new.source.prices, book.sizes.to_dict(), "amounts").losses


def changes_section(changes: Changes) -> Section:
    before, after = changes.before, changes.after
    metrics = [Metric("Rows", count(after.rows), f"was {count(before.rows)}")]
    if after.last is not None and before.last is not None:
        metrics.append(Metric("First date", cell_text(after.first), f"was {cell_text(before.first)}"))
        metrics.append(Metric("Last date", cell_text(after.last), f"was {cell_text(before.last)}"))
    metrics.append(Metric("New warnings", count(_kinds(changes.came)), f"{count(_kinds(changes.went))} gone"))
    tables = [_figure_table(changes.figures)]
    if changes.came or changes.went:
        tables.append(_warning_table(changes))
    sentence = f"{_data_sentence(before, after)} {_figure_sentence(changes.figures)}"
    return Section(Finding(sentence, metrics, changes.warnings, " ".join(changes.notes)), tables=tables)


def changes_lines(changes: Changes) -> list[str]:
    """For a terminal."""
    lines = [changes_section(changes).finding.sentence]
    for each in changes.figures:
        lines.append(f"  {each.topic.title}, {each.label}: {each.before or 'n/a'} -> {each.after or 'n/a'}")
    for state, warnings in (("New warning", changes.came), ("Warning gone", changes.went)):
        for warning in one_of_each(change.warning for change in warnings):
            lines.append(f"  {state} [{warning.code}]: {warning}")
    return lines + changes.notes


def _kinds(changes: list[WarningChange]) -> int:
    return len({change.warning.code for change in changes})


def _data_sentence(before: Extent, after: Extent) -> str:
    added = after.rows - before.rows
    if added == 0:
        rows = "as many rows as"
    else:
        noun = "row" if abs(added) == 1 else "rows"
        rows = f"{count(abs(added))} {'more' if added > 0 else 'fewer'} {noun} than"
    ending = "" if after.last is None else f", and ends on {cell_text(after.last)}"
    return f"{after.name} has {rows} the saved run{ending}."


def _figure_sentence(figures: list[FigureChange]) -> str:
    """A verdict that changed matters most, and then the figure that each topic leads with."""
    moved = [each for each in figures if None not in (each.before, each.after) and each.before != each.after]
    if not moved:
        is_same = all(each.before == each.after for each in figures)
        return "No headline figure moved." if is_same else "Some figures are in one run only."
    leads = {each.topic.name: each for each in reversed(figures) if not each.topic.technical}

    def importance(change: FigureChange) -> tuple[bool, bool, float]:
        size = math.inf if math.isnan(change.relative) else abs(change.relative)
        return not isinstance(change.after, Numeral), change is leads.get(change.topic.name), size

    main = max(moved, key=importance)
    return f"The main change is in {main.label} ({main.topic.title}), from {main.before} to {main.after}."


def _figure_table(figures: list[FigureChange]) -> Table:
    def cell(figure: str | None) -> float | str | None:
        return figure.value if isinstance(figure, Numeral) else figure

    rows = [
        (
            each.topic.title,
            each.label,
            getattr(each.after or each.before, "unit", ""),
            cell(each.before),
            cell(each.after),
            100 * each.relative,
        )
        for each in figures
    ]
    frame = pd.DataFrame(rows, columns=["Topic", "Figure", "Unit", "Before", "After", "Change (%)"])
    return Table("Figures before and after", frame, "A change is a share of the figure before.")


def _warning_table(changes: Changes) -> Table:
    topics: dict[tuple[str, str], list[str]] = {}
    for state, warnings in (("New", changes.came), ("Gone", changes.went)):
        for change in warnings:
            topics.setdefault((state, change.warning), []).append(change.topic.title)
    rows = [(state, ", ".join(titles), str(warning)) for (state, warning), titles in topics.items()]
    return Table("Warnings that came or went", pd.DataFrame(rows, columns=["Change", "Topic", "Warning"]))
