"""The catalogue's topics, and what they have to say of an analysis."""

from collections.abc import Iterable
from functools import cache
from importlib import import_module

from tailscope.cautions import Caution
from tailscope.errors import InputError
from tailscope_dashboard.catalogue import PAGES, Page, page_of
from tailscope_dashboard.model.analysis import Analysis, Choices
from tailscope_dashboard.model.findings import Finding, Section
from tailscope_dashboard.model.presenting import ReportChoices
from tailscope_dashboard.model.topic import Change, Doubt, Topic


@cache
def topic_named(name: str) -> Topic:
    return getattr(import_module(page_of(name).topic_module), name.upper())


def all_topics() -> list[Topic]:
    return [topic_named(name) for page in PAGES.values() for name in page.topics]


def choice_kinds() -> list[type[Choices]]:
    return [*(kind for topic in all_topics() for kind in topic.choices), ReportChoices]


def topics_covered(analysis: Analysis) -> list[Topic]:
    """The topics that the user has looked at or run, and those that every analysis has."""
    return [
        topic
        for topic in all_topics()
        if _is_essential(topic, analysis)
        or topic.name in analysis.topics_seen
        or any(run.name in analysis.jobs for run in topic.runs)
    ]


def topics_reported(analysis: Analysis) -> list[Topic]:
    """The user's choice. A page that was only looked at stays out until they add it."""
    choices = analysis.chosen(ReportChoices)

    def is_wanted(topic: Topic) -> bool:
        was_worked_on = any(analysis.chosen(kind) != kind() for kind in topic.choices)
        is_asked_for = choices.every_page_seen or topic.name in choices.added
        return _is_essential(topic, analysis) or was_worked_on or topic.is_the_point(analysis) or is_asked_for

    return [
        topic for topic in topics_covered(analysis) if is_wanted(topic) and topic.name not in choices.removed
    ]


def _is_essential(topic: Topic, analysis: Analysis) -> bool:
    return topic.always or topic.always_for(analysis)


def set_reported(analysis: Analysis, name: str, wanted: bool) -> None:
    choices = analysis.chosen(ReportChoices)
    added, removed = set(choices.added) - {name}, set(choices.removed) - {name}
    (added if wanted else removed).add(name)
    analysis.choose(ReportChoices, added=tuple(sorted(added)), removed=tuple(sorted(removed)))


def section_of(topic: Topic, analysis: Analysis, *, brief: bool = False) -> Section | None:
    """A topic that the data or the settings do not allow says so, rather than going missing."""
    if analysis.holds_stacked_assets and not page_of(topic.name).stacked:
        advice = "This file holds several assets. Build a portfolio of them, or pick one on the Data page."
        return _no_result(Caution("no_result", advice))
    try:
        return (topic.brief if brief and topic.brief else topic.section)(analysis)
    except InputError as error:
        return _no_result(Caution("no_result", str(error)))


def _no_result(why: Caution) -> Section:
    return Section(Finding("There is no result with the present settings.", warnings=[why]))


def sections(analysis: Analysis, topics: Iterable[Topic] | None = None) -> list[tuple[Topic, Section]]:
    """Of these topics, or else of all that are covered."""
    wanted = topics_covered(analysis) if topics is None else topics
    return [(topic, section) for topic in wanted if (section := section_of(topic, analysis))]


def remedy(analysis: Analysis, doubt: Doubt) -> Change | Page:
    """What one click can do about a caution: change a choice, or else open the page where the user can."""
    cures = [cure for topic in all_topics() if topic.cure and (cure := topic.cure(analysis, doubt))]
    changes = [cure for cure in cures if isinstance(cure, Change)]
    return (changes or cures or [page_of(doubt.topic.name)])[0]
