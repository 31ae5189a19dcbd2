"""The layers side by side, against the claims, in each past year and across groups."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

import tailscope as ts
from tailscope.cautions import one_of_each
from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.model.findings import Chart, Section, Table, as_arguments
from tailscope_dashboard.model.numerals import count
from tailscope_dashboard.topics.treaty import charts
from tailscope_dashboard.topics.treaty import pricing as layers
from tailscope_dashboard.topics.treaty.annual_loss import annual_section, capital_section, uncertainty_section
from tailscope_dashboard.topics.treaty.choices import retention_stops
from tailscope_dashboard.topics.treaty.headline import treaty_finding
from tailscope_dashboard.topics.treaty.pricing import Treaty
from tailscope_dashboard.topics.treaty.words import layer_name, terms_sentences, treaty_assumptions

MOST_GROUPS = 100
TOWER = "The cover against the largest claims"


def largest_claims(analysis: Analysis, treaty: Treaty) -> charts.LargestClaims:
    return analysis.cached(
        charts.largest_claims, treaty.book.losses, treaty.book.censored, analysis.units.factor
    )


def tower_chart(analysis: Analysis, treaty: Treaty) -> Chart:
    tower = [price.layer for price in treaty.prices]
    return Chart(
        TOWER, analysis.cached(charts.tower_chart, tower, largest_claims(analysis, treaty), analysis.units)
    )


def retention_chart(analysis: Analysis, price: ts.LayerPrice) -> Chart:
    stops = np.array([stop for stop in retention_stops(analysis) if stop > 0])
    centre = min(max(price.retention, stops[0]), stops[-1])
    retentions = stops[(stops >= centre / 10) & (stops <= centre * 10)]
    costs = analysis.cached(ts.LayerPrice.cost_by_retention, price, retentions)
    title = (
        "Other retentions, before annual terms"
        if price.layer.has_annual_terms
        else "The same limit at other retentions"
    )
    return Chart(title, analysis.cached(charts.retention_chart, costs, price.retention, analysis.units))


def layer_table(analysis: Analysis, treaty: Treaty) -> Table:
    units = analysis.units
    rows = []
    for price in treaty.prices:
        spread = price.uncertainty
        assert spread is not None
        amounts = {
            "Upfront premium": price.premium,
            "Expected loss": price.expected_loss,
            "Low": spread.low,
            "High": spread.high,
            "Burning cost": price.burning_cost,
            "Standard deviation": price.standard_deviation,
        }
        shares = {
            "Rate on line (%)": price.rate_on_line,
            "Reached (%)": price.reach_probability,
            "Exhausted (%)": price.exhaust_probability,
        }
        rows.append(
            {"Layer": layer_name(price.layer, units)}
            | {title: units.factor * amount for title, amount in amounts.items()}
            | {title: 100 * share for title, share in shares.items()}
        )
    amounts_are = f"{units.label('Amounts for one year')}. Low and high hold 95% of the expected loss."
    caption = " ".join([amounts_are, *terms_sentences(treaty, units)])
    return Table("The layers side by side", pd.DataFrame(rows), caption)


def history_section(analysis: Analysis, treaty: Treaty) -> tuple[Chart, Table]:
    units = analysis.units
    histories = [price.by_year() for price in treaty.prices]
    single = len(histories) == 1
    names = ["Would have paid"] if single else [f"Layer {number}" for number in range(1, len(histories) + 1)]
    paid = pd.DataFrame({name: history["recovered"] for name, history in zip(names, histories, strict=True)})
    first = histories[0]
    caption = "On the same terms, with each year scaled to next year's exposure."
    figure = charts.history_chart(
        paid[first["whole"] | ~first["whole"].any()], treaty.total("expected_loss"), units
    )
    columns = {"Year": first.index.astype(str), "Weight (%)": 100 * first["weight"]}
    columns["Claims in the cover"] = pd.concat([each["claims"] for each in histories], axis=1).max(axis=1)
    if single:
        columns[units.label("In the layer")] = units.factor * first["in_layer"]
    columns |= {units.label(name): units.factor * paid[name] for name in names}
    weighted = (
        f"{caption} The burning cost is their mean by these weights, in which a part year counts for less."
    )
    return (
        Chart("What the cover would have paid", figure, f"{caption} Part years are only in the table."),
        Table("Burning cost by year", pd.DataFrame(columns), weighted),
    )


def group_table(analysis: Analysis) -> Table:
    units = analysis.units
    names = layers.group_names(analysis)
    rows = []
    for book in layers.group_books(analysis, names[:MOST_GROUPS]):
        with suppress(ts.InputError):  # a group with no loss above zero
            treaty = layers.treaty_of(analysis, book)
            spreads = [price.uncertainty for price in treaty.prices if price.uncertainty]
            cover = sum(price.layer.share * price.limit for price in treaty.prices)
            amounts = {
                "Premium": treaty.total("premium"),
                "Expected": treaty.total("expected_loss"),
                "With uncertainty": sum(spread.mean for spread in spreads),
                "Low": sum(spread.low for spread in spreads),
                "High": sum(spread.high for spread in spreads),
                "Burning cost": treaty.total("burning_cost"),
            }
            rows.append(
                {"Group": book.group, "Losses": book.losses.size}
                | {title: units.factor * amount for title, amount in amounts.items()}
                | {
                    "Rate on line (%)": 100 * amounts["Premium"] / cover if cover < math.inf else math.nan,
                    "Reached in a year (%)": 100 * treaty.prices[0].reach_probability,
                }
            )
    caption = f"{units.label('Amounts a year')}. Low and high hold 95% of the expected ceded loss."
    if len(names) > MOST_GROUPS:
        caption += f" The {MOST_GROUPS} largest of {count(len(names))} groups."
    return Table("The cover in each group", pd.DataFrame(rows), caption)


def _script(analysis: Analysis, treaty: Treaty) -> list[str]:
    lines = [
        *treaty.book.script,
        f"basis = dict({as_arguments(layers.model_keywords(analysis, treaty.book))})",
        "layers = [",
        *(
            f"    ts.price_layer(**book, **tail, **basis, {as_arguments(each.keywords())}),"
            for each in treaty.terms
        ),
        "]",
        "for layer in layers:",
        '    print("Layer premium", layer.premium, "expected", layer.expected_loss, layer.uncertainty)',
        '    print("Burning cost", layer.burning_cost, "rate on line", layer.rate_on_line)',
        '    print("Reached", layer.reach_probability, "exhausted", layer.exhaust_probability)',
        '    print("Standard deviation", layer.standard_deviation)',
        "programme = layers[0].programme(*layers[1:])",
    ]
    if len(treaty.terms) > 1:
        lines.append('print("Programme premium", sum(layer.premium for layer in layers))')
        lines.append(
            'print("Expected", programme.expected, "burning", sum(layer.burning_cost for layer in layers))'
        )
    return lines


def brief_section(analysis: Analysis) -> Section:
    treaty = layers.treaty_of(analysis)
    finding = treaty_finding(analysis, treaty)
    assumptions = treaty_assumptions(analysis, treaty)
    return Section(finding, [tower_chart(analysis, treaty)], assumptions=assumptions)


def full_section(analysis: Analysis) -> Section:
    treaty = layers.treaty_of(analysis)
    finding = treaty_finding(analysis, treaty)
    details = [make(analysis, treaty) for make in (annual_section, capital_section, uncertainty_section)]
    figures = [tower_chart(analysis, treaty), retention_chart(analysis, treaty.prices[0])]
    figures += [chart for part in details for chart in part.charts]
    tables = [layer_table(analysis, treaty), *(table for part in details for table in part.tables)]
    if treaty.model.experience.years:
        chart, table = history_section(analysis, treaty)
        figures.append(chart)
        tables.append(table)
    if treaty.book.group:
        tables.append(group_table(analysis))
    said = {warning.code for warning in finding.warnings}
    further = one_of_each(warning for part in details for warning in part.finding.warnings)
    words = [finding.method, *(f"{part.finding.sentence} {part.finding.method}".strip() for part in details)]
    return Section(
        replace(
            finding,
            metrics=[*finding.metrics, *(metric for part in details for metric in part.finding.metrics)],
            warnings=[*finding.warnings, *(warning for warning in further if warning.code not in said)],
            method=" ".join(words),
        ),
        figures,
        tables,
        [*_script(analysis, treaty), *(line for part in details for line in part.script)],
        treaty_assumptions(analysis, treaty),
    )
