"""The premium as a topic, and its cures."""

from functools import partial

from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.model.topic import Change, Doubt, Topic, change_of_choice
from tailscope_dashboard.topics.premium import findings
from tailscope_dashboard.topics.premium.choices import STATE_POSTERIOR_RUN, PremiumChoices, reset_sliders
from tailscope_dashboard.topics.premium.principles import PrincipleChoices, limit_to_show

FOR_WANT_OF_A_LIMIT = {"far_tail", "unbounded_range", "infinite_mean"}


def _cure(analysis: Analysis, doubt: Doubt) -> Change | None:
    code = doubt.caution.code
    if code == "below_cost":
        return Change("Start from the target margin", partial(_start_from_the_margin, analysis))
    if code in FOR_WANT_OF_A_LIMIT and doubt.topic is PREMIUM:
        limit = limit_to_show(analysis)
        label = f"Set a limit of {analysis.units.amount(limit)}"
        return change_of_choice(analysis, label, PremiumChoices, limit=limit)
    if code == "no_better_than_baseline":
        return change_of_choice(analysis, "Use the model's states", PremiumChoices, states_from="hmm")
    return None


def _start_from_the_margin(analysis: Analysis) -> None:
    analysis.choose(PremiumChoices, start="margin")
    reset_sliders(analysis)


PREMIUM = Topic(
    "premium",
    "Premium",
    findings.full_section,
    [PremiumChoices, PrincipleChoices],
    [STATE_POSTERIOR_RUN],
    rests_on=["threshold"],
    question="What should be charged for a loss?",
    brief=findings.brief_section,
    cure=_cure,
)
