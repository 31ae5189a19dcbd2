"""The adjusted claims as a topic, and the cautions that an adjustment settles."""

from tailscope_dashboard.catalogue import PAGES, Page
from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.model.topic import Change, Doubt, Topic, change_of_choice
from tailscope_dashboard.topics.claims import findings
from tailscope_dashboard.topics.claims.choices import ONE_LIMIT, ClaimChoices, claims_of, claims_script

_SETTLED_HERE = {"capped", "lost_money", "years_contradict", "late_reports", "reporting_threshold"}


def _cure(analysis: Analysis, doubt: Doubt) -> Change | Page | None:
    code = doubt.caution.code
    if code == "capped" and (cap := findings.suggested_cap(analysis)):
        marking = change_of_choice(
            analysis, "Mark them as capped", ClaimChoices, capped_by=ONE_LIMIT, cap=cap
        )
        return marking or PAGES["claims"]
    may_be_inflation = code == "trend" and findings.are_claims(analysis)
    return PAGES["claims"] if code in _SETTLED_HERE or may_be_inflation else None


def _lost_adjustments(saved: Analysis, new: Analysis) -> list[str]:
    """As when the new claims reach a year that the exposure table lacks. The pages then go on without it."""
    problem = claims_of(new).problem
    if not problem or claims_of(saved).problem:
        return []
    return [f"The claims could not be adjusted on the new data, so every figure is unadjusted. {problem}"]


CLAIMS = Topic(
    "claims",
    "Adjust claims",
    findings.full_section,
    [ClaimChoices],
    brief=findings.brief_section,
    technical=True,
    always=True,
    cure=_cure,
    preamble=claims_script,
    rerun_failures=_lost_adjustments,
)
