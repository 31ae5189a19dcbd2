"""The threshold as a topic: its cures, and how it is kept in a saved file and on new data."""

import math
from functools import partial

from tailscope.errors import InputError
from tailscope_dashboard.catalogue import PAGES, Page
from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.model.topic import Change, Doubt, Pin, Topic, change_of_choice
from tailscope_dashboard.topics.tail.choices import TailChoices, tail_of
from tailscope_dashboard.topics.tail.fits import FitChoices, back_to_automatic, gev_leads
from tailscope_dashboard.topics.tail.threshold import findings

_OF_AN_OWN_THRESHOLD = {
    "poor_fit",
    "outside_average",
    "narrow_interval",
    "few_exceedances",
    "below_threshold",
}
_OF_AN_OWN_ESTIMATOR = {"unsuited_method", "censoring_ignored", "no_standard_errors"}
_SETTLED_HERE = {"not_rare", "outside_training"}


def _cure(analysis: Analysis, doubt: Doubt) -> Change | Page | None:
    code = doubt.caution.code
    if code in _SETTLED_HERE:
        return PAGES["threshold"]
    if THRESHOLD.name not in (doubt.topic.name, *doubt.topic.rests_on):
        return None
    tail = tail_of(analysis)
    if code == "trend" and gev_leads(tail):
        return change_of_choice(analysis, "Allow for the trend", FitChoices, trend=True)
    if tail.is_automatic:
        return None
    if code == "clustered":
        return change_of_choice(analysis, "Decluster", TailChoices, decluster=True)
    if code in _OF_AN_OWN_THRESHOLD | _OF_AN_OWN_ESTIMATOR:
        return Change("Use the averaged estimate", partial(back_to_automatic, tail))
    return None


def _in_use(analysis: Analysis) -> float | None:
    try:
        return tail_of(analysis).threshold
    except InputError:
        return None


def _keep(analysis: Analysis, saved: float) -> None:
    in_use = _in_use(analysis)
    if in_use is not None and math.isclose(in_use, saved, rel_tol=1e-9):
        return
    tail = tail_of(analysis)
    if tail.is_automatic:
        analysis.notices.append(
            "This Tailscope would choose another threshold, so the headline is the fit at the saved one. "
            "For the averaged estimate, choose Automatic on the Threshold page."
        )
    elif in_use is not None and tail.choices.rule != "manual":
        analysis.notices.append(
            f"The saved threshold of {tail.units.amount(saved)} was the {findings.origin(tail)}, which is "
            f"now {tail.units.amount(in_use)}. The saved one was kept, as if set by hand. "
            "To take the new one, choose the rule again on the Threshold page."
        )
    tail.set_threshold(saved)


def _how_chosen(saved: Analysis, new: Analysis) -> list[str]:
    if tail_of(new).choices.rule == "manual":
        return ["The threshold was set by hand, and is kept."]
    return ["The threshold was chosen afresh, by the saved rule."]


THRESHOLD = Topic(
    "threshold",
    "Threshold",
    findings.full_section,
    [TailChoices],
    brief=findings.brief_section,
    technical=True,
    always=True,
    cure=_cure,
    pins=[Pin("threshold", _in_use, _keep)],
    preamble=lambda analysis: [f"threshold = {tail_of(analysis).threshold!r}"],
    followed=lambda analysis: {"Threshold": analysis.units.of_value.figure(tail_of(analysis).threshold)},
    rerun_notes=_how_chosen,
    first_view=findings.full_section,  # the brief has no plots, and the page is little else
)
