"""The point process: its VaR under the sliders, its coefficients, and its checks."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from tailscope.point_process.checks import ResidualCheck
from tailscope.point_process.fit import INTERCEPT, PointProcessFit
from tailscope_dashboard.analysis import point_process as models
from tailscope_dashboard.analysis import timeline as time
from tailscope_dashboard.analysis.numerals import number, p_value, percent
from tailscope_dashboard.analysis.record import Analysis
from tailscope_dashboard.charts import point_process as charts
from tailscope_dashboard.findings.parts import Chart, Finding, Metric, Section, Table, Topic
from tailscope_dashboard.findings.risk import VAR_HELP, beyond, loss_metric, one_in

PARAMETERS = {"location": "Location", "log_scale": "Log scale", "shape": "Shape"}


def _at(analysis: Analysis) -> dict[str, float]:
    return {name: float(column.iloc[0]) for name, column in models.covariates_at(analysis).items()}


def point_process_finding(analysis: Analysis) -> Finding:
    fit, units = models.point_process_fit(analysis), analysis.units
    at, dials = _at(analysis), models.dials(analysis)
    found = {level: fit.value_at_risk_interval(level, at) for level in models.LEVELS}
    metrics = [
        loss_metric(f"{percent(level)} VaR", var, units, VAR_HELP)
        if var.value >= fit.threshold
        else Metric(f"{percent(level)} VaR", units.figure(var.value), "below the threshold", VAR_HELP)
        for level, var in found.items()
    ]
    metrics.append(
        Metric(
            "Exceedances", f"{fit.n_exceedances:,}", f"above {units.amount(fit.threshold)}", technical=True
        )
    )
    level, warnings = models.LEVELS[-1], [*fit.warnings, *time.timeline_warnings(analysis)]
    if any(dial.moved for dial in dials):
        when = "with the sliders as set"
    else:
        when = f"for the next {units.observation}" if dials else f"for any {units.observation}"
    if not fit.converged:
        sentence, metrics = "The point process could not be fitted with these settings.", metrics[-1:]
    elif found[level].value < fit.threshold:
        sentence = (
            f"Even the threshold has less than a 1 in {one_in(1 - level)} chance of being passed {when}."
        )
    elif math.isnan(found[level].low):
        sentence = f"The {percent(level)} VaR {when} is roughly {units.amount(found[level].value)}."
    else:
        sentence = f"{beyond(found[level], units)} has a 1 in {one_in(1 - level)} chance {when}."
    if fit.converged and (low := [percent(q) for q, var in found.items() if var.value < fit.threshold]):
        warnings.append(
            f"VaR at {' and '.join(low)} lies below the threshold, where the model says nothing. Do not rely "
            "on it, or lower the threshold."
        )
    if failed := [name for name, check in _checks(analysis).items() if _fails(check)]:
        warnings.append(
            f"The {' and '.join(failed)} of the exceedances fail a residual check. Try other covariates."
        )
    setting = "".join(f" {dial.title}: {number(dial.value, 3)}." for dial in dials)
    return Finding(
        sentence,
        metrics,
        warnings,
        f"Poisson point process; 95% ranges by the delta method.{setting}",
    )


def curve_chart(analysis: Analysis) -> Chart | None:
    """VaR against one quantity, with the others as their sliders have them."""
    fit, dials = models.point_process_fit(analysis), models.dials(analysis)
    if not (dials and fit.converged):
        return None
    along = analysis.chosen(models.PointProcessChoices).along
    dial = next((dial for dial in dials if dial.key == along), dials[0])
    grid = np.linspace(dial.low, dial.high, 200)
    rows = models.covariates_at(analysis, **{dial.key: grid})
    curves = pd.DataFrame(
        {level: fit.value_at_risk_for(level, rows).to_numpy() for level in models.LEVELS}, grid
    )
    figure = charts.var_curve_chart(curves, dial.value, fit.threshold, dial.title, analysis.units)
    return Chart(
        "How VaR responds",
        figure,
        "The upright line is the slider. Below the threshold, the model says nothing.",
    )


def coefficient_table(analysis: Analysis) -> Table:
    fit, units = models.point_process_fit(analysis), analysis.units
    found = fit.coefficients.reset_index()
    factors = np.where(found["parameter"] == "location", units.factor, 1.0)
    level_of_scale = (found["parameter"] == "log_scale") & (
        found["term"] == INTERCEPT
    )  # depends on the units
    columns = {
        "Parameter": found["parameter"].map(PARAMETERS | {"location": units.label("Location")}),
        "Term": found["term"].replace(INTERCEPT, "Intercept"),
        "Estimate": factors * found["estimate"] + math.log(units.factor) * level_of_scale,
        "Standard error": factors * found["se"],
        "p-value": found["p_value"].mask(level_of_scale).map(p_value),
    }
    caption = (
        f"The parameters describe the largest of {fit.observations_per_year:,.0f} {units.observation}s. "
        "Volatilities are in their sliders' units."
    )
    return Table("Coefficients", pd.DataFrame(columns), caption)


def comparison_table(analysis: Analysis) -> Table:
    found = analysis.cached(PointProcessFit.compare, models.point_process_fit(analysis))
    readings = np.select(
        [found["p_value"] < 0.05, found["p_value"] >= 0.05],
        ["Clearly worse", "About as good: simpler will do"],
        "",
    )
    columns = {
        "Model": found.index,
        "Coefficients": found["n_coefficients"],
        "Log-likelihood": found["log_likelihood"],
        "AIC": found["aic"],
        "AIC above the best": found["aic"] - found["aic"].min(),
        "Likelihood ratio": found["statistic"],
        "p-value": found["p_value"].map(p_value),
        "Reading": readings,
    }
    caption = (
        "Each simpler model is tested against this one, on the same observations. A lower AIC is better."
    )
    return Table("Against simpler models", pd.DataFrame(columns), caption)


def history_charts(analysis: Analysis) -> list[Chart]:
    fit, units = models.point_process_fit(analysis), analysis.units
    history, span = fit.history, min(max(fit.losses.size // 40, 20), fit.losses.size)
    observed = (fit.losses > fit.threshold).rolling(span, center=True).mean()
    caption = f"Observed is the average over the {span:,} {units.observation}s around each."
    drawn = [
        Chart("Exceedance rate", charts.rate_chart(history["rate"], observed, units.observation), caption)
    ]
    for name, term in zip(history, PARAMETERS, strict=False):
        factor, title = (1.0, "Shape") if name == "shape" else (units.factor, units.label(name.capitalize()))
        caption = f"Follows {', '.join(fit.terms[term])}." if fit.terms[term] else "Held constant."
        figure = charts.path_chart(factor * history[name], title)
        drawn.append(Chart(f"{name.capitalize()} over time", figure, caption))
    return [replace(chart, compact=True) for chart in drawn]


def _checks(analysis: Analysis) -> dict[str, ResidualCheck]:
    fit = models.point_process_fit(analysis)
    return {
        "gaps": analysis.cached(PointProcessFit.gap_check, fit),
        "sizes": analysis.cached(PointProcessFit.size_check, fit),
    }


def _fails(check: ResidualCheck) -> bool:
    return check.distribution.rejects or check.independence.rejects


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
        qq, in_time = charts.exponential_qq_chart(check.quantiles), charts.residual_chart(check.residuals)
        drawn.append(Chart(f"Q-Q plot of the {name}", qq, "Points should stay in the band.", compact=True))
        drawn.append(
            Chart(f"The {name} over time", in_time, "They should average 1, with no trend.", compact=True)
        )
    return drawn


def _script(analysis: Analysis) -> list[str]:
    fit, titles = models.point_process_fit(analysis), time.covariate_titles(analysis)
    terms = "".join(f", {name}={list(names)!r}" for name, names in fit.terms.items())
    return [
        time.timeline_script(analysis),
        "known = pd.DataFrame(index=losses.index)",
        *(
            f"known[{titles[key]!r}] = {time.covariate_script(analysis, key)}"
            for key in models.chosen_keys(analysis)
        ),
        f"process = ts.fit_point_process(losses, threshold, known{terms}, "
        f"observations_per_year={fit.observations_per_year!r})",
        'print(process.coefficients, process.compare(), sep="\\n")',
        f"for level in {models.LEVELS!r}:",
        f'    print("Point-process VaR", level, process.value_at_risk_interval(level, {_at(analysis)!r}))',
    ]


def _section(analysis: Analysis) -> Section:
    finding, curve = point_process_finding(analysis), curve_chart(analysis)
    return Section(
        finding,
        [*([curve] if curve else []), *history_charts(analysis), *check_charts(analysis)],
        [coefficient_table(analysis), comparison_table(analysis), check_table(analysis)],
        _script(analysis),
    )


POINT_PROCESS = Topic("point_process", "Point process", _section, [models.PointProcessChoices])
