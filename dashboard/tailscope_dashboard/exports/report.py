"""The report: one HTML file that needs no network."""

import platform
from datetime import date
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path

import jinja2

from tailscope_dashboard.analysis.record import Analysis
from tailscope_dashboard.findings.tables import as_text
from tailscope_dashboard.findings.topics import sections

_LIBRARIES = (
    "tailscope",
    "numpy",
    "scipy",
    "pandas",
    "numba",
    "arch",
    "hmmlearn",
    "scikit-learn",
    "arviz-stats",
)
_MOST_ROWS = 40


def report_html(analysis: Analysis) -> str:
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    return templates.get_template("report.html").render(
        name=analysis.source.name,
        today=date.today().isoformat(),
        sections=sections(analysis),
        as_text=as_text,
        most_rows=_MOST_ROWS,
        versions={"Python": platform.python_version()} | {name: version(name) for name in _LIBRARIES},
        seeds=_seeds(analysis),
        plotly=(files("plotly") / "package_data" / "plotly.min.js").read_text(encoding="utf-8"),
    )


def _seeds(analysis: Analysis) -> dict[str, int]:
    """The seeds that the user changed, by topic."""
    seeds = {
        section.replace("_", " "): getattr(choices, "seed", 0)
        for section, choices in analysis.choices.items()
    }
    return {section: seed for section, seed in seeds.items() if seed}
