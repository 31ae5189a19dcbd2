"""Would the models have held in the past?"""

from contextlib import suppress

import numpy as np
import pandas as pd

from tailscope.backtest import breach_regression, own_forecasts
from tailscope.backtest.comparison import expected_band, ranking
from tailscope.backtest.evaluation import VERDICTS, VarEvaluation
from tailscope.errors import InputError
from tailscope_dashboard.analysis import backtest as runs
from tailscope_dashboard.analysis import timeline as time
from tailscope_dashboard.analysis.backtest import OWN, TITLES, Contest, OwnVar
from tailscope_dashboard.analysis.numerals import number, p_value, percent
from tailscope_dashboard.analysis.record import Analysis
from tailscope_dashboard.charts import backtest as charts
from tailscope_dashboard.findings import backtest_tables as tables
from tailscope_dashboard.findings.parts import Chart, Finding, Metric, Section, Table, Topic
from tailscope_dashboard.findings.tables import cell_text

_FAULTS = {
    "too_many": "it is breached too often",
    "too_few": "it is breached too seldom",
    "predictable": "their timing is not random",
    "shortfall": "its ES is too low",
}


def leader(contest: Contest) -> str:
    """The best by quantile loss, among the models that get furthest through the tests."""
    reached = {"passes": 0, "too_short": 0, "shortfall": 1, "predictable": 2}
    return min(
        ranking(contest.evaluations).index, key=lambda name: reached.get(contest.evaluations[name].verdict, 3)
    )


def marked_model(analysis: Analysis, contest: Contest) -> str:
    chosen = analysis.chosen(runs.BacktestChoices).model
    return chosen if chosen in contest.evaluations else leader(contest)


def _tally(found: VarEvaluation) -> str:
    breaches = "1 breach" if found.n_breaches == 1 else f"{found.n_breaches:,} breaches"
    return f"{breaches} against {number(found.expected_breaches, 2)} expected"


def _verdict_sentence(name: str, found: VarEvaluation, rivals: int) -> str:
    at, tally = f"At {percent(found.level)}", _tally(found)
    name = name.replace("Your", "your")
    if found.verdict == "too_short":
        return f"{at}, there are too few forecasts to judge: {name} has {tally}."
    if found.verdict == "passes":
        return f"{at}, {name} {'is the best model that ' * bool(rivals)}passes the tests, with {tally}."
    fault = _FAULTS[found.verdict]
    if rivals:
        return f"{at}, no model passes every test. Closest is {name}, with {tally}, but {fault}."
    return f"{at}, {name} fails, with {tally}: {fault}."


def backtest_finding(analysis: Analysis, contest: Contest) -> Finding:
    best, run, observation = leader(contest), runs.backtests(analysis), analysis.units.observation
    first = contest.evaluations[best]
    metrics = [
        Metric(
            "Expected breaches",
            number(first.expected_breaches, 2),
            f"in {first.n_forecasts:,} {observation}s",
        ),
        *(
            Metric(TITLES[name], f"{found.n_breaches:,}", VERDICTS[found.verdict])
            for name, found in contest.evaluations.items()
        ),
    ]
    about: dict[str, list[str]] = {}  # a warning that several models share is given once
    for name, found in contest.evaluations.items():
        own_warnings = _own_warnings(analysis) if name == OWN else run.by_model[name].warnings
        for warning in (*own_warnings, *found.warnings):
            about.setdefault(warning, []).append(TITLES[name])
    warnings = [
        text if len(names) == len(contest.evaluations) else f"{', '.join(names)}: {text}"
        for text, names in about.items()
    ]
    warnings += [f"{TITLES[name]} was not run. {reason}" for name, reason in run.refusals.items()]
    start, end = (cell_text(label) for label in contest.losses.index[[0, -1]])
    method = f"Forecasts from {'' if analysis.series.has_dates else 'row '}{start} to {end}."
    if run.by_model:
        settings = runs.run_settings(analysis)
        past = (
            f"all earlier {observation}s"
            if settings["growing"]
            else f"the {settings['window']:,} {observation}s before"
        )
        method += f" Each model is fitted to {past}, and refitted every {settings['refit_every']:,}."
    sentence = _verdict_sentence(TITLES[best], first, len(contest.evaluations) - 1)
    return Finding(sentence, metrics, [*warnings, *time.timeline_warnings(analysis)], method)


def main_charts(analysis: Analysis, contest: Contest) -> list[Chart]:
    level = percent(contest.level)
    band = expected_band(contest.losses.index, contest.level)
    return [
        Chart(
            f"Losses and {level} VaR",
            charts.forecast_chart(contest, marked_model(analysis, contest), analysis.units),
            "Drag to zoom; double-click to go back.",
        ),
        Chart(
            f"Cumulative breaches at {level}",
            charts.cumulative_chart(contest, band),
            "A sound model climbs steadily, inside the band.",
        ),
    ]


def _own_warnings(analysis: Analysis) -> list[str]:
    own, losses = runs.own_var(analysis), time.timeline(analysis)
    if own is None or own_forecasts.is_plausible(losses, own.var, own.level):
        return []
    return [
        f"The column's typical value is {analysis.units.amount(own.var.median())}, far from the losses' own "
        f"{percent(own.level)} quantile of {analysis.units.amount(losses.quantile(own.level))}. Check its "
        "sign and units."
    ]


def own_finding(analysis: Analysis, own: OwnVar) -> Finding:
    """On every observation that the column covers, and with one row spelt out to show how it was read."""
    found, losses, units = runs.own_evaluation(analysis, own), time.timeline(analysis), analysis.units
    row = int(np.flatnonzero(own.var.notna())[-1])
    written, target = (cell_text(losses.index[at]) for at in (row - own.lag, row))
    value = own.var.iloc[row] / (own.sign * own.factor)
    method = (
        f"Tested on all {found.n_forecasts:,} rows that it covers. For example, "
        f"{value:.6g} in row {written} is read as a VaR "
        f"of {units.amount(own.var.iloc[row])} for row {target}, whose loss was "
        f"{units.amount(losses.iloc[row])}."
    )
    warnings = [*_own_warnings(analysis), *found.warnings]
    return Finding(_verdict_sentence(TITLES[OWN], found, 0), warnings=warnings, method=method)


def regression_section(analysis: Analysis, contest: Contest) -> Section:
    model, titles = marked_model(analysis, contest), time.covariate_titles(analysis)
    key = analysis.chosen(runs.BacktestChoices).covariate
    key = key if key in titles else next(iter(titles))
    covariate = time.covariate_table(analysis, [key]).to_numpy()[contest.rows, 0]
    found = analysis.cached(breach_regression.regress_breaches, contest.breaches(model), covariate)
    span, subject = (
        f"{breach_regression.WINDOW} {analysis.units.observation}s",
        f"Breaches of {TITLES[model]}",
    )
    p = f"p-value {p_value(found.p_value)}"
    sentence = (
        f"{subject} follow “{titles[key]}”: one standard deviation more multiplies them by "
        f"{number(found.factor_per_sd, 3)} ({p})."
        if found.p_value < 0.05
        else f"{subject} show no clear link to “{titles[key]}” ({p}), as for a sound model."
    )
    method = (
        f"Poisson regression of the breaches in each {span} on the covariate as known at their start. The "
        f"windows overlap, so the errors are HAC (Newey-West, {found.lags} lags); a naive one would be "
        f"{number(found.naive_slope_se, 2)} for the slope."
    )
    expected = breach_regression.WINDOW * (1 - contest.level)
    figure = charts.regression_chart(
        found.by_covariate(), expected, titles[key], f"Breaches in the next {span}"
    )
    caption = "Means of ten equal groups. A sound model stays near the dashed line."
    rows = [
        ("Intercept", found.intercept, found.intercept_se, ""),
        (titles[key], found.slope, found.slope_se, p_value(found.p_value)),
    ]
    frame = pd.DataFrame(rows, columns=["Term", "Estimate", "HAC error", "p-value"])
    return Section(
        Finding(sentence, method=method),
        [Chart("Breaches against the covariate", figure, caption)],
        [Table("Poisson regression of breach counts", frame, sentence)],
    )


def _script(analysis: Analysis, contest: Contest) -> list[str]:
    settings = "".join(f", {name}={value!r}" for name, value in runs.run_settings(analysis).items())
    lines = [
        time.timeline_script(analysis) + ".reset_index(drop=True)",
        f"level, var, es = {contest.level!r}, pd.DataFrame(index=losses.index), {{}}",
        f"for model in {list(runs.backtests(analysis).by_model)!r}:",
        f"    test = ts.backtest_var(losses, model{settings})",
        "    var[model], es[model] = test.var[level], test.es[level]",
    ]
    if OWN in contest.evaluations and (own := runs.own_var(analysis)):
        for table, column in (("var", own.column), ("es", own.es_column)):
            if column:
                down = runs.rows_down(analysis, column, own.lag)
                values = f"{time.column_script(analysis, column)}.reset_index(drop=True).shift({down})"
                lines.append(f"{table}[{OWN!r}] = {own.sign * own.factor!r} * {values}")
    return [
        *lines,
        "var = var.dropna()",
        "for model in var:",
        "    found = ts.evaluate_var(losses[var.index], var[model], level, es=es.get(model))",
        '    print(model, "breaches", found.n_breaches, found.verdict, "Kupiec p", found.kupiec.p_value)',
    ]


def _section(analysis: Analysis) -> Section | None:
    contest = runs.contest(analysis, runs.shown_level(analysis))
    if contest is None:
        return None
    drawn = main_charts(analysis, contest)
    listed = [tables.verdict_table(analysis), tables.ranking_table(analysis, contest)]
    listed += [
        tables.tests_table(found, f"Tests of {TITLES[name]}") for name, found in contest.evaluations.items()
    ]
    with suppress(InputError):  # too few breaches
        regression = regression_section(analysis, contest)
        drawn, listed = [*drawn, *regression.charts], [*listed, *regression.tables]
    return Section(backtest_finding(analysis, contest), drawn, listed, _script(analysis, contest))


BACKTEST = Topic("backtest", "Backtest", _section, [runs.BacktestChoices, runs.OwnVarChoices], [runs.RUN])
