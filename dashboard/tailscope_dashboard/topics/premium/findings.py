"""What the premium is made of, how it moves, and the scenarios that were kept."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import pandas as pd

from tailscope.cautions import only
from tailscope.errors import InputError
from tailscope.premium import behaviour
from tailscope.premium.anchor import suitability_warnings
from tailscope.premium.model import PremiumModel
from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.model.findings import Chart, Finding, Section, Table
from tailscope_dashboard.model.units import Units
from tailscope_dashboard.topics.premium import charts, principles
from tailscope_dashboard.topics.premium import choices as prices
from tailscope_dashboard.topics.premium.assumptions import assumptions, loading_assumptions, loadings_note
from tailscope_dashboard.topics.premium.choices import Pricing
from tailscope_dashboard.topics.premium.headline import (
    PARAMETERS,
    formula,
    headline_of,
    main_chart,
    premium_warnings,
    stress_flags,
)
from tailscope_dashboard.topics.premium.principles import principles_section, properties_section
from tailscope_dashboard.topics.premium.track_record import record_section
from tailscope_dashboard.topics.premium.what_if import what_if_figures, what_if_tail
from tailscope_dashboard.topics.regimes.choices import classifier_script, regimes_script

_STATISTICS = {"mean": "Mean", "sd": "SD", "min": "Minimum", "max": "Maximum"}


def _finite(pricing: Pricing) -> PremiumModel:
    if pricing.model.average == math.inf:
        raise InputError("An infinite premium cannot be drawn. Set a policy limit, or a shape below 1.")
    return pricing.model


def parts_chart(pricing: Pricing, units: Units) -> Chart:
    parts = _finite(pricing).parts.rename(columns=str.capitalize)
    return Chart("What the premium is made of", charts.parts_chart(parts, units))


def history_table(pricing: Pricing, units: Units) -> Table:
    model = pricing.model
    known = model.conditions
    columns = {"Time": known.times, "Relative variance": known.variance[:-1], "Stressed": known.stressed[:-1]}
    paths = {"premium": model.path, "expected cost": model.cost_path, "baseline": pricing.baseline.path}
    amounts = model.parts.assign(**{name: path.to_numpy() for name, path in paths.items()})
    columns |= {
        units.label(str(name).capitalize()): units.factor * x.to_numpy() for name, x in amounts.items()
    }
    return Table("Premium and its parts over time", pd.DataFrame(columns))


def tornado_chart(pricing: Pricing, units: Units) -> Chart:
    model = _finite(pricing)
    swings = behaviour.tornado(model).set_index("parameter").rename(lambda name: PARAMETERS[name].label)
    figure = charts.tornado_chart(swings, model.average, units)
    return Chart(
        "What moves the premium most", figure, "A shape moves by 0.1 each way, and the others by 20%."
    )


def family_chart(pricing: Pricing, name: str, units: Units) -> Chart:
    parameter = PARAMETERS[name]
    paths = {parameter.text(x, units): m.path for x, m in behaviour.family(pricing.model, name, 5).items()}
    caption = "The other parameters stay where the sliders are."
    return Chart(
        f"Premium by {parameter.label.lower()}", charts.family_chart(paths, units), caption, compact=True
    )


def sensitivity_table(pricing: Pricing, units: Units) -> Table:
    varied = behaviour.sensitivity_table(pricing.model)
    parameters = varied["parameter"].map(PARAMETERS)
    columns = {
        "Parameter": [each.title(units) for each in parameters],
        "Value": varied["value"] * [each.factor(units) for each in parameters],
    }
    columns |= {units.label(title): units.factor * varied[name] for name, title in _STATISTICS.items()}
    return Table("Sensitivity", pd.DataFrame(columns), "The premium over time, as one parameter varies.")


def _compared(analysis: Analysis, pricing: Pricing) -> list[tuple[str, PremiumModel]]:
    scenarios = analysis.chosen(prices.PremiumChoices).scenarios
    # A scenario's limit can have fallen below a threshold that was raised since.
    usable = [each for each in scenarios if not each.limit or each.limit > pricing.baseline.threshold]
    kept = [(scenario.name, prices.pricing_of(analysis, scenario).model) for scenario in usable]
    is_new = pricing.changes and all(model.terms != pricing.model.terms for _, model in kept)
    return [
        ("Fitted baseline", pricing.baseline),
        *kept,
        *([("The sliders now", pricing.model)] if is_new else []),
    ]


def scenario_table(analysis: Analysis, pricing: Pricing) -> Table:
    units = analysis.units
    rows = []
    for name, model in _compared(analysis, pricing):
        figures = {"Now": model.now, "Mean": model.average, "Mean cost": model.average_cost}
        rows.append(
            {"Scenario": name}
            | {units.label(title): units.factor * figure for title, figure in figures.items()}
            | {"Margin (%)": 100 * model.average_margin}
            | {PARAMETERS[k].label: PARAMETERS[k].factor(units) * x for k, x in model.terms.values.items()}
            | {"Limit": units.factor * (model.limit or math.inf)}
        )
    return Table(
        "Scenarios",
        pd.DataFrame(rows),
        "A scenario keeps the margin, the limit and the sliders that were moved; the rest follow the fit.",
    )


def scenario_chart(analysis: Analysis, pricing: Pricing) -> Chart:
    paths = [(name, model.path) for name, model in _compared(analysis, pricing)]
    return Chart(
        "Scenarios over time", charts.paths_chart(paths, stress_flags(pricing.baseline), analysis.units)
    )


def _script(analysis: Analysis, pricing: Pricing) -> list[str]:
    model, drivers = pricing.model, pricing.drivers
    state = model.conditions.now_stressed
    lines = []
    inputs = "1.0, False"
    rows = ""
    if drivers.states:
        lines.append(regimes_script(analysis))
        inputs, flags = "regimes.next_variance, regimes.next_stressed", "regimes.by_loss['stressed']"
        if drivers.classifier:
            lines.append(classifier_script(analysis))
            inputs = "regimes.next_variance, classifier.next_probability > 0.5"
            flags = "classifier.stressed_by_loss(regimes)"
        if pricing.tails.by_state:
            lines.append(f"in_state = np.asarray({flags} == {state}) & (regimes.steps_before >= 0)")
            rows = "[in_state]"

    def amount(each: PremiumModel, loadings: Sequence[float]) -> str:
        shape, scale = each.terms.tail_in(state)
        return (
            f"ts.dynamic_premium({shape!r}, {scale!r}, {inputs}, {tuple(map(float, loadings))!r}, "
            f"threshold=threshold, limit={each.limit!r}, tail_term={each.tail_term!r})[0]"
        )

    base, *others = model.cost
    settings = [f"{k}={x!r}" for k, x in principles.keywords(analysis, pricing, state, model.limit).items()]
    if drivers.censored is not None:
        settings.append(f"censored=np.asarray(censored){rows}")
    return [
        *lines,
        f"print('Fitted baseline', {amount(pricing.baseline, pricing.baseline.terms.loadings)})",
        f"print('Premium', {amount(model, model.terms.loadings)})",
        f"print('Expected cost', {float(base)!r} + {amount(model, (0.0, *others))})",
        f"print(ts.compare_principles(claims{rows}, threshold, {', '.join(settings)}).premiums)",
    ]


def brief_section(analysis: Analysis) -> Section:
    """The finding and its assumptions, without the charts and the refits that take time."""
    pricing = prices.pricing_of(analysis)
    finding = headline_of(analysis, pricing).finding(pricing.model)
    what_if = what_if_figures(analysis).metrics(pricing.changes) if what_if_tail(analysis) else []
    warnings = [*suitability_warnings(analysis.series.record), *premium_warnings(analysis, pricing)]
    return Section(
        Finding(finding.sentence, [*finding.metrics, *what_if], warnings, formula(pricing, analysis.units)),
        assumptions=[*assumptions(analysis, pricing), *loading_assumptions(pricing)],
    )


def _details(analysis: Analysis, pricing: Pricing) -> list[Section]:
    details = []
    with suppress(InputError):  # no order in time, or too short a record
        details.append(record_section(analysis))
    for detail in (principles_section, properties_section):
        with suppress(InputError):  # a state with no claims, or no claim above the threshold
            details.append(detail(analysis, pricing))
    return details


def full_section(analysis: Analysis) -> Section:
    pricing = prices.pricing_of(analysis)
    units = analysis.units
    brief = brief_section(analysis)
    finding = brief.finding
    details = _details(analysis, pricing)
    drawn = [main_chart(analysis, headline_of(analysis, pricing))]
    drawn += [chart for part in details for chart in part.charts]
    with suppress(InputError):  # an infinite premium
        drawn += [parts_chart(pricing, units), tornado_chart(pricing, units)]
    if pricing.choices.scenarios:
        drawn.append(scenario_chart(analysis, pricing))
    varied = [name for name, value in pricing.model.terms.values.items() if value or name.endswith("shape")]
    drawn += [family_chart(pricing, name, units) for name in varied]
    tables = [
        scenario_table(analysis, pricing),
        *(table for part in details for table in part.tables),
        sensitivity_table(pricing, units),
    ]
    words = [
        loadings_note(analysis, pricing),
        finding.method,
        *(f"{part.finding.sentence} {part.finding.method}" for part in details),
    ]
    lost = only([warning for part in details for warning in part.finding.warnings], "lost_money")
    return Section(
        replace(finding, warnings=[*finding.warnings, *lost], method=" ".join(words)),
        drawn,
        tables,
        _script(analysis, pricing),
        brief.assumptions,
    )
