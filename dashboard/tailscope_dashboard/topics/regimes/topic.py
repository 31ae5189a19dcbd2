"""The regimes as a topic, and what is saved of their classifier."""

from tailscope.regimes.classifier import RegimeClassifier
from tailscope_dashboard.catalogue import PAGES, Page
from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.model.topic import Change, Doubt, Record, Topic, change_of_choice
from tailscope_dashboard.topics.regimes import findings
from tailscope_dashboard.topics.regimes.choices import CLASSIFIER_RUN, RegimeChoices

_SETTLED_HERE = {"outside_market", "no_states"}


def _cure(analysis: Analysis, doubt: Doubt) -> Change | Page | None:
    if doubt.caution.code == "ordinary_stress":
        return change_of_choice(analysis, "Keep stress for high volatility", RegimeChoices, strict=True)
    return PAGES["regimes"] if doubt.caution.code in _SETTLED_HERE else None


REGIMES = Topic(
    "regimes",
    "Regimes",
    findings.full_section,
    [RegimeChoices],
    [CLASSIFIER_RUN],
    question="Are times calm or stressed?",
    brief=findings.brief_section,
    cure=_cure,
    records=[
        Record(
            RegimeClassifier,
            1,
            "probability next_probability agreement baseline_agreement switches switches_caught folds "
            "importance warnings",
        ),
    ],
)
