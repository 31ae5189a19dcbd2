"""Every topic, in the order of the report."""

from tailscope.errors import InputError
from tailscope_dashboard.analysis.record import Analysis
from tailscope_dashboard.findings.backtest import BACKTEST
from tailscope_dashboard.findings.block_maxima import BLOCK_MAXIMA
from tailscope_dashboard.findings.data import DATA
from tailscope_dashboard.findings.drivers import DRIVERS
from tailscope_dashboard.findings.fit import FIT
from tailscope_dashboard.findings.groups import GROUPS
from tailscope_dashboard.findings.lab import LAB
from tailscope_dashboard.findings.parts import Finding, Section, Topic
from tailscope_dashboard.findings.point_process import POINT_PROCESS
from tailscope_dashboard.findings.posterior import POSTERIOR
from tailscope_dashboard.findings.premium import PREMIUM
from tailscope_dashboard.findings.regimes import REGIMES
from tailscope_dashboard.findings.reinsurance import REINSURANCE
from tailscope_dashboard.findings.threshold import THRESHOLD
from tailscope_dashboard.findings.volatility import VOLATILITY

TOPICS = [
    DATA,
    THRESHOLD,
    FIT,
    BLOCK_MAXIMA,
    POSTERIOR,
    GROUPS,
    DRIVERS,
    VOLATILITY,
    POINT_PROCESS,
    REGIMES,
    BACKTEST,
    PREMIUM,
    REINSURANCE,
    LAB,
]
_ALWAYS = ("data", "threshold", "fit")


def topics_covered(analysis: Analysis) -> list[Topic]:
    """The topics that the user has looked at or run, and those that every analysis has."""
    seen = {*_ALWAYS, *analysis.topics_seen}
    return [t for t in TOPICS if t.name in seen or any(run.name in analysis.jobs for run in t.runs)]


def section_of(topic: Topic, analysis: Analysis) -> Section | None:
    """A topic that the present settings do not allow says so, rather than going missing."""
    try:
        return topic.section(analysis)
    except InputError as error:
        return Section(Finding("There is no result with the present settings.", warnings=[str(error)]))


def sections(analysis: Analysis) -> list[tuple[Topic, Section]]:
    return [(topic, found) for topic in topics_covered(analysis) if (found := section_of(topic, analysis))]
