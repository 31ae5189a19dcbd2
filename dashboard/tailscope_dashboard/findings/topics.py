"""The catalogue's topics, and the sections that an analysis has."""

from importlib import import_module

from tailscope.cautions import Caution
from tailscope.errors import InputError
from tailscope_dashboard.analysis.record import Analysis
from tailscope_dashboard.catalogue import PAGES
from tailscope_dashboard.findings.parts import Finding, Section, Topic

TOPICS: list[Topic] = [
    getattr(import_module(f"tailscope_dashboard.findings.{name}"), name.upper())
    for page in PAGES.values()
    for name in page.topics
]


def topics_covered(analysis: Analysis) -> list[Topic]:
    """The topics that the user has looked at or run, and those that every analysis has."""
    return [
        topic
        for topic in TOPICS
        if topic.always
        or topic.name in analysis.topics_seen
        or any(run.name in analysis.jobs for run in topic.runs)
    ]


def section_of(topic: Topic, analysis: Analysis) -> Section | None:
    """A topic that the present settings do not allow says so, rather than going missing."""
    try:
        return topic.section(analysis)
    except InputError as error:
        return Section(
            Finding(
                "There is no result with the present settings.", warnings=[Caution("no_result", str(error))]
            )
        )


def sections(analysis: Analysis) -> list[tuple[Topic, Section]]:
    return [(topic, found) for topic in topics_covered(analysis) if (found := section_of(topic, analysis))]
