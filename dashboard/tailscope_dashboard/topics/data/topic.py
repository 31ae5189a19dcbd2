"""The data as a topic, and the cautions that are settled by reading them another way."""

from tailscope_dashboard.catalogue import PAGES, Page
from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.model.topic import Doubt, Topic
from tailscope_dashboard.topics.data import findings

_SETTLED_HERE = {"sorted", "unsuited_record", "stale_values", "latest_only", "empty_years", "outlying_loss"}


def _cure(analysis: Analysis, doubt: Doubt) -> Page | None:
    return PAGES["data"] if doubt.caution.code in _SETTLED_HERE else None


DATA = Topic(
    "data",
    "Data",
    findings.full_section,
    brief=findings.brief_section,
    technical=True,
    always=True,
    cure=_cure,
)
