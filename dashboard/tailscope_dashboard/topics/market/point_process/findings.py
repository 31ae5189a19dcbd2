"""The point process: its VaR under the sliders."""

import math
from collections.abc import Callable
from dataclasses import astuple, replace
from typing import Any

import numpy as np
import pandas as pd

from tailscope.cautions import one_of_each
from tailscope.point_process.result import level_warnings
from tailscope.tails.intervals import Estimate
from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.model.findings import Chart, Finding, Metric, Preview, Section
from tailscope_dashboard.model.numerals import count, listed, number, percent
from tailscope_dashboard.model.units import Units
from tailscope_dashboard.topics.market import timeline as time
from tailscope_dashboard.topics.market.amounts import Amounts
from tailscope_dashboard.topics.market.point_process import charts, details
from tailscope_dashboard.topics.market.point_process import choices as models
from tailscope_dashboard.topics.market.point_process.choices import Dial, Process
from tailscope_dashboard.topics.tail.risk_words import VAR_HELP, one_in

CURVE_TITLE = "How VaR responds"
_CURVE_POINTS = 120


def _figures(process: Process, units: Units, amounts: Amounts) -> Finding:
    """The sentence and the metrics, which follow the sliders."""
    fit = process.fit
    at = process.at
    units = units.of_value
    threshold = fit.threshold_at(at)
    above = f"{number(fit.threshold)} volatilities" if process.form == "scaled" else units.amount(threshold)
    exceedances = Metric("Exceedances", count(fit.n_exceedances), f"above {above}", technical=True)
    if not fit.converged:
        return Finding("The point process could not be fitted with these settings.", [exceedances])
    by_level = {level: fit.value_at_risk_interval(level, at) for level in process.levels}

    def converted(var: Estimate) -> Estimate:
        figures = astuple(var) if var.value >= threshold else (var.value, math.nan, math.nan)
        return Estimate(*(float(units.shown(figure)) / units.factor for figure in figures))

    metrics = []
    for level, var in by_level.items():
        no_range = "below the threshold" if var.value < threshold else "no range"
        metrics.append(amounts.metric(f"{percent(level)} VaR", converted(var), VAR_HELP, no_range))
    if moved := [f"“{dial.title}” is {number(dial.value)}" for dial in process.dials if dial.moved]:
        when = f"when {listed(moved)}"
    else:
        when = f"for the next {units.observation}" if process.dials else f"for any {units.observation}"
    level = process.levels[-1]
    odds = f"1 in {one_in(1 - level)} chance"
    if by_level[level].value < threshold:
        sentence = f"Even the threshold has less than a {odds} of being passed {when}."
    else:
        sentence = f"{amounts.beyond(converted(by_level[level]))} has a {odds} {when}."
    warnings = level_warnings(by_level, threshold)
    return Finding(sentence, [*metrics, exceedances], warnings)


def point_process_finding(analysis: Analysis, *, checked: bool = True) -> Finding:
    """Unless `checked`, it does not wait for the residual checks."""
    process = models.process_of(analysis)
    fit = process.fit
    finding = _figures(process, analysis.units, Amounts.of(analysis))
    warnings = [
        *process.warnings,
        *time.timeline_warnings(analysis),
        *fit.warnings_at(process.at),
        *finding.warnings,
        *(fit.residual_warnings if checked else ()),
    ]
    fitted = f"the last {count(fit.losses.size)} {analysis.units.observation}s"
    if process.form == "scaled":
        method = f"Poisson point process in proportion to a GJR volatility, fitted to {fitted}."
    else:
        method = f"Poisson point process with a fixed threshold, fitted to {fitted}."
    setting = "".join(f" {dial.title}: {number(dial.value)}." for dial in process.dials)
    return replace(
        finding, warnings=one_of_each(warnings), method=f"{method} 95% ranges by the delta method.{setting}"
    )


def _drawn_dial(analysis: Analysis, process: Process) -> Dial:
    along = analysis.chosen(models.PointProcessChoices).along
    return next((dial for dial in process.dials if dial.key == along), process.dials[0])


def _curves(process: Process, key: str, units: Units) -> dict[str, dict[str, Any]]:
    """VaR against one quantity, with the others as their sliders have them."""
    fit = process.fit
    dial = next(dial for dial in process.dials if dial.key == key)
    grid = np.linspace(dial.low, dial.high, _CURVE_POINTS)
    rows = process.conditions({key: grid})
    curves = pd.DataFrame(
        {level: fit.value_at_risk_for(level, rows).to_numpy() for level in process.levels}, grid
    )
    return charts.curve_traces(curves, fit.thresholds_for(rows), dial.value, units.of_value)


def curve_chart(analysis: Analysis) -> Chart | None:
    process = models.process_of(analysis)
    if not (process.dials and process.fit.converged):
        return None
    dial = _drawn_dial(analysis, process)
    moving = _curves(process, dial.key, analysis.units)
    figure = analysis.cached(
        charts.var_curve_chart, moving, process.levels, dial.title, analysis.units.of_value
    )
    return Chart(CURVE_TITLE, figure, "Below the threshold, the model says nothing.")


def previewer(analysis: Analysis) -> Callable[[dict[str, float]], Preview]:
    process = models.process_of(analysis)
    key = _drawn_dial(analysis, process).key
    units = analysis.units
    amounts = Amounts.of(analysis)

    def preview(values: dict[str, float]) -> Preview:
        moved = process.moved_to(values)
        return Preview(_figures(moved, units, amounts), {CURVE_TITLE: _curves(moved, key, units)})

    return preview


def covariate_script(analysis: Analysis, keys: list[str]) -> list[str]:
    """Lines that set `known`, row for row with `losses`."""
    titles = time.covariate_titles(analysis)
    return [
        "known = pd.DataFrame(index=losses.index)",
        *(f"known[{titles[key]!r}] = np.asarray({time.covariate_script(analysis, key)})" for key in keys),
    ]


def _script(analysis: Analysis) -> list[str]:
    process = models.process_of(analysis)
    fit = process.fit
    terms = {name: list(names) for name, names in fit.terms.items()}
    lines = [time.timeline_script(analysis)]
    if process.form == "linear":
        lines += covariate_script(analysis, list(process.titles))
        keywords = "".join(f", {name}={names!r}" for name, names in terms.items())
        lines.append(
            f"process = ts.fit_point_process(losses, {fit.threshold!r}, known{keywords}, "
            f"observations_per_year={fit.observations_per_year!r})"
        )
    else:
        keywords = "".join(f", {name}={value!r}" for name, value in models.scaled_settings(analysis).items())
        if process.titles:
            upcoming = [str(value) for value in models.upcoming_covariates(analysis)]
            lines += covariate_script(analysis, list(process.titles))
            lines.append("known = known.reset_index(drop=True)")
            lines.append(f"known.loc[len(known)] = np.array({upcoming!r}, float)  # for the next observation")
            keywords += f", covariates=known, terms={terms!r}"
        lines.append(f'process = ts.forecast_var(losses, "point_process"{keywords}).process')
    return [
        *lines,
        'print(process.coefficients, process.compare(), sep="\\n")',
        f"for level in {process.levels!r}:",
        f'    print("Point-process VaR", level, process.value_at_risk_interval(level, {process.at!r}))',
    ]


def brief_section(analysis: Analysis) -> Section:
    if models.form_of(analysis) == "scaled":
        assumption = "Large losses grow in proportion to the present volatility."
    else:
        assumption = "Large losses follow their drivers along straight lines, even beyond the values seen."
    assumptions = [assumption, "Given those conditions, one large loss makes the next no likelier."]
    curve = curve_chart(analysis)
    return Section(point_process_finding(analysis), [curve] if curve else [], assumptions=assumptions)


def full_section(analysis: Analysis) -> Section:
    brief = brief_section(analysis)
    tables = [
        details.coefficient_table(analysis),
        details.comparison_table(analysis),
        details.check_table(analysis),
    ]
    return replace(
        brief,
        charts=[*brief.charts, *details.history_charts(analysis), *details.check_charts(analysis)],
        tables=[table for table in tables if table],
        script=_script(analysis),
    )
