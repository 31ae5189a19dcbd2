"""The point process's coefficients, its history and its residual checks."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from tailscope.point_process.checks import ResidualCheck
from tailscope.point_process.result import INTERCEPT, PointProcessFit
from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.model.findings import Chart, Table
from tailscope_dashboard.model.numerals import count, listed, p_value
from tailscope_dashboard.model.units import Units
from tailscope_dashboard.topics.market.point_process import charts
from tailscope_dashboard.topics.market.point_process import choices as models

PARAMETERS = {"location": "Location", "log_scale": "Log scale", "shape": "Shape"}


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
