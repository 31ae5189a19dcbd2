"""Is a series fit for a static tail model? Each test with a reading."""

import pandas as pd

from tailscope.timeseries.series_checks import (
    MOST_FOR_SHAPIRO,
    Outcome,
    SeriesChecks,
    check_series,
    correlograms,
    shows_dependence,
)
from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.model.findings import Chart, Finding, Table
from tailscope_dashboard.model.numerals import decimals, p_value
from tailscope_dashboard.topics.market.charts import correlogram_chart
from tailscope_dashboard.topics.market.volatility.forecast import tested_series


def _checks(analysis: Analysis, which: str) -> SeriesChecks:
    return analysis.cached(check_series, tested_series(analysis, which).to_numpy())


def _correlations(analysis: Analysis, which: str) -> pd.DataFrame:
    return analysis.cached(correlograms, tested_series(analysis, which).to_numpy())


def checks_finding(analysis: Analysis, which: str) -> Finding:
    checks = _checks(analysis, which)
    faults = {
        "may drift without a level to return to": checks.may_drift,
        "have volatility that comes in spells": checks.arch_lm.rejects,
        "are correlated from one to the next": checks.ljung_box.rejects,
    }
    if listed := " and ".join(fault for fault, present in faults.items() if present):
        advice = (
            "so the model has not removed all the dependence"
            if which == "residuals"
            else "so a static tail model gives only the long-run average risk"
        )
        sentence = f"The {which} {listed}, {advice}."
    elif not (checks.adf.is_tested and checks.arch_lm.is_tested):
        sentence = f"The {which} are too regular for some of the tests."
    else:
        sentence = f"The tests find no drift or dependence in the {which}, so a static tail model suits them."
    return Finding(sentence, method=f"On the latest {checks.n_observations:,} {which}, each test at 5%.")


def checks_table(analysis: Analysis, which: str) -> Table:
    checks = _checks(analysis, which)
    tails = "heavier" if checks.excess_kurtosis > 0 else "lighter"
    latest = f", latest {MOST_FOR_SHAPIRO:,}" if checks.n_observations > MOST_FOR_SHAPIRO else ""

    def row(name: str, test: Outcome, rejected: str, kept: str) -> tuple[str, float, str, str]:
        reading = rejected if test.rejects else kept
        if not test.is_tested:
            reading = "These data cannot be tested."
        return name, test.statistic, p_value(test.p_value), reading

    rows = [
        row(
            f"Shapiro-Wilk{latest}",
            checks.shapiro_wilk,
            "Not normal.",
            "A normal distribution is not ruled out.",
        ),
        row(
            "Jarque-Bera",
            checks.jarque_bera,
            f"Not normal: the tails are {tails} (excess kurtosis {decimals(checks.excess_kurtosis, 1)}).",
            "Skewness and kurtosis are like a normal distribution's.",
        ),
        row(
            "Augmented Dickey-Fuller (ADF)",
            checks.adf,
            "No unit root: the series returns to its level.",
            "A unit root is not ruled out. If these are prices, say so on the Data page.",
        ),
        row(
            f"Ljung-Box, {checks.lags} lags",
            checks.ljung_box,
            "Values are correlated with earlier ones; an AR(1) mean may help.",
            "No sign of correlation with earlier values.",
        ),
        row(
            f"ARCH-LM, {checks.lags} lags",
            checks.arch_lm,
            "Large moves follow large moves: volatility changes.",
            "No sign that volatility changes.",
        ),
    ]
    return Table(
        f"Tests of the {which}", pd.DataFrame(rows, columns=["Test", "Statistic", "p-value", "Reading"])
    )


def correlogram_charts(analysis: Analysis, which: str) -> list[Chart]:
    table = _correlations(analysis, which)
    drawn = []
    bound = float(table["bound"].iloc[0])
    for suffix, subject, meaning in (("", which, "level"), ("_squared", f"squared {which}", "size")):
        for kind, axis in (("acf", "Autocorrelation"), ("pacf", "Partial autocorrelation")):
            values = table[kind + suffix]
            outside = int((values.abs() > bound).sum())
            reading = (
                f"the past helps to predict the next one's {meaning}"
                if shows_dependence(values, bound)
                else "about as many as chance gives"
            )
            caption = f"{outside} of {values.size} lags lie outside the 95% band: {reading}."
            figure = analysis.cached(correlogram_chart, values, bound, axis)
            drawn.append(Chart(f"{kind.upper()} of the {subject}", figure, caption, compact=True))
    return drawn
