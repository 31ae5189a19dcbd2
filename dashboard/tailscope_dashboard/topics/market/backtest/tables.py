"""The backtests in numbers."""

import math

import numpy as np
import pandas as pd

from tailscope.backtest.comparison import ranking
from tailscope.backtest.evaluation import VarEvaluation
from tailscope.backtest.validation import BASEL_DAYS
from tailscope_dashboard.charts.series import time_title
from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.model.findings import Table
from tailscope_dashboard.model.numerals import p_value, percent
from tailscope_dashboard.topics.market.backtest import choices as runs
from tailscope_dashboard.topics.market.backtest.choices import TITLES, Contest
from tailscope_dashboard.topics.market.backtest.validation import possibly_best, ranking_sentence
from tailscope_dashboard.topics.market.timeline import timeline
from tailscope_dashboard.topics.market.verdicts import verdict_label

TESTS = {
    "kupiec": ("Kupiec", "Is the number of breaches right?"),
    "independence": ("Christoffersen independence", "Is each breach independent of the step before?"),
    "conditional_coverage": ("Conditional coverage", "Are number and timing right together?"),
    "dynamic_quantile": ("Dynamic quantile", "Is it independent of the last four steps and of the VaR?"),
    "exceedance_residuals": ("ES: exceedance residuals", "Does the ES cover the average breach?"),
    "acerbi_szekely": ("ES: Acerbi-Székely", "Does the ES cover the breaches' number and size?"),
}
_P_VALUES = (
    "A test rejects below 0.05. Chi-squared p-values are off when breaches are rare, so Kupiec's test is "
    "decided exactly and the others by simulation, with seed 0. Exceedance residuals need five breaches."
)


def _light(evaluation: VarEvaluation) -> str:
    return (
        f"{evaluation.traffic_light.capitalize()} ({evaluation.recent_breaches})"
        if evaluation.traffic_light
        else "n/a"
    )


def _contests(analysis: Analysis) -> list[Contest]:
    return [contest for level in runs.chosen_levels(analysis) if (contest := runs.contest(analysis, level))]


def verdict_table(analysis: Analysis) -> Table:
    rows = [
        {
            "Level": percent(contest.level),
            "Model": TITLES[model],
            "Breaches": evaluation.n_breaches,
            "Expected": evaluation.expected_breaches,
            "Kupiec p-value": p_value(evaluation.kupiec.best_p_value),
            "Light now": _light(evaluation),
            "Times red": evaluation.red_days,
            "Worst, times VaR": evaluation.worst_multiple,
            "Verdict": verdict_label(evaluation, analysis.units.observation),
        }
        for contest in _contests(analysis)
        for model, evaluation in contest.evaluations.items()
    ]
    caption = (
        f"The Basel traffic light counts the breaches in the last {BASEL_DAYS} forecasts. A verdict rests on "
        "six tests at 5% each, so even a correct model fails one now and then."
    )
    return Table("Verdicts", pd.DataFrame(rows), caption)


def ranking_table(analysis: Analysis, contest: Contest) -> Table:
    ranks = ranking(contest.evaluations)
    units = analysis.units
    columns = {
        "Model": ranks.index.map(TITLES),
        "Rank by quantile loss": ranks["quantile_rank"],
        units.label("Quantile loss"): units.factor * ranks["quantile_loss"],
        "Rank by joint loss": ranks["joint_rank"],
        "Joint VaR-ES loss": ranks["joint_loss"] + math.log(units.factor),
        "Verdict": [verdict_label(contest.evaluations[model], units.observation) for model in ranks.index],
    }
    caption = "Lower is better. Quantile loss scores the VaR; the joint loss (Fissler-Ziegel) scores ES too."
    if (confidence := possibly_best(analysis, contest)) is not None:
        columns["Could be the best"] = confidence["included"][ranks.index]
        columns["Its p-value"] = confidence["p_value"][ranks.index].map(p_value)
        caption = f"{ranking_sentence(confidence)} That is the model confidence set, with seed 0. {caption}"
    return Table(f"Ranking at {percent(contest.level)}", pd.DataFrame(columns), caption)


def tests_table(evaluation: VarEvaluation, title: str) -> Table:
    rows = []
    for name, (label, question) in TESTS.items():
        test = getattr(evaluation, name)
        result = "Rejected" if test.rejects else "Passes"
        rows.append(
            {
                "Test": label,
                "Question": question,
                "Result": result if test.is_tested else "Not tested",
                "Statistic": test.statistic,
                "p-value": p_value(test.best_p_value),
                "Chi-squared p": "" if label.startswith("ES") else p_value(test.p_value),
            }
        )
    return Table(title, pd.DataFrame(rows), _P_VALUES)


def results_table(analysis: Analysis) -> Table:
    """Every figure, unrounded, for download."""
    units = analysis.units
    rows = []
    for contest in _contests(analysis):
        for model, evaluation in contest.evaluations.items():
            row = {
                "Level": contest.level,
                "Model": TITLES[model],
                "Verdict": verdict_label(evaluation, analysis.units.observation),
            }
            row |= {
                "Forecasts": evaluation.n_forecasts,
                "Breaches": evaluation.n_breaches,
                "Expected": evaluation.expected_breaches,
            }
            for name, (label, _) in TESTS.items():
                test = getattr(evaluation, name)
                row |= {f"{label}, statistic": test.statistic, f"{label}, p-value": test.p_value}
                if test.simulated_p_value is not None:
                    row[f"{label}, simulated p-value"] = test.simulated_p_value
            row |= {
                "Traffic light": evaluation.traffic_light,
                "Times red": evaluation.red_days,
                "Worst loss over VaR": evaluation.worst_multiple,
                units.label("Quantile loss"): units.factor * evaluation.quantile_loss,
            }
            rows.append(row | {"Joint VaR-ES loss": evaluation.joint_loss + math.log(units.factor)})
    return Table("Backtest results", pd.DataFrame(rows))


def forecast_table(analysis: Analysis) -> Table:
    """A row for each observation that any model forecasts, on the scale that was tested."""
    losses = timeline(analysis)
    units = analysis.units
    columns = {time_title(losses): losses.index, units.label(): units.factor * losses.to_numpy()}
    forecast = np.zeros(losses.size, bool)
    for level in runs.chosen_levels(analysis):
        for model, (var, es) in runs.forecasts_at(analysis, level).items():
            name = f"{TITLES[model]} {percent(level)}"
            known = ~np.isnan(var)
            columns[units.label(f"{name} VaR")] = units.factor * var
            if es is not None:
                columns[units.label(f"{name} ES")] = units.factor * es
            columns[f"{name} breach"] = pd.arrays.IntegerArray((losses.to_numpy() > var).astype(int), ~known)
            forecast |= known
    return Table("Backtest forecasts", pd.DataFrame(columns)[forecast])
