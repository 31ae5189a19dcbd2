"""The treaty as a topic: its cures, and its price under the premium's sliders."""

from functools import partial

from tailscope.errors import InputError
from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.model.topic import Change, Doubt, Topic, WhatIf, change_of_choice
from tailscope_dashboard.topics.claims.findings import are_claims
from tailscope_dashboard.topics.premium.topic import FOR_WANT_OF_A_LIMIT
from tailscope_dashboard.topics.treaty import findings
from tailscope_dashboard.topics.treaty.choices import LayerChoices, limit_layers
from tailscope_dashboard.topics.treaty.pricing import programme_pricer

_WHAT_IF_HELP = "The yearly upfront premium of the layers on the Reinsurance page, under the sliders' tail."


def _cure(analysis: Analysis, doubt: Doubt) -> Change | None:
    code = doubt.caution.code
    if code in FOR_WANT_OF_A_LIMIT and doubt.topic is REINSURANCE:
        return Change("Give each layer a limit", partial(limit_layers, analysis))
    if code == "years_differ":
        return change_of_choice(analysis, "Let the years differ", LayerChoices, rate_cv=None)
    return None


def _layer_premium(analysis: Analysis, shape: float, scale: float) -> list[WhatIf]:
    """Left out if it cannot be priced, or if the data are not claims and nobody has asked for layers."""
    if REINSURANCE.name not in analysis.topics_seen and not are_claims(analysis):
        return []
    try:
        price = programme_pricer(analysis)
        return [WhatIf("layer premium", price, price(shape, scale), analysis.units, _WHAT_IF_HELP)]
    except InputError:
        return []


REINSURANCE = Topic(
    "reinsurance",
    "Reinsurance",
    findings.full_section,
    [LayerChoices],
    rests_on=["threshold"],
    question="What should the cover cost?",
    brief=findings.brief_section,
    cure=_cure,
    what_ifs=_layer_premium,
)
