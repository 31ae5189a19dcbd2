"""The data of a format 1 file, read as they were when it was saved."""

from tailscope_dashboard.analysis.record import Analysis
from tailscope_dashboard.analysis.source import Source


def reread(source: Source) -> tuple[Analysis, list[str]]:
    """The analysis, and a sentence for each wrong figure that today's reader corrects."""
    return Analysis.of(source), []
