"""A simulation study's answer: which method errs least, and how far an estimate can be off."""

import math
from dataclasses import replace

import pandas as pd

from tailscope.cautions import without
from tailscope.studies.planning import STUDIES
from tailscope.studies.results import StudyResult
from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.model.findings import Chart, Finding, Metric, Section, Table, as_arguments
from tailscope_dashboard.model.numerals import capitalised, count, listed, number, percent
from tailscope_dashboard.topics.lab.charts import estimates_chart, method_chart, with_margins
from tailscope_dashboard.topics.lab.choices import STUDY_RUN, distribution_title, study_arguments
from tailscope_dashboard.topics.lab.details import DETAILS
from tailscope_dashboard.topics.lab.figures import (
    ShownFigure,
    by_size,
    labelled,
    method_titles,
    shown_figure,
    size_title,
)

_RMSE_HELP = "Root mean squared error: the typical distance of an estimate from the truth."
_COVERAGE_HELP = "How often the 95% interval holds the truth."
_INTERVALS = {
    "estimators": "Intervals: profile likelihood for MLE, highest posterior density for Bayes, and bootstrap "
    "standard errors for the rest.",
    "hill": "Intervals: 1.96 standard errors either side.",
    "selectors": "Each rule's threshold gets a GPD by maximum likelihood, with profile intervals. "
    "Averaged is the default estimate, with its own intervals.",
    "pooling": "Errors are over all groups. Intervals: profile likelihood, or highest posterior density.",
    "regression": "Fitted above the 90% quantile. Intervals: highest density, or 1.96 standard errors.",
    "like_mine": "The samples are independent and exactly GPD above your threshold, so real data can be "
    "further off. Averaged is not told that threshold, and the other methods are; of those, only the MLE has "
    "intervals here.",
}


def study_finding(shown: ShownFigure, planned: int = 0) -> Finding:
    """`planned` is the number of repeats asked for, of which the result may hold only the first."""
    plan, warnings = shown.result.plan, shown.result.warnings
    sentence, metrics = _how_far_off(shown) if plan.fit else _ranking(shown)
    repeats = f"{count(plan.repeats)} repeats"
    if plan.repeats < planned:
        repeats = f"the first {count(plan.repeats)} of {count(planned)} repeats"
        sentence = f"From {repeats}: {sentence[0].lower()}{sentence[1:]}"
        warnings = without(warnings, "few_repeats")
    method = f"{distribution_title(plan)}; {repeats}; seed {plan.seed}. {_INTERVALS[plan.study]}"
    return Finding(sentence, metrics, warnings, method)


def _ranking(shown: ShownFigure) -> tuple[str, list[Metric]]:
    """At the largest size."""
    titles = method_titles(shown.result)
    size = int(shown.rows["size"].max())
    rows = shown.rows[shown.rows["size"] == size].set_index("method")
    counted = "excesses a group" if shown.result.plan.study == "pooling" else "observations"
    metrics = [
        Metric(f"{titles[method]}: RMSE", number(row["rmse"], 3), _margin_and_coverage(row), _RMSE_HELP)
        for method, row in rows.iterrows()
    ]
    sentence = f"With n = {count(size)} {counted}, {_verdict(shown, size, rows['rmse'])}."
    if narrow := [titles[method] for method in shown.result.overconfident(shown.quantity, size)]:
        sentence += f" The intervals miss too often for {listed(narrow)}."
    return sentence, metrics


def _verdict(shown: ShownFigure, size: int, rmse: pd.Series) -> str:
    """A fit at the true threshold is a yardstick, so it cannot win."""
    rivals = rmse.drop("true", errors="ignore") if len(rmse) > 1 else rmse
    titles = method_titles(shown.result)
    best = rivals.idxmin()
    if len(rivals) == 1:
        return f"{titles[best]} typically misses the {shown.name} by {number(rivals[best], 3)}"
    worse = shown.result.worse_than(shown.quantity, best, size)
    names = [titles[name] for name in rivals.sort_values().index if name not in worse]
    if len(names) == len(rivals):
        return f"these repeats cannot tell {listed(names)} apart on the {shown.name}"
    worst = rivals[rivals.index.isin(worse)].idxmax()
    winners = f"{listed(names)} (too close to call)" if len(names) > 1 else names[0]
    return (
        f"the error in the {shown.name} is smallest for {winners}; for {titles[worst]} it is "
        f"{number(rivals[worst] / rivals[best])} times as large"
    )


def _margin_and_coverage(row: pd.Series) -> str:
    coverage = f", covers {percent(round(row['coverage'], 2))}" if math.isfinite(row["coverage"]) else ""
    return f"± {number(row['rmse_se'], 2)}{coverage}"


def _own_row(shown: ShownFigure) -> pd.Series:
    """The result for the user's own estimator and sample size, or the nearest on offer."""
    fit, rows = shown.result.plan.fit, shown.rows
    assert fit is not None
    distance = (rows["size"] - fit.n_observations).abs()
    nearest = rows[distance == distance.min()]
    wishes = shown.own_method, fit.method, *nearest["method"]
    method = next(method for method in wishes if method in set(nearest["method"]))
    return nearest[nearest["method"] == method].iloc[0]


def _how_far_off(shown: ShownFigure) -> tuple[str, list[Metric]]:
    row = _own_row(shown)
    titles = method_titles(shown.result)
    units, plain = shown.units, shown.plain_units
    low, high = row["truth"] + row["error_low"], row["truth"] + row["error_high"]
    sentence = (
        f"If your fit's {shown.name} of {plain.amount(row['truth'])} were the truth, 95% of samples of "
        f"{count(row['size'])} would estimate it at {plain.span(low, high)}."
    )
    spread = (
        f"± {units.figure(row['rmse_se'], 2)}"
        if math.isfinite(row["rmse"])
        else "some estimates are infinite"
    )
    metrics = [
        Metric(f"True {shown.name}", plain.figure(row["truth"]), "the fit at your threshold"),
        Metric("Median estimate", plain.figure(row["truth"] + row["error_median"]), titles[row["method"]]),
        Metric("RMSE", units.figure(row["rmse"]), spread, _RMSE_HELP),
    ]
    with_intervals = shown.rows[shown.rows["size"] == row["size"]].dropna(subset="coverage")
    for method, coverage, error in with_intervals[["method", "coverage", "coverage_se"]].to_numpy():
        margin = f"± {number(100 * error, 2)} points"
        metrics.append(Metric(f"{titles[method]}: coverage", percent(coverage, 3), margin, _COVERAGE_HELP))
    return sentence, metrics


def study_charts(shown: ShownFigure) -> list[Chart]:
    rows = by_size(shown.rows)
    units = shown.units
    titles = method_titles(shown.result)
    across = size_title(shown.result.plan.study)
    bars = "Bars reach two Monte Carlo errors."
    spread = units.factor * rows[["error_median", "error_low", "error_high"]].set_axis(
        ["value", "low", "high"], axis=1
    )
    rmse = method_chart(with_margins(rows, "rmse", units.factor), titles, across, units.label("RMSE"))
    bias = method_chart(with_margins(rows, "bias", units.factor), titles, across, units.label("Bias"), 0)
    coverage = with_margins(rows, "coverage", 100).assign(high=lambda table: table["high"].clip(upper=100))
    errors = method_chart(rows.assign(**spread), titles, across, units.label("Estimate less truth"), 0)
    charts = [
        Chart(f"RMSE of the {shown.name}", rmse.update_yaxes(rangemode="tozero"), f"Lower is better. {bars}"),
        Chart("Bias", bias, f"The mean of the estimate less the truth. {bars}"),
        Chart("Range of errors", errors, "The median and the central 95% of the errors."),
    ]
    if coverage["value"].count() > 1:
        figure = method_chart(coverage, titles, across, "Coverage (%)", 95)
        figure.update_yaxes(range=[min(coverage["low"].min(), 90) - 2, 101])
        charts.insert(1, Chart("Coverage", figure, f"{_COVERAGE_HELP} {bars}"))
    charts = [replace(chart, compact=True) for chart in charts if chart.figure.data]
    return [_own_estimates(shown), *charts] if shown.result.plan.fit else charts


def _own_estimates(shown: ShownFigure) -> Chart:
    row = _own_row(shown)
    units = shown.plain_units
    estimates = shown.result.estimates
    keys = ["quantity", "size", "method"]
    values = estimates.loc[(estimates[keys] == row[keys]).all(axis=1), "value"].dropna()
    truth, low, high = (
        units.shown(row["truth"] + error) for error in (0, row["error_low"], row["error_high"])
    )
    figure = estimates_chart(units.shown(values), truth, low, high, units.label(capitalised(shown.name)))
    caption = f"{method_titles(shown.result)[row['method']]}. Blue holds the central 95% of the samples."
    return Chart(f"Estimates of the {shown.name}", figure, caption)


def study_table(shown: ShownFigure) -> Table:
    rows, units = shown.rows, shown.units
    columns = {
        **labelled(shown.result, rows),
        "Repeats": rows["repeats"],
        units.label("Bias"): units.factor * rows["bias"],
        "± bias": units.factor * rows["bias_se"],
        units.label("RMSE"): units.factor * rows["rmse"],
        "± RMSE": units.factor * rows["rmse_se"],
        "Coverage (%)": 100 * rows["coverage"],
        "± coverage": 100 * rows["coverage_se"],
    }
    if shown.result.plan.study not in ("pooling", "regression"):  # those pool several true values
        columns[units.label("True value")] = units.factor * rows["truth"]
    caption = "± is one Monte Carlo standard error. Four times the repeats would halve it."
    return Table(f"Results for the {shown.name}", pd.DataFrame(columns), caption)


def _script(analysis: Analysis, result: StudyResult) -> list[str]:
    keywords = as_arguments({**study_arguments(analysis), "methods": result.plan.methods}, "fit")
    lines = []
    if fit := result.plan.fit:
        keywords += ", fit=mine"
        lines.append(
            f"mine = ts.fit_gpd(claims, threshold, {fit.method!r}, run_length={fit.run_length!r}, "
            f"observations_per_year={fit.observations_per_year!r}, censored=censored)"
        )
    return [
        *lines,
        f"study = ts.run_study({result.plan.study!r}, {keywords})",
        "print(study.summary.to_string(float_format=str))",
    ]


def full_section(analysis: Analysis) -> Section | None:
    result = STUDY_RUN.result(analysis)
    if result is None:
        return None
    shown = shown_figure(analysis, result)
    study = result.plan.study
    charts, tables = DETAILS[study].make(result) if study in DETAILS else ([], [])
    finding = study_finding(shown)
    return Section(
        replace(finding, method=f"Simulation study, {STUDIES[study].title}. {finding.method}"),
        [*study_charts(shown), *charts],
        [study_table(shown), *tables],
        _script(analysis, result),
    )
