"""The fitted tail: its risk figures, its checks, and other estimates beside it."""

import math
from contextlib import suppress
from dataclasses import replace

import pandas as pd

from tailscope.errors import InputError
from tailscope.tails import goodness
from tailscope.tails.comparison import compare_estimators
from tailscope.tails.intervals import METHOD_NAMES, Estimate
from tailscope_dashboard.analysis import fit as fits
from tailscope_dashboard.analysis.numerals import capitalised, decimals, number, p_value, percent
from tailscope_dashboard.analysis.record import Analysis
from tailscope_dashboard.analysis.tail import tail_of
from tailscope_dashboard.analysis.truth import true_tail
from tailscope_dashboard.analysis.units import Units
from tailscope_dashboard.charts import fit as charts
from tailscope_dashboard.findings.parts import Chart, Finding, Section, Table, Topic
from tailscope_dashboard.findings.risk import one_in, risk_finding
from tailscope_dashboard.findings.threshold import threshold_warnings

_LEVELS = (0.9, 0.95, 0.99, 0.995, 0.999, 0.9999)
_YEARS = (2, 10, 50, 100, 200, 1000)


def fit_finding(analysis: Analysis) -> Finding:
    tail, choices, intervals = (
        tail_of(analysis),
        analysis.chosen(fits.FitChoices),
        fits.user_intervals(analysis),
    )
    seed = f", seed {choices.seed}" if "bootstrap" in intervals.method else ""
    found = risk_finding(tail, intervals, f"Generalised Pareto fit: {fits.METHODS[choices.method]}{seed}.")
    warnings = [*found.warnings, *threshold_warnings(tail), *fits.rejection(analysis, intervals.fit)]
    return replace(found, warnings=warnings, method=found.method + _truth_in_words(analysis))


def _truth_in_words(analysis: Analysis) -> str:
    truth, level, units = true_tail(analysis), tail_of(analysis).level, analysis.units
    if truth is None:
        return ""
    words = f" These data are simulated. The true shape is {decimals(truth.shape)}"
    if math.isfinite(var := truth.value_at_risk(level)):
        words += f", VaR {units.amount(var)} and ES {units.amount(truth.expected_shortfall(level))}"
    return f"{words}."


def goodness_finding(analysis: Analysis) -> Finding:
    test = fits.goodness_of(analysis, fits.user_fit(analysis))
    verdict = "rejects the fit" if test.p_value < 0.05 else "finds nothing against the fit"
    return Finding(
        f"The Anderson-Darling test {verdict} "
        f"(statistic {decimals(test.statistic)}, p-value {p_value(test.p_value)}).",
        method=f"The p-value comes from {test.repeats} samples simulated from the fit and refitted. "
        "Heavily rounded data can fail the test even where the tail is well described.",
    )


def main_chart(analysis: Analysis) -> Chart:
    """Return levels where the length of a year is known, and the tail plot otherwise."""
    intervals = fits.user_intervals(analysis)
    if intervals.fit.observations_per_year is None:
        return _tail_chart(analysis)
    curve = analysis.cached(
        goodness.return_level_curve, intervals, max(200.0, 2 * tail_of(analysis).choices.years)
    )
    observed = analysis.cached(goodness.fitted_against_observed, intervals.fit)
    caption = "The loss that is exceeded once in so many years, on average."
    figure = charts.return_level_chart(curve, observed, analysis.units)
    if truth := true_tail(analysis):
        chances = 1 / (curve["years"] * intervals.fit.observations_per_year)
        charts.with_truth(figure, curve["years"], analysis.units.factor * truth.loss_exceeded(chances))
    return Chart("Return levels", figure, caption)


def _tail_chart(analysis: Analysis) -> Chart:
    fit, units = fits.user_fit(analysis), analysis.units
    table = analysis.cached(goodness.fitted_against_observed, fit)
    figure, chances = charts.tail_chart(table, fit.rate, units), fit.rate * table["observed_survival"]
    if truth := true_tail(analysis):
        charts.with_truth(figure, units.factor * truth.loss_exceeded(chances), chances)
    return Chart("Tail plot", figure, "The chance of a larger loss, on log scales.")


def check_charts(analysis: Analysis) -> list[Chart]:
    fit, units = fits.user_fit(analysis), analysis.units
    table = analysis.cached(goodness.fitted_against_observed, fit)
    density = charts.density_chart(goodness.fitted_density(fit), units)
    quantiles = charts.qq_chart(table, units)
    if truth := true_tail(analysis):
        true = truth.loss_exceeded(fit.rate * table["observed_survival"])
        charts.with_truth(quantiles, units.factor * table["fitted"], units.factor * true)
    drawn = [
        Chart("Q-Q plot", quantiles, "Points above the band are worse than the fit expects."),
        Chart("P-P plot", charts.pp_chart(table), "Shows the fit just above the threshold best."),
        Chart("Density", density, "The exceedances, without the largest 3%."),
    ]
    return drawn if fit.observations_per_year is None else [*drawn, _tail_chart(analysis)]


def _columns(name: str, estimate: Estimate, units: Units) -> dict[str, float]:
    titles = units.label(name), f"{name}, low", f"{name}, high"
    return {title: units.factor * x for title, x in zip(titles, vars(estimate).values(), strict=True)}


def risk_tables(analysis: Analysis) -> list[Table]:
    tail, intervals, units = tail_of(analysis), fits.user_intervals(analysis), analysis.units
    by_level = [
        {
            "Level": percent(level),
            **_columns("VaR", intervals.value_at_risk(level), units),
            **_columns("ES", intervals.expected_shortfall(level), units),
        }
        for level in sorted({*_LEVELS, tail.level})
        if intervals.fit.covers(level)
    ]
    by_period = []
    for years in sorted({*_YEARS, tail.choices.years}):
        with suppress(InputError):  # no dates, or a period too short to reach the threshold
            by_period.append(
                {"Years": f"{years:,g}", **_columns("Level", intervals.return_level(years), units)}
            )
    named = {"Value at risk and expected shortfall": by_level, "Return levels": by_period}
    return [
        Table(title, pd.DataFrame(rows), f"{intervals.description}.") for title, rows in named.items() if rows
    ]


def interval_table(analysis: Analysis) -> Table:
    """The same figures under each method of making intervals."""
    tail, rows = tail_of(analysis), []
    for method in fits.interval_methods(analysis):
        if intervals := fits.intervals_by(analysis, method):
            ranges = {metric.label: metric.detail for metric in risk_finding(tail, intervals, "").metrics[1:]}
            rows.append({"Method": capitalised(METHOD_NAMES[method]), **ranges})
    return Table("95% intervals by method", pd.DataFrame(rows))


def rarity_finding(analysis: Analysis) -> Finding:
    intervals, loss, units = fits.user_intervals(analysis), fits.asked_loss(analysis), analysis.units
    chance, subject = intervals.exceedance_probability(loss), f"{units.amount(loss)} is exceeded"
    if chance.value == 0:
        warning = "The ceiling is itself an estimate. Do not read this as impossible."
        return Finding(f"{units.amount(loss)} is at or beyond the fitted tail's ceiling.", warnings=[warning])
    spread = (
        f"{one_in(chance.high)} to {one_in(chance.low)}" if chance.low else f"{one_in(chance.high)} or more"
    )
    sentence = f"{subject} for 1 {units.observation} in {one_in(chance.value)} ({spread})"
    if intervals.fit.observations_per_year:
        period = intervals.return_period(loss)
        upper = f"to {number(period.high, 2)}" if math.isfinite(period.high) else "or more"
        sentence += f", or once in {number(period.value, 2)} years ({number(period.low, 2)} {upper})"
    return Finding(f"{sentence}.")


def estimator_table(analysis: Analysis) -> Table:
    tail, units = tail_of(analysis), analysis.units
    found = analysis.cached(compare_estimators, tail.values, tail.threshold, tail.level, tail.run_length)
    columns = {
        "Method": found.index.str.upper().str.replace("MOM", "MoM"),
        "Shape": found["shape"],
        "Shape error": found["shape_se"],
        units.label("Scale"): units.factor * found["scale"],
        "Scale error": units.factor * found["scale_se"],
        f"{percent(tail.level)} VaR": units.factor * found["var"],
        f"{percent(tail.level)} ES": units.factor * found["es"],
        "Efficiency": found["efficiency"],
        "Holds here?": found["warnings"].map(lambda texts: " ".join(texts) or "Yes"),
    }
    caption = (
        "Errors are standard errors. Efficiency is the MLE's variance of the shape over the method's own: "
        "asymptotic for MoM (shapes below 0.25) and PWM (below 0.5), by bootstrap for EPM."
    )
    return Table("Four estimators", pd.DataFrame(columns), caption)


def _script(analysis: Analysis) -> list[str]:
    tail, intervals = tail_of(analysis), fits.user_intervals(analysis)
    fit, seed = intervals.fit, analysis.chosen(fits.FitChoices).seed
    whole = f", losses=series.losses, repeats={fits.THRESHOLD_REPEATS}" * (
        intervals.method == "threshold_bootstrap"
    )
    lines = [
        f"fit = ts.fit_gpd(series.losses, threshold, {fit.method!r}, run_length={fit.run_length!r}, "
        f"observations_per_year={fit.observations_per_year!r})",
        f"intervals = ts.risk_intervals(fit, {intervals.method!r}, seed={seed!r}{whole})",
        'print("Exceedances", fit.marginal.n_exceedances, "shape", fit.shape, "scale", fit.scale)',
    ]
    if fit.covers(tail.level):
        lines.append(f'print("VaR", intervals.value_at_risk({tail.level!r}))')
        lines.append(f'print("ES", intervals.expected_shortfall({tail.level!r}))')
    if fit.observations_per_year and tail.choices.years * fit.events_per_year() >= 1:
        lines.append(f'print("Return level", intervals.return_level({tail.choices.years!r}))')
    return lines


def _section(analysis: Analysis) -> Section:
    finding, test = fit_finding(analysis), goodness_finding(analysis)
    return Section(
        replace(finding, method=f"{finding.method} {test.sentence}"),
        [main_chart(analysis), *(replace(chart, compact=True) for chart in check_charts(analysis))],
        [*risk_tables(analysis), interval_table(analysis), estimator_table(analysis)],
        _script(analysis),
    )


FIT = Topic("fit", "Tail estimate", _section, [fits.FitChoices], [fits.THRESHOLD_BOOTSTRAP], always=True)
