"""The point process: its VaR under the sliders, its coefficients, and its checks."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from tailscope.cautions import Caution, one_of_each
from tailscope.point_process.checks import ResidualCheck
from tailscope.point_process.result import INTERCEPT, PointProcessFit
from tailscope_dashboard.analysis import point_process as models
from tailscope_dashboard.analysis import timeline as time
from tailscope_dashboard.analysis.numerals import count, listed, number, p_value, percent
from tailscope_dashboard.analysis.point_process import Dial, Process
from tailscope_dashboard.analysis.record import Analysis
from tailscope_dashboard.analysis.units import Units
from tailscope_dashboard.charts import point_process as charts
from tailscope_dashboard.findings.parts import Chart, Finding, Metric, Preview, Section, Table, Topic
from tailscope_dashboard.findings.risk import VAR_HELP, beyond, loss_metric, one_in

PARAMETERS = {"location": "Location", "log_scale": "Log scale", "shape": "Shape"}
CURVE_TITLE = "How VaR responds"
_CURVE_POINTS = 120


def _figures(process: Process, units: Units) -> Finding:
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
    metrics = [
        loss_metric(f"{percent(level)} VaR", var, units, VAR_HELP)
        if var.value >= threshold
        else Metric(f"{percent(level)} VaR", units.figure(var.value), "below the threshold", VAR_HELP)
        for level, var in by_level.items()
    ]
    if any(dial.moved for dial in process.dials):
        when = "with the sliders as set"
    else:
        when = f"for the next {units.observation}" if process.dials else f"for any {units.observation}"
    level = process.levels[-1]
    highest = by_level[level]
    if highest.value < threshold:
        sentence = (
            f"Even the threshold has less than a 1 in {one_in(1 - level)} chance of being passed {when}."
        )
    elif math.isnan(highest.low):
        sentence = f"The {percent(level)} VaR {when} is roughly {units.amount(highest.value)}."
    else:
        sentence = f"{beyond(highest, units)} has a 1 in {one_in(1 - level)} chance {when}."
    warnings = []
    if low := [percent(level) for level, var in by_level.items() if var.value < threshold]:
        text = (
            f"VaR at {listed([*low])} lies below the threshold, where the model says nothing. Do not rely on "
            "it, or lower the threshold."
        )
        warnings.append(Caution("below_threshold", text))
    return Finding(sentence, [*metrics, exceedances], warnings)


def point_process_finding(analysis: Analysis, *, checked: bool = True) -> Finding:
    """Unless `checked`, it does not wait for the residual checks."""
    process = models.process_of(analysis)
    fit = process.fit
    finding = _figures(process, analysis.units)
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

    def preview(values: dict[str, float]) -> Preview:
        moved = process.moved_to(values)
        return Preview(_figures(moved, units), {CURVE_TITLE: _curves(moved, key, units)})

    return preview


def coefficient_table(analysis: Analysis) -> Table:
    process = models.process_of(analysis)
    units = Units(unit="volatilities") if process.form == "scaled" else analysis.units
    table = process.fit.coefficients.reset_index()
    factors = np.where(table["parameter"] == "location", units.factor, 1.0)
    # The level of the scale depends on the units, so it has no test against zero.
    level_of_scale = (table["parameter"] == "log_scale") & (table["term"] == INTERCEPT)
    columns = {
        "Parameter": table["parameter"].map(PARAMETERS | {"location": units.label("Location")}),
        "Term": table["term"].replace(INTERCEPT, "Intercept"),
        "Estimate": factors * table["estimate"] + np.where(level_of_scale, math.log(units.factor), 0.0),
        "Standard error": factors * table["se"],
        "p-value": table["p_value"].mask(level_of_scale).map(p_value),
    }
    block = f"{count(round(process.fit.observations_per_year))} {analysis.units.observation}s"
    caption = f"The parameters describe the largest of {block}. Covariates are in their sliders' units."
    return Table("Coefficients", pd.DataFrame(columns), caption)


def comparison_table(analysis: Analysis) -> Table | None:
    """None for a model that has no simpler one."""
    table = analysis.cached(PointProcessFit.compare, models.process_of(analysis).fit)
    if len(table) == 1:
        return None
    readings = np.where(table["is_worse"], "Clearly worse", "About as good: simpler will do")
    columns = {
        "Model": table.index,
        "Coefficients": table["n_coefficients"],
        "Log-likelihood": table["log_likelihood"],
        "AIC above the best": table["aic"] - table["aic"].min(),
        "Likelihood ratio": table["statistic"],
        "p-value": table["p_value"].map(p_value),
        "Reading": np.where(table["p_value"].notna(), readings, ""),
    }
    caption = (
        "Each simpler model is tested against this one, on the same observations. A lower AIC is better."
    )
    return Table("Against simpler models", pd.DataFrame(columns), caption)


def history_charts(analysis: Analysis) -> list[Chart]:
    process = models.process_of(analysis)
    fit = process.fit
    units = analysis.units
    history = fit.history
    span = min(max(fit.losses.size // 40, 60), fit.losses.size)
    observed = fit.exceeds.rolling(span, center=True).mean()
    caption = f"Observed is the average over the {count(span)} {units.observation}s around each."
    rate_chart = analysis.cached(charts.rate_chart, history["rate"], observed, units.observation)
    drawn = [Chart("Exceedance rate", rate_chart, caption)]
    for name, term in zip(history, PARAMETERS, strict=False):
        drivers = list(fit.terms[term])
        path = history[name]
        title = name.capitalize()
        if name != "shape":
            path = units.shown(path)
            title = units.label(title)
            drivers = ["the volatility", *drivers] if process.form == "scaled" else drivers
        caption = f"Follows {listed(drivers)}." if drivers else "Held constant."
        drawn.append(
            Chart(f"{name.capitalize()} over time", analysis.cached(charts.path_chart, path, title), caption)
        )
    return [replace(chart, compact=True) for chart in drawn]


def _checks(analysis: Analysis) -> dict[str, ResidualCheck]:
    fit = models.process_of(analysis).fit
    return {
        "gaps": analysis.cached(PointProcessFit.gap_check, fit),
        "sizes": analysis.cached(PointProcessFit.size_check, fit),
    }


def check_table(analysis: Analysis) -> Table:
    rows = []
    for name, check in _checks(analysis).items():
        tests = {
            "Kolmogorov-Smirnov": (check.distribution, "follow the model", "do not follow the model"),
            "Ljung-Box": (check.independence, "look independent", "depend on those before"),
        }
        for title, (test, kept, rejected) in tests.items():
            reading = f"The {name} {rejected if test.rejects else kept}."
            rows.append((name.capitalize(), title, test.statistic, p_value(test.p_value), reading))
    caption = (
        "Under the model, the hazard between exceedances (gaps) and each excess's own hazard (sizes) are "
        "independent and standard exponential. Gaps are placed at random within their observation, with seed "
        "0."
    )
    columns = ["Residuals", "Test", "Statistic", "p-value", "Reading"]
    return Table("Residual tests", pd.DataFrame(rows, columns=columns), caption)


def check_charts(analysis: Analysis) -> list[Chart]:
    drawn = []
    for name, check in _checks(analysis).items():
        qq = analysis.cached(charts.exponential_qq_chart, check.quantiles)
        in_time = analysis.cached(charts.residual_chart, check.residuals)
        drawn.append(Chart(f"Q-Q plot of the {name}", qq, "Points should stay in the band.", compact=True))
        drawn.append(
            Chart(f"The {name} over time", in_time, "They should average 1, with no trend.", compact=True)
        )
    return drawn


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


def _section(analysis: Analysis) -> Section:
    curve = curve_chart(analysis)
    tables = [coefficient_table(analysis), comparison_table(analysis), check_table(analysis)]
    if models.form_of(analysis) == "scaled":
        assumption = "Large losses grow in proportion to the present volatility."
    else:
        assumption = "Large losses follow their drivers along straight lines, even beyond the values seen."
    return Section(
        point_process_finding(analysis),
        [*([curve] if curve else []), *history_charts(analysis), *check_charts(analysis)],
        [table for table in tables if table],
        _script(analysis),
        [assumption, "Given those conditions, one large loss makes the next no likelier."],
    )


POINT_PROCESS = Topic(
    "point_process",
    "Point process",
    _section,
    [models.PointProcessChoices],
    question="How does the risk respond to conditions?",
)
