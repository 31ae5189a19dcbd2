"""Why the loadings start where they do, and what the premium assumes."""

from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.model.numerals import listed, percent
from tailscope_dashboard.model.units import priced_unit
from tailscope_dashboard.topics.claims.findings import claims_assumptions
from tailscope_dashboard.topics.premium.basis import has_known_order, rests_on_evidence
from tailscope_dashboard.topics.premium.choices import Pricing
from tailscope_dashboard.topics.premium.headline import PARAMETERS


def loadings_note(analysis: Analysis, pricing: Pricing) -> str:
    choices = pricing.choices
    if choices.start != "margin":
        own = "the source paper's" if choices.paper_loadings else "in the source paper's proportions"
        return (
            f"The starting loadings are {own}. They are not tied to the expected cost, and the premium "
            "changes with the threshold."
        )
    opening = f"The loadings start at the expected cost plus {percent(choices.margin)}."
    return f"{opening} {_moving_parts(analysis, pricing)}"


def _moving_parts(analysis: Analysis, pricing: Pricing) -> str:
    response, drivers = pricing.response, pricing.drivers
    if response.per_variance and response.per_stress:
        return "Losses have been clearly larger with high volatility and in stress, so both are charged for."
    if response.per_stress:
        return (
            "Losses have been clearly larger in stress, so it is charged for. The volatility loading starts "
            "at zero, since volatility adds nothing clear to that."
        )
    weak = rests_on_evidence(analysis, drivers)
    if response.per_variance:
        why = "the evidence for two states is weak" if weak else "the state adds nothing clear to that"
        return (
            "Losses have been clearly larger when volatility was high, so it is charged for. The stress "
            f"loading starts at zero, since {why}."
        )
    if drivers.obstacle and drivers.obstacle.code == "sorted":
        why = "the rows are sorted, and say nothing about time"
    elif not has_known_order(analysis):
        why = "the rows have no dates, and their order may not be one in time"
    elif drivers.obstacle:
        why = "these data give no volatility to follow (see Regimes)"
    elif weak:
        why = "the evidence for two states is weak, and volatility has not foretold the losses"
    else:
        why = "the evidence is weak: losses have not been clearly larger with high volatility or in stress"
    return f"Those for volatility and stress start at zero, since {why}."


def loading_assumptions(pricing: Pricing) -> list[str]:
    """`loadings_note` in a line or two."""
    if pricing.choices.start != "margin":
        return ["The premium's loadings follow the source paper, and are not tied to the expected cost."]
    sentences = [
        f"The premium starts at the expected cost plus a margin of {percent(pricing.choices.margin)}."
    ]
    if pricing.baseline.is_flat:
        sentences.append(
            "It does not follow volatility or stress, since the evidence for their effect is weak."
        )
    return sentences


def assumptions(analysis: Analysis, pricing: Pricing) -> list[str]:
    """Period, indexing, exposure and censoring; then counts and terms."""
    units, limit = analysis.units, pricing.model.limit
    cover = f"up to {units.amount(limit)}" if limit else "in full"
    terms = f"The premium is for one {priced_unit(units)}, paid {cover}, however many a year has."
    if analysis.series.kind != "values":
        scale = ", on the log scale" if units.logarithmic else ""
        terms = f"The premium pays one {priced_unit(units)}'s loss {cover}{scale}; a gain counts as none."
    sentences = [*claims_assumptions(analysis), f"{terms} It has no expenses."]
    if pricing.changes:
        moved = listed([PARAMETERS[name].label.lower() for name in pricing.changes])
        sentences.append(f"Set by hand, and not from the data: {moved}.")
    return sentences
