"""The short account for a non-statistician, which opens the report and makes up the Summary page."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from tailscope.cautions import Caution
from tailscope_dashboard.model.findings import Chart, Metric, Section
from tailscope_dashboard.model.topic import Doubt, Topic

_MOST_METRICS = 4
# Doubts about the data or the shared tail, which each topic that rests on them repeats in its own words.
_SAID_ONCE = {"capped", "clustered", "sorted", "several_series", "stale_values", "trend"}


@dataclass(frozen=True)
class Answer:
    topic: Topic
    sentence: str
    metrics: Sequence[Metric]
    chart: Chart | None


def answer_of(topic: Topic, section: Section) -> Answer:
    metrics = [metric for metric in section.finding.metrics if not metric.technical]
    return Answer(topic, section.finding.sentence, metrics[:_MOST_METRICS], next(iter(section.charts), None))


def answers(sections: Sequence[tuple[Topic, Section]]) -> list[Answer]:
    return [answer_of(topic, section) for topic, section in sections if not topic.technical]


def doubts(sections: Sequence[tuple[Topic, Section]]) -> list[Doubt]:
    """Each caution once, under the first answer that it affects."""
    first: dict[str, Doubt] = {}
    for topic, section in sections:
        for caution in section.finding.warnings:
            first.setdefault(sameness(caution), Doubt(topic, caution))
    return list(first.values())


def sameness(caution: Caution) -> str:
    """Cautions with the same key say the same thing."""
    return caution.code if caution.code in _SAID_ONCE else str(caution)


def assumptions(sections: Sequence[tuple[Topic, Section]]) -> list[str]:
    return list(dict.fromkeys(text for _, section in sections for text in section.assumptions))


def in_order(topics: Iterable[Topic]) -> list[Topic]:
    """The tail first, then what follows from it, then the evidence."""
    return sorted(topics, key=lambda topic: (topic.technical, not topic.always))
