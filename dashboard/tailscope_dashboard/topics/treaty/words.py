"""A treaty's terms and assumptions in words."""

import math

from tailscope.treaty.terms import Layer
from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.model.numerals import Numeral, count, listed, number, percent
from tailscope_dashboard.model.units import Units, priced_unit
from tailscope_dashboard.topics.claims.findings import claims_assumptions
from tailscope_dashboard.topics.treaty.pricing import Treaty, overrides_exposure

_MOST_DIGITS = 7


def share(value: float) -> Numeral:
    return Numeral(f"{number(100 * value)}%", 100 * value, "%") if math.isfinite(value) else Numeral("n/a")


def chance(value: float) -> Numeral:
    if value > 0.999:
        return Numeral("over 99.9%", 100 * value, "%")
    return Numeral("under 0.001%", 100 * value, "%") if 0 < value < 1e-5 else share(value)


def typed_amount(amount: float, units: Units) -> Numeral:
    """An amount that the user set: in full, and without the zeros that would pad an estimate."""
    shown = units.shown(amount)
    exact = (digits for digits in range(1, _MOST_DIGITS) if math.isclose(float(f"{shown:.{digits}g}"), shown))
    return units.figure(amount, next(exact, _MOST_DIGITS))


def layer_name(layer: Layer, units: Units) -> str:
    limit = "Unlimited" if layer.limit == math.inf else typed_amount(layer.limit, units)
    return f"{limit} xs {typed_amount(layer.retention, units)}"


def annual_terms(layer: Layer, units: Units) -> list[str]:
    terms = []
    if layer.aggregate_deductible:
        terms.append(f"an annual deductible of {typed_amount(layer.aggregate_deductible, units)}")
    if layer.aggregate_limit < math.inf:
        terms.append(f"an annual limit of {typed_amount(layer.aggregate_limit, units)}")
    if layer.reinstatements == 0:
        terms.append("no reinstatement")
    elif layer.reinstatements is not None:
        times = "1 reinstatement" if layer.reinstatements == 1 else f"{layer.reinstatements:g} reinstatements"
        terms.append(f"{times} at {percent(layer.reinstatement_rate)}")
    if layer.share < 1:
        terms.append(f"a share of {percent(layer.share)}")
    return terms


def terms_sentences(treaty: Treaty, units: Units) -> list[str]:
    """Layers with the same terms share a sentence."""
    alike: dict[str, list[str]] = {}
    for price in treaty.prices:
        layer = price.layer
        terms = annual_terms(price.layer, units)
        if layer.reinstatements is None and layer.limit < math.inf:
            terms.append(
                "free reinstatements" if layer.annual_cover < math.inf else "unlimited free reinstatements"
            )
        terms.append(f"a loading of {percent(price.loading)}")
        alike.setdefault(listed(terms), []).append(layer_name(layer, units))
    return [
        f"Layers {listed(names)} each have {terms}."
        if len(names) > 1
        else f"The layer {names[0]} has {terms}."
        for terms, names in alike.items()
    ]


def treaty_assumptions(analysis: Analysis, treaty: Treaty) -> list[str]:
    units = analysis.units
    model = treaty.model
    sentences = [*claims_assumptions(analysis), _counts(treaty, units)]
    if overrides_exposure(analysis):
        sentences.append("The number a year was typed, in place of the one that the exposure gives.")
    if model.claim.limit < math.inf:
        sentences.append(f"Each {priced_unit(units)} is capped at {typed_amount(model.claim.limit, units)}.")
    elif model.experience.n_censored:
        sentences.append("The price is for uncapped claims; the burning cost is on claims as capped.")
    return sentences + terms_sentences(treaty, units)


def _counts(treaty: Treaty, units: Units) -> str:
    counts = treaty.model.counts
    model = treaty.model
    noun = f"{priced_unit(units)}s"
    if counts.fixed:
        return f"Every year has {number(counts.mean)} independent {noun}."
    years = "years differ by chance alone"
    if counts.cv:
        years = f"their rate varies by {percent(counts.cv, 2)} between years"
    above = f" above {units.amount(model.reporting_threshold)}" if model.reporting_threshold else ""
    return f"Next year has {number(counts.mean)} independent {noun}{above} on average, and {years}."


def treaty_method(treaty: Treaty, units: Units) -> str:
    model = treaty.model
    above = model.claim.rate * model.experience.size
    text = f"Sizes follow the data up to {units.amount(treaty.book.threshold)} and a GPD above."
    seen = int((treaty.book.losses > treaty.book.threshold).sum())
    if treaty.book.censored is not None and above > seen + 0.5:
        text += (
            f" Some claims were capped at or below that, so {number(above)} are taken to pass it and not the "
            f"{count(seen)} seen (Kaplan-Meier)."
        )
    return f"{text} {treaty.book.method}. Ranges hold 95%."
