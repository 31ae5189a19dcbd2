"""The price of the layers in a sentence and a few figures, quickly enough to follow a slider."""

import math
from dataclasses import replace

import tailscope as ts
from tailscope.cautions import Caution, one_of_each, reworded
from tailscope.record import uses
from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.model.findings import Finding, Metric
from tailscope_dashboard.model.numerals import count, decimals, listed, percent
from tailscope_dashboard.model.units import Units, priced_unit
from tailscope_dashboard.topics.premium.what_if import what_if_tail
from tailscope_dashboard.topics.tail.choices import tail_of
from tailscope_dashboard.topics.treaty.pricing import Treaty
from tailscope_dashboard.topics.treaty.words import chance, layer_name, share, treaty_method, typed_amount

_EXPECTED_HELP = "What the cover pays in an average year, with its 95% range."
_BURNING_HELP = "What the cover would have paid in an average year of the data, on the same terms."
_LINE_HELP = "The upfront premium over the limit. With free reinstatements it can pass 100%."
_EXHAUSTED_HELP = (
    "The chance that the year's cover is used up. With unlimited reinstatements: that one claim uses the "
    "whole limit."
)
_WHAT_IF_HELP = "With the tail that the Premium page's sliders set, in place of the fitted one."

WhatIf = tuple[float, float] | None  # a shape and a scale


def what_if_for(analysis: Analysis, treaty: Treaty) -> WhatIf:
    """The sliders' tail lies above the shared threshold, so it says nothing of one group."""
    tail = what_if_tail(analysis) if treaty.book.group is None else None
    return (tail.shape, tail.scale) if tail else None


def headline(treaty: Treaty, units: Units, what_if: WhatIf = None) -> Finding:
    single = len(treaty.prices) == 1
    metrics = _of_layer(treaty, units) if single else _of_programme(treaty, units)
    sentence = _sentence(treaty, units)
    if what_if:
        premium = treaty.premium_with_tail(*what_if)
        detail = f"not fitted: shape {decimals(what_if[0], 2)}"
        metrics.insert(1, Metric("What-if premium", units.figure(premium), detail, _WHAT_IF_HELP))
        sentence += f" With the sliders' what-if tail it would be {units.amount(premium)}."
    return Finding(sentence, metrics)


def _sentence(treaty: Treaty, units: Units) -> str:
    layers = [price.layer for price in treaty.prices]
    premium = treaty.total("premium")
    first = layers[0]
    if len(layers) > 1:
        cover = f"The programme of {len(layers)} layers"
    else:
        cover = (
            "Unlimited cover" if first.limit == math.inf else f"Cover of {typed_amount(first.limit, units)}"
        )
        cover += f" above {typed_amount(first.retention, units)}"
        if first.share < 1:
            cover = f"A {percent(first.share)} share of {cover.lower()}"
    if treaty.book.group:
        cover += f" for {treaty.book.group}"
    if premium == math.inf:
        return f"{cover} has an infinite premium."
    ranges = [price.premium_range for price in treaty.prices if price.premium_range]
    span = units.span(sum(low for low, _ in ranges), sum(high for _, high in ranges))
    when = "upfront for a year" if any(layer.paid_cover for layer in layers) else "a year"
    cost = f"costs {units.amount(premium)} ({span}) {when}"
    if (cap := treaty.model.claim.limit) < math.inf:
        cost += f", with each {priced_unit(units)} capped at {typed_amount(cap, units)}"
    return f"{cover} {cost}."


def _premium_and_cost(treaty: Treaty, units: Units, label: str) -> list[Metric]:
    """Layers err together, so their ranges are added."""
    prices = treaty.prices
    burning = treaty.total("burning_cost")
    spreads = [price.uncertainty for price in prices if price.uncertainty]
    further = treaty.total("expected_premium") - treaty.total("premium")
    loadings = {price.loading for price in prices}
    basis = f"{percent(loadings.pop())} loading" if len(loadings) == 1 else "loaded"
    if further > 0:
        basis = f"+ {units.figure(further)} to reinstate"
    reached = f"{count(max(price.claims_in_layer for price in prices))} reached it"
    return [
        Metric(label, units.figure(treaty.total("premium")), basis),
        Metric(
            "Expected ceded loss",
            units.figure(treaty.total("expected_loss")),
            units.span(sum(each.low for each in spreads), sum(each.high for each in spreads)),
            _EXPECTED_HELP,
        ),
        Metric(
            "Burning cost",
            units.figure(burning),
            "needs dates" if math.isnan(burning) else reached,
            _BURNING_HELP,
        ),
    ]


def _of_layer(treaty: Treaty, units: Units) -> list[Metric]:
    price = treaty.prices[0]
    one = priced_unit(units)
    burning = price.burning_premium / (price.layer.share * price.limit)
    if price.limit == math.inf:
        on_line = "no limit"
    else:
        on_line = "upfront" if math.isnan(burning) else f"burning {share(burning)}"
    is_annual = price.layer.annual_cover < math.inf
    return [
        *_premium_and_cost(treaty, units, "Layer premium"),
        Metric("Rate on line", share(price.rate_on_line), on_line, _LINE_HELP),
        Metric(
            "Reached in a year", chance(price.reach_probability), f"{chance(price.reach_per_claim)} per {one}"
        ),
        Metric(
            "Exhausted in a year",
            chance(price.exhaust_probability),
            "the year's cover" if is_annual else f"{chance(price.exhaust_per_claim)} per {one}",
            _EXHAUSTED_HELP,
        ),
    ]


def _of_programme(treaty: Treaty, units: Units) -> list[Metric]:
    def of_one(number: int, price: ts.LayerPrice) -> Metric:
        return Metric(f"Layer {number} premium", units.figure(price.premium), layer_name(price.layer, units))

    layers = [of_one(number, price) for number, price in enumerate(treaty.prices, 1)]
    return [*_premium_and_cost(treaty, units, "Programme premium"), *layers]


def treaty_warnings(analysis: Analysis, treaty: Treaty) -> tuple[Caution, ...]:
    units = analysis.units
    first = uses.pricing_warnings(
        analysis.series.record,
        priced_unit(units),
        is_logarithmic=units.logarithmic,
        has_year=tail_of(analysis).observations_per_year is not None,
    )
    return (*first, *_layer_warnings(treaty), *one_of_each((*treaty.model.warnings, *treaty.book.warnings())))


def _layer_warnings(treaty: Treaty) -> list[Caution]:
    if len(treaty.prices) == 1:
        return list(treaty.prices[0].own_warnings)
    concerned: dict[Caution, list[str]] = {}
    for number, price in enumerate(treaty.prices, 1):
        for warning in price.own_warnings:
            concerned.setdefault(warning, []).append(str(number))
    return [
        reworded(warning, f"{'Layers' if len(numbers) > 1 else 'Layer'} {listed(numbers)}: {warning}")
        for warning, numbers in concerned.items()
    ]


def treaty_finding(analysis: Analysis, treaty: Treaty) -> Finding:
    finding = headline(treaty, analysis.units, what_if_for(analysis, treaty))
    return replace(
        finding, warnings=treaty_warnings(analysis, treaty), method=treaty_method(treaty, analysis.units)
    )
