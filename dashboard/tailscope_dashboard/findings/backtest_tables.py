"""The backtests in numbers."""

import math

import numpy as np
import pandas as pd

from tailscope.backtest.comparison import ranking
from tailscope.backtest.evaluation import BASEL_DAYS, VERDICTS, VarEvaluation
from tailscope_dashboard.analysis import backtest as runs
from tailscope_dashboard.analysis.backtest import TITLES, Contest
from tailscope_dashboard.analysis.numerals import p_value, percent
from tailscope_dashboard.analysis.record import Analysis
from tailscope_dashboard.analysis.timeline import timeline
from tailscope_dashboard.charts.series import time_title
from tailscope_dashboard.findings.parts import Table

TESTS = {
    "kupiec": ("Kupiec", "Is the number of breaches right?"),
    "independence": ("Christoffersen independence", "Is each breach independent of the step before?"),
    "conditional_coverage": ("Conditional coverage", "Are number and timing right together?"),
    "dynamic_quantile": ("Dynamic quantile", "Is it independent of the last four steps and of the VaR?"),
    "exceedance_residuals": ("ES: exceedance residuals", "Does the ES cover the average breach?"),
    "acerbi_szekely": ("ES: Acerbi-Székely", "Does the ES cover the breaches' number and size?"),
}
_P_VALUES = (
    "A test rejects below 0.05. Chi-squared p-values are off when breaches are rare, so all tests but "
    "Kupiec's are decided by simulation, with seed 0. Exceedance residuals need five breaches."
)


def _light(found: VarEvaluation) -> str:
    return f"{found.traffic_light.capitalize()} ({found.recent_breaches})" if found.traffic_light else "n/a"


def _contests(analysis: Analysis) -> list[Contest]:
    return [found for level in runs.chosen_levels(analysis) if (found := runs.contest(analysis, level))]


def verdict_table(analysis: Analysis) -> Table:
    rows = [
        {
            "Level": percent(contest.level),
            "Model": TITLES[model],
            "Breaches": found.n_breaches,
            "Expected": found.expected_breaches,
            "Kupiec p-value": p_value(found.kupiec.p_value),
            "Traffic light": _light(found),
            "Verdict": VERDICTS[found.verdict],
        }
        for contest in _contests(analysis)
        for model, found in contest.evaluations.items()
    ]
    caption = (
        f"The Basel traffic light counts the breaches in the last {BASEL_DAYS} forecasts. A verdict rests on "
        "six tests at 5% each, so even a correct model fails one now and then."
    )
    return Table("Verdicts", pd.DataFrame(rows), caption)


def ranking_table(analysis: Analysis, contest: Contest) -> Table:
    found, units = ranking(contest.evaluations), analysis.units
    columns = {
        "Model": found.index.map(TITLES),
        "Rank by quantile loss": found["quantile_rank"],
        units.label("Quantile loss"): units.factor * found["quantile_loss"],
        "Rank by joint loss": found["joint_rank"],
        "Joint VaR-ES loss": found["joint_loss"] + math.log(units.factor),
        "Verdict": [VERDICTS[contest.evaluations[model].verdict] for model in found.index],
    }
    caption = "Lower is better. Quantile loss scores the VaR; the joint loss (Fissler-Ziegel) scores ES too."
    return Table(f"Ranking at {percent(contest.level)}", pd.DataFrame(columns), caption)


def tests_table(found: VarEvaluation, title: str) -> Table:
    rows = []
    for name, (label, question) in TESTS.items():
        test = getattr(found, name)
        simulated = test.p_value if label.startswith("ES") else test.simulated_p_value
        rows.append(
            {
                "Test": label,
                "Question": question,
                "Result": "Not tested"
                if math.isnan(test.p_value)
                else "Rejected"
                if test.rejects
                else "Passes",
                "Statistic": test.statistic,
                "Chi-squared p": "" if label.startswith("ES") else p_value(test.p_value),
                "Simulated p": "" if simulated is None else p_value(simulated),
            }
        )
    return Table(title, pd.DataFrame(rows), _P_VALUES)


def results_table(analysis: Analysis) -> Table:
    """Every figure, unrounded, for download."""
    rows, units = [], analysis.units
    for contest in _contests(analysis):
        for model, found in contest.evaluations.items():
            row = {"Level": contest.level, "Model": TITLES[model], "Verdict": VERDICTS[found.verdict]}
            row |= {
                "Forecasts": found.n_forecasts,
                "Breaches": found.n_breaches,
                "Expected": found.expected_breaches,
            }
            for name, (label, _) in TESTS.items():
                test = getattr(found, name)
                row |= {f"{label}, statistic": test.statistic, f"{label}, p-value": test.p_value}
                if test.simulated_p_value is not None:
                    row[f"{label}, simulated p-value"] = test.simulated_p_value
            row |= {
                "Traffic light": found.traffic_light,
                units.label("Quantile loss"): units.factor * found.quantile_loss,
            }
            rows.append(row | {"Joint VaR-ES loss": found.joint_loss + math.log(units.factor)})
    return Table("Backtest results", pd.DataFrame(rows))


def forecast_table(analysis: Analysis) -> Table:
    """A row for each observation that any model forecasts."""
    losses, units = timeline(analysis), analysis.units
    columns = {time_title(losses): losses.index, units.label(): units.factor * losses.to_numpy()}
    forecast = np.zeros(losses.size, bool)
    for level in runs.chosen_levels(analysis):
        for model, (var, es) in runs.forecasts_at(analysis, level).items():
            name, known = f"{TITLES[model]} {percent(level)}", ~np.isnan(var)
            columns[units.label(f"{name} VaR")] = units.factor * var
            if es is not None:
                columns[units.label(f"{name} ES")] = units.factor * es
            columns[f"{name} breach"] = pd.arrays.IntegerArray((losses.to_numpy() > var).astype(int), ~known)
            forecast |= known
    return Table("Backtest forecasts", pd.DataFrame(columns)[forecast])
