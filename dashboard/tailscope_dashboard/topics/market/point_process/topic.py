"""The point process as a topic."""

from functools import partial

from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.model.topic import Change, Doubt, Topic
from tailscope_dashboard.topics.market.point_process import findings
from tailscope_dashboard.topics.market.point_process.choices import PointProcessChoices, set_form


def _cure(analysis: Analysis, doubt: Doubt) -> Change | None:
    if doubt.topic is POINT_PROCESS and doubt.caution.code in ("falling_var", "nonpositive_var"):
        return Change("Scale it by volatility", partial(set_form, analysis, "scaled"))
    return None


POINT_PROCESS = Topic(
    "point_process",
    "Point process",
    findings.full_section,
    [PointProcessChoices],
    question="How does the risk respond to conditions?",
    brief=findings.brief_section,
    cure=_cure,
)
