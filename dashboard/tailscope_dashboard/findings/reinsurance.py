"""The price of a layer, beside its history and across groups."""

import math
import re
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from tailscope.errors import InputError
from tailscope.pricing.experience import burning_costs, ceded_by_year
from tailscope.pricing.layers import LayerPrice
from tailscope_dashboard.analysis import reinsurance as layers
from tailscope_dashboard.analysis.numerals import number
from tailscope_dashboard.analysis.record import Analysis
from tailscope_dashboard.analysis.reinsurance import Book, LayerChoices
from tailscope_dashboard.analysis.tail import tail_of
from tailscope_dashboard.analysis.units import Units
from tailscope_dashboard.charts import reinsurance as charts
from tailscope_dashboard.charts.premium import priced_unit
from tailscope_dashboard.findings.annual_loss import annual_section, share, uncertainty_section
from tailscope_dashboard.findings.parts import Chart, Finding, Metric, Section, Table, Topic

MOST_GROUPS = 100


def _chance(value: float) -> str:
    return "over 99.9%" if 0.999 < value < 1 + 1e-12 else share(value)


def typed_amount(amount: float, units: Units) -> str:
    """An amount that the user set, without the zeros that would pad an estimate."""
    return re.sub(r"\.0*(?=e|%|$)|(\.\d*?)0+(?=e|%|$)", r"\1", units.figure(amount, 6))


def layer_finding(analysis: Analysis, book: Book, price: LayerPrice) -> Finding:
    units, spread = analysis.units, price.uncertainty
    assert spread is not None
    cover = "Unlimited cover" if price.limit == math.inf else f"Cover of {typed_amount(price.limit, units)}"
    cover += f" above {typed_amount(price.retention, units)}" + f" for {book.group}" * bool(book.group)
    cost = (
        f"costs {units.amount(price.premium)} a year"
        if price.premium < math.inf
        else "has an infinite premium"
    )
    one = priced_unit(units)
    if price.claim.limit < math.inf:
        cost += f", with each {one} capped at {typed_amount(price.claim.limit, units)}"
    metrics = [
        Metric("Layer premium", units.figure(price.premium), f"{100 * price.loading:g}% loading"),
        Metric("Expected ceded loss", units.figure(price.expected_loss), units.span(spread.low, spread.high)),
        Metric(
            "Burning cost",
            units.figure(price.burning_cost),
            f"{price.claims_in_layer:,} reached it",
            "What the layer would have paid in an average year of the data, without inflation.",
        ),
        Metric(
            "Rate on line",
            share(price.rate_on_line),
            f"burning {share(price.burning_cost / price.limit)}" * (price.limit < math.inf),
            "The premium over the limit. Reinstatements are free, so it can pass 100%.",
        ),
        Metric(
            "Reached in a year", _chance(price.reach_probability), f"{share(price.reach_per_claim)} per {one}"
        ),
        Metric(
            "Exhausted in a year",
            _chance(price.exhaust_probability),
            f"{share(price.exhaust_per_claim)} per {one}",
        ),
    ]
    warnings = [*price.warnings, *book.warnings]
    if spread.high == math.inf > price.expected_loss:
        warnings.append(
            "A shape of 1 or more cannot be ruled out, so the cost of unlimited cover has no top."
        )
    if tail_of(analysis).observations_per_year is None:
        warnings.insert(
            0, f"There are no dates, so the data are taken as one year. Set the number of {one}s a year."
        )
    count = "a Poisson number" if price.counts == "poisson" else "a fixed number"
    method = (
        f"A year has {count} of independent {one}s, {number(price.claims_per_year)} on average. They follow "
        f"the data up to {units.amount(book.threshold)} and a GPD above. {book.method}, holding 95%."
    )
    return Finding(f"{cover} {cost}.", metrics, warnings, method)


def retention_chart(analysis: Analysis, book: Book, price: LayerPrice) -> Chart:
    stops = np.array(layers.round_amounts(analysis))
    centre = min(max(price.retention, stops[0]), stops[-1])
    retentions = stops[(stops >= centre / 10) & (stops <= centre * 10)]
    costs = price.cost_by_retention(retentions)
    costs["burning"] = price.claims_per_year * burning_costs(
        book.losses, retentions, price.limit, price.claim.limit
    )
    return Chart(
        "The same limit at other retentions", charts.retention_chart(costs, price.retention, analysis.units)
    )


def history_chart(analysis: Analysis, book: Book, price: LayerPrice) -> Chart:
    if not analysis.series.has_dates:
        raise InputError("The losses have no dates, so they have no history by year. Choose a date column.")
    by_year = ceded_by_year(book.losses, price.retention, price.limit, price.claim.limit)
    figure = charts.history_chart(by_year, price.expected_loss, analysis.units)
    return Chart("What the layer would have paid", figure, "The first and last years may be incomplete.")


def group_table(analysis: Analysis) -> Table:
    units, names, rows = analysis.units, layers.group_names(analysis), []
    for book in layers.group_books(analysis, names[:MOST_GROUPS]):
        with suppress(InputError):  # a group with no loss above zero
            price = layers.price_of(analysis, book)
            spread = price.uncertainty
            assert spread is not None
            amounts = {
                "Premium": price.premium,
                "Expected": price.expected_loss,
                "With uncertainty": spread.mean,
                "Low": spread.low,
                "High": spread.high,
                "Burning cost": price.burning_cost,
            }
            rows.append(
                {"Group": book.group, "Losses": book.losses.size}
                | {title: units.factor * amount for title, amount in amounts.items()}
                | {
                    "Rate on line (%)": 100 * price.rate_on_line,
                    "Reached in a year (%)": 100 * price.reach_probability,
                }
            )
    caption = f"{units.label('Amounts a year')}. Low and high hold 95% of the expected ceded loss."
    caption += f" The {MOST_GROUPS} largest of {len(names):,} groups." * (len(names) > MOST_GROUPS)
    return Table("The layer in each group", pd.DataFrame(rows), caption)


def _section(analysis: Analysis) -> Section:
    book = layers.book_of(analysis)
    price = layers.price_of(analysis, book)
    finding, details = (
        layer_finding(analysis, book, price),
        [annual_section(analysis, price), uncertainty_section(analysis, price)],
    )
    words = [finding.method, *(f"{part.finding.sentence} {part.finding.method}" for part in details)]
    settings = ", ".join(f"{name}={value!r}" for name, value in layers.layer_keywords(analysis, book).items())
    return Section(
        replace(
            finding,
            metrics=[*finding.metrics, *details[0].finding.metrics],
            warnings=[*finding.warnings, *(text for part in details for text in part.finding.warnings)],
            method=" ".join(words),
        ),
        [
            retention_chart(analysis, book, price),
            *(chart for part in details for chart in part.charts),
            *([history_chart(analysis, book, price)] if analysis.series.has_dates else []),
        ],
        [
            *(table for part in details for table in part.tables),
            *([group_table(analysis)] if book.group else []),
        ],
        [
            *book.script,
            f"layer = ts.price_layer(claims, **tail, {settings})",
            'print("Layer premium", layer.premium, "expected", layer.expected_loss)',
            'print("Burning cost", layer.burning_cost, "rate on line", layer.rate_on_line)',
            *(line for part in details for line in part.script),
        ],
    )


REINSURANCE = Topic("reinsurance", "Reinsurance", _section, [LayerChoices])
