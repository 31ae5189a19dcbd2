"""What the premium is made of, how it moves, and the scenarios that were kept."""

import math
from contextlib import suppress
from dataclasses import replace

import pandas as pd

from tailscope.errors import InputError
from tailscope.pricing import sensitivity
from tailscope.pricing.premium import PremiumModel
from tailscope_dashboard.analysis import premium as prices
from tailscope_dashboard.analysis import principles
from tailscope_dashboard.analysis.premium import Pricing
from tailscope_dashboard.analysis.record import Analysis
from tailscope_dashboard.analysis.regimes import classifier_script, regimes_script
from tailscope_dashboard.analysis.units import Units
from tailscope_dashboard.charts import premium as charts
from tailscope_dashboard.findings.parts import Chart, Section, Table, Topic
from tailscope_dashboard.findings.premium_headline import (
    PARAMETERS,
    main_chart,
    premium_finding,
    stress_flags,
)
from tailscope_dashboard.findings.principles import principles_section, properties_section

_STATISTICS = {"mean": "Mean", "sd": "SD", "min": "Minimum", "max": "Maximum"}


def _finite(pricing: Pricing) -> PremiumModel:
    if pricing.model.summary()["mean"] == math.inf:
        raise InputError("An infinite premium cannot be drawn. Set a policy limit, or a shape below 1.")
    return pricing.model


def parts_chart(pricing: Pricing, units: Units) -> Chart:
    parts = _finite(pricing).parts.rename(columns=str.capitalize)
    return Chart("What the premium is made of", charts.parts_chart(parts, units))


def history_table(pricing: Pricing, units: Units) -> Table:
    model = pricing.model
    columns = {"Time": model.times, "Relative variance": model.variance[:-1], "Stressed": model.stressed[:-1]}
    amounts = model.parts.assign(premium=model.path.to_numpy(), baseline=pricing.baseline.path.to_numpy())
    columns |= {
        units.label(str(name).capitalize()): units.factor * x.to_numpy() for name, x in amounts.items()
    }
    return Table("Premium and its parts over time", pd.DataFrame(columns))


def tornado_chart(pricing: Pricing, units: Units) -> Chart:
    model = _finite(pricing)
    swings = sensitivity.tornado(model).set_index("parameter").rename(lambda name: PARAMETERS[name].label)
    figure = charts.tornado_chart(swings, model.summary()["mean"], units)
    return Chart(
        "What moves the premium most", figure, "A shape moves by 0.1 each way, and the others by 20%."
    )


def family_chart(pricing: Pricing, name: str, units: Units) -> Chart:
    parameter = PARAMETERS[name]
    paths = {parameter.text(x, units): m.path for x, m in sensitivity.family(pricing.model, name, 5).items()}
    caption = "The other parameters stay where the sliders are."
    return Chart(
        f"Premium by {parameter.label.lower()}", charts.family_chart(paths, units), caption, compact=True
    )


def sensitivity_table(pricing: Pricing, units: Units) -> Table:
    found = sensitivity.sensitivity_table(pricing.model)
    parameters = found["parameter"].map(PARAMETERS)
    columns = {
        "Parameter": [each.title(units) for each in parameters],
        "Value": found["value"] * [each.factor(units) for each in parameters],
    }
    columns |= {units.label(title): units.factor * found[name] for name, title in _STATISTICS.items()}
    return Table("Sensitivity", pd.DataFrame(columns), "The premium over time, as one parameter varies.")


def _compared(analysis: Analysis, pricing: Pricing) -> list[tuple[str, PremiumModel]]:
    scenarios = analysis.chosen(prices.PremiumChoices).scenarios
    # A scenario's limit can have fallen below a threshold that was raised since.
    usable = [each for each in scenarios if not each.limit or each.limit > pricing.baseline.threshold]
    kept = [(scenario.name, pricing.under(scenario)) for scenario in usable]
    is_new = pricing.changes and all(model.terms != pricing.model.terms for _, model in kept)
    return [
        ("Fitted baseline", pricing.baseline),
        *kept,
        *([("The sliders now", pricing.model)] if is_new else []),
    ]


def scenario_table(analysis: Analysis, pricing: Pricing) -> Table:
    units, rows = analysis.units, []
    for name, model in _compared(analysis, pricing):
        summary = model.summary()
        figures = {"Now": model.now, "Mean": summary["mean"], "Maximum": summary["max"]}
        rows.append(
            {"Scenario": name}
            | {units.label(title): units.factor * figure for title, figure in figures.items()}
            | {PARAMETERS[k].label: PARAMETERS[k].factor(units) * x for k, x in model.terms.values.items()}
            | {"Limit": units.factor * model.limit if model.limit else "none"}
        )
    return Table(
        "Scenarios",
        pd.DataFrame(rows),
        "A scenario keeps the sliders that were moved; the rest follow the fit.",
    )


def scenario_chart(analysis: Analysis, pricing: Pricing) -> Chart:
    paths = [(name, model.path) for name, model in _compared(analysis, pricing)]
    return Chart(
        "Scenarios over time", charts.paths_chart(paths, stress_flags(pricing.baseline), analysis.units)
    )


def _script(analysis: Analysis, pricing: Pricing) -> list[str]:
    model, drivers = pricing.model, pricing.drivers
    state = bool(model.stressed[-1])
    lines, inputs, claims = [], "1.0, False", "series.losses"
    if drivers.regimes:
        lines.append(regimes_script(analysis))
        inputs, flags = "regimes.next_variance, regimes.next_stressed", "regimes.by_loss['stressed']"
        if drivers.classified:
            lines.append(classifier_script(analysis))
            inputs, flags = (
                "regimes.next_variance, classifier.next_probability > 0.5",
                "classifier.stressed_by_loss(regimes)",
            )
        if len(pricing.tails.estimates) > 1:
            claims = f"series.losses[np.asarray({flags} == {state}) & (regimes.steps_before >= 0)]"
    settings = ", ".join(
        f"{k}={x!r}" for k, x in principles.keywords(analysis, pricing, state, model.limit).items()
    )
    for label, each in (("Fitted baseline", pricing.baseline), ("Premium", model)):
        shape, scale = each.terms.tail_in(state)
        lines.append(
            f"print({label!r}, ts.dynamic_premium({shape!r}, {scale!r}, {inputs}, {each.terms.loadings!r}, "
            f"threshold=threshold, limit={each.limit!r}, tail_term={each.tail_term!r})[0])"
        )
    return [*lines, f"print(ts.compare_principles({claims}, threshold, {settings}).premiums)"]


def _section(analysis: Analysis) -> Section:
    pricing, units = prices.pricing_of(analysis), analysis.units
    finding, drawn = premium_finding(pricing, units), [main_chart(pricing, units)]
    tables = [scenario_table(analysis, pricing)]
    with suppress(InputError):  # an infinite premium
        drawn += [parts_chart(pricing, units), tornado_chart(pricing, units)]
    if analysis.chosen(prices.PremiumChoices).scenarios:
        drawn.append(scenario_chart(analysis, pricing))
    drawn += [family_chart(pricing, name, units) for name in pricing.model.terms.values]
    for detail in (principles_section, properties_section):
        with suppress(InputError):  # a state with no claims, or no claim above the threshold
            part = detail(analysis, pricing)
            finding = replace(
                finding, method=f"{finding.method} {part.finding.sentence} {part.finding.method}"
            )
            drawn += part.charts
            tables += part.tables
    tables.append(sensitivity_table(pricing, units))
    return Section(finding, drawn, tables, _script(analysis, pricing))


PREMIUM = Topic(
    "premium",
    "Premium",
    _section,
    [prices.PremiumChoices, principles.PrincipleChoices],
    [prices.STATE_POSTERIOR_RUN],
)
