"""The report: one HTML file that needs no network."""

import platform
from datetime import date
from importlib.metadata import version
from pathlib import Path

import jinja2
from plotly.offline import get_plotlyjs

from tailscope_dashboard.model import brief
from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.model.findings import Section
from tailscope_dashboard.model.presenting import ReportChoices
from tailscope_dashboard.model.sections import all_topics, sections, topics_reported
from tailscope_dashboard.model.tables import as_text

_HERE = Path(__file__).parent
_LIBRARIES = ("tailscope", "numpy", "scipy", "pandas", "numba", "arch", "scikit-learn", "arviz-stats")
_MOST_KEY_CHARTS = 4


def report_html(analysis: Analysis, changes: Section | None = None) -> str:
    """`changes` says what differs from a saved run."""
    choices = analysis.chosen(ReportChoices)
    chosen = topics_reported(analysis)
    # Leaving out the evidence on the data or the threshold does not hide the doubts about them.
    groundwork = [topic for topic in all_topics() if topic.always and topic.technical]
    parts = sections(
        analysis, brief.in_order(topic for topic in all_topics() if topic in chosen or topic in groundwork)
    )
    answers = brief.answers(parts)
    ours = _HERE.parent / "charts" / "axis_words.js", _HERE / "report.js"
    scripts = [get_plotlyjs(), *(path.read_text(encoding="utf-8") for path in ours)]
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_HERE), autoescape=True, undefined=jinja2.StrictUndefined
    )
    return templates.get_template("report.html").render(
        choices=choices,
        name=analysis.source.name,
        today=date.today(),
        answers=answers,
        key_charts=[answer.chart for answer in answers if answer.chart][:_MOST_KEY_CHARTS],
        assumptions=brief.assumptions(parts),
        doubts=brief.doubts(parts),
        changes=changes,
        notices=analysis.notices,
        evidence=sorted(
            (part for part in parts if part[0] in chosen), key=lambda part: all_topics().index(part[0])
        ),
        as_text=as_text,
        versions={"Python": platform.python_version()} | {name: version(name) for name in _LIBRARIES},
        seeds=_seeds(analysis),
        script="\n;".join(scripts),
    )


def _seeds(analysis: Analysis) -> dict[str, int]:
    """The seeds that the user changed, by topic."""
    seeds = {
        section.replace("_", " "): getattr(choices, "seed", 0)
        for section, choices in analysis.choices.items()
    }
    return {section: seed for section, seed in seeds.items() if seed}
