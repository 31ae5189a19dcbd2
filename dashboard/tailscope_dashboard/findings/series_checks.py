"""Is a series fit for a static tail model? Each test with a reading."""

import math

import pandas as pd

from tailscope.timeseries.series_checks import (
    MOST_FOR_SHAPIRO,
    Outcome,
    SeriesChecks,
    check_series,
    correlograms,
)
from tailscope_dashboard.analysis.numerals import decimals, p_value
from tailscope_dashboard.analysis.record import Analysis
from tailscope_dashboard.analysis.volatility import tested_series
from tailscope_dashboard.charts.volatility import correlogram_chart
from tailscope_dashboard.findings.parts import Chart, Finding, Table

_STRONG_CORRELATION = 0.2


def _checks(analysis: Analysis, which: str) -> SeriesChecks:
    return analysis.cached(check_series, tested_series(analysis, which).to_numpy())


def _correlations(analysis: Analysis, which: str) -> pd.DataFrame:
    return analysis.cached(correlograms, tested_series(analysis, which).to_numpy())


def checks_finding(analysis: Analysis, which: str) -> Finding:
    found = _checks(analysis, which)
    faults = {
        "may drift without a level to return to": found.adf.p_value >= 0.05,
        "have volatility that comes in spells": found.arch_lm.rejects,
        "are correlated from one to the next": found.ljung_box.rejects,
    }
    if listed := " and ".join(fault for fault, present in faults.items() if present):
        advice = (
            "so GARCH has not removed all the dependence"
            if which == "residuals"
            else "so a static tail model gives only the long-run average risk"
        )
        sentence = f"The {which} {listed}, {advice}."
    elif math.isnan(found.adf.p_value + found.arch_lm.p_value):
        sentence = f"The {which} are too regular for some of the tests."
    else:
        sentence = f"The tests find no drift or dependence in the {which}, so a static tail model suits them."
    return Finding(sentence, method=f"On the latest {found.n_observations:,} {which}, each test at 5%.")


def checks_table(analysis: Analysis, which: str) -> Table:
    found = _checks(analysis, which)
    tails = "heavier" if found.excess_kurtosis > 0 else "lighter"
    latest = f", latest {MOST_FOR_SHAPIRO:,}" * (found.n_observations > MOST_FOR_SHAPIRO)

    def row(name: str, test: Outcome, rejected: str, kept: str) -> tuple[str, float, str, str]:
        reading = (
            "These data cannot be tested." if math.isnan(test.p_value) else rejected if test.rejects else kept
        )
        return name, test.statistic, p_value(test.p_value), reading

    rows = [
        row(
            f"Shapiro-Wilk{latest}",
            found.shapiro_wilk,
            "Not normal.",
            "A normal distribution is not ruled out.",
        ),
        row(
            "Jarque-Bera",
            found.jarque_bera,
            f"Not normal: the tails are {tails} (excess kurtosis {decimals(found.excess_kurtosis, 1)}).",
            "Skewness and kurtosis are like a normal distribution's.",
        ),
        row(
            "Augmented Dickey-Fuller (ADF)",
            found.adf,
            "No unit root: the series returns to its level.",
            "A unit root is not ruled out. If these are prices, say so on the Data page.",
        ),
        row(
            f"Ljung-Box, {found.lags} lags",
            found.ljung_box,
            "Values are correlated with earlier ones; an AR(1) mean may help.",
            "No sign of correlation with earlier values.",
        ),
        row(
            f"ARCH-LM, {found.lags} lags",
            found.arch_lm,
            "Large moves follow large moves: volatility changes.",
            "No sign that volatility changes.",
        ),
    ]
    return Table(
        f"Tests of the {which}", pd.DataFrame(rows, columns=["Test", "Statistic", "p-value", "Reading"])
    )


def correlogram_charts(analysis: Analysis, which: str) -> list[Chart]:
    table, drawn = _correlations(analysis, which), []
    bound = float(table["bound"].iloc[0])
    for suffix, subject, meaning in (("", which, "level"), ("_squared", f"squared {which}", "size")):
        for kind, axis in (("acf", "Autocorrelation"), ("pacf", "Partial autocorrelation")):
            values = table[kind + suffix]
            outside = int((values.abs() > bound).sum())
            reading = (
                f"the past helps to predict the next one's {meaning}"
                if outside > max(1, 0.135 * values.size)  # chance gives more one time in fifty
                else "about as many as chance gives"
            )
            caption = f"{outside} of {values.size} lags lie outside the 95% band: {reading}."
            figure = correlogram_chart(values, bound, axis)
            drawn.append(Chart(f"{kind.upper()} of the {subject}", figure, caption, compact=True))
    return drawn


def suitability_warnings(analysis: Analysis) -> list[str]:
    """What the tests say against reading much into the GARCH fit."""
    found, losses = [], _checks(analysis, "losses")
    if losses.adf.p_value >= 0.05:
        found.append("The series may drift like a price. If it is one, say so on the Data page.")
    if losses.arch_lm.p_value >= 0.05:
        found.append("The ARCH-LM test finds no changing volatility, so the Fit page's static model may do.")
    if abs(first := _correlations(analysis, "residuals")["acf"].iloc[0]) > _STRONG_CORRELATION:
        found.append(
            f"Each residual is correlated with the last ({decimals(first, 2)}), so the model misses part of "
            "what can be foreseen. Use the AR(1) mean, or model the changes of the series."
        )
    return found
