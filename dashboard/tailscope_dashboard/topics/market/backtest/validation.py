"""A model's record as a validator reads it: over time, beside its rivals, and against what was known."""

import pandas as pd

from tailscope.backtest import breach_regression, validation
from tailscope.backtest.comparison import CONFIDENCE, confidence_set
from tailscope.errors import InputError
from tailscope_dashboard.charts.series import time_title
from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.model.findings import Chart, Finding, Section, Table
from tailscope_dashboard.model.numerals import listed, number, p_value, percent
from tailscope_dashboard.model.position import position_of
from tailscope_dashboard.topics.market import specification as spec
from tailscope_dashboard.topics.market import timeline as time
from tailscope_dashboard.topics.market.backtest import charts
from tailscope_dashboard.topics.market.backtest import choices as runs
from tailscope_dashboard.topics.market.backtest.choices import TITLES, Contest


def traffic_light_chart(analysis: Analysis, contest: Contest, model: str) -> Chart | None:
    """None with too few forecasts for a light."""
    counts = validation.trailing_counts(contest.breaches(model).to_numpy())
    if counts.size == 0:
        return None
    yellow, red = validation.zone_limits(contest.level)
    days = f"{validation.BASEL_DAYS} {analysis.units.observation}s"
    history = pd.Series(counts, contest.losses.index[-counts.size :])
    figure = analysis.cached(charts.traffic_light_chart, history, yellow, red, f"Breaches in the last {days}")
    evaluation = contest.evaluations[model]
    caption = (
        f"Yellow from {yellow} breaches in {days}, and red from {red}. It is {evaluation.traffic_light} at "
        f"the end, with {evaluation.recent_breaches}."
    )
    return Chart(f"Traffic light of {TITLES[model]} at {percent(contest.level)}", figure, caption)


def _log_note(analysis: Analysis) -> str:
    return " Multiples compare log losses, as the tests do." if analysis.units.logarithmic else ""


def worst_breach_table(analysis: Analysis, contest: Contest, model: str) -> Table:
    worst = validation.worst_breaches(contest.losses, contest.var[model].to_numpy())
    units = analysis.units.of_value
    columns = {
        time_title(worst): worst.index,
        units.label(): units.shown(worst["loss"].to_numpy()),
        units.label("VaR"): units.shown(worst["var"].to_numpy()),
        "Times VaR": worst["multiple"].to_numpy(),
    }
    if position := position_of(analysis):
        shares = units.shown(worst["loss"].to_numpy()) / units.factor
        columns[f"On today's position ({position.currency or 'money'})"] = position.size * shares
    caption = f"The losses that passed their VaR furthest.{_log_note(analysis)}"
    return Table(f"Worst breaches of {TITLES[model]}", pd.DataFrame(columns), caption)


def year_table(analysis: Analysis, contest: Contest, model: str) -> Table:
    years = validation.by_year(contest.losses, contest.var[model].to_numpy(), contest.level)[::-1]
    columns = {
        "Year" if analysis.series.has_dates else f"Run of {validation.BASEL_DAYS}": years.index.map(str),
        "Forecasts": years["forecasts"],
        "Breaches": years["breaches"],
        "Expected": years["expected"],
        "Zone": years["zone"].str.capitalize(),
        "Worst, times VaR": years["worst"],
    }
    caption = "Each zone is for that row's own number of forecasts."
    return Table(f"{TITLES[model]} by year", pd.DataFrame(columns), caption)


def possibly_best(analysis: Analysis, contest: Contest) -> pd.DataFrame | None:
    """The model confidence set, if there are models to compare and forecasts enough."""
    if contest.var.shape[1] < 2:
        return None
    try:
        return analysis.cached(confidence_set, contest.losses, contest.var, contest.level)
    except InputError:
        return None


def ranking_sentence(confidence: pd.DataFrame) -> str:
    included = [
        TITLES[name] for name in confidence.sort_values("p_value", ascending=False).query("included").index
    ]
    others = [TITLES[name] for name in confidence.index[~confidence["included"]]]
    sure = f"with {percent(CONFIDENCE)} confidence"
    if not others:
        return f"The ranking may be chance: no model can be ruled out as the best, {sure}."
    if len(included) == 1:
        return f"{included[0]} is significantly better than every other model, {sure}."
    verb = "is" if len(others) == 1 else "are"
    return f"{listed(included)} cannot be told apart; {listed(others)} {verb} significantly worse, {sure}."


def regression_section(analysis: Analysis, contest: Contest) -> Section:
    model = runs.shown_model(analysis, contest)
    titles = time.covariate_titles(analysis)
    key = analysis.chosen(spec.BacktestChoices).covariate
    key = key if key in titles else next(iter(titles))
    covariate = time.covariate_table(analysis, [key]).to_numpy()[contest.rows, 0]
    regression = analysis.cached(breach_regression.regress_breaches, contest.breaches(model), covariate)
    span = f"{breach_regression.WINDOW} {analysis.units.observation}s"
    subject = f"Breaches of {TITLES[model]}"
    p = f"p-value {p_value(regression.p_value)}"
    sentence = (
        f"{subject} follow “{titles[key]}”: one standard deviation more multiplies them by "
        f"{number(regression.factor_per_sd, 3)} ({p})."
        if regression.is_clear
        else f"{subject} show no clear link to “{titles[key]}” ({p}), as for a sound model."
    )
    method = (
        f"Poisson regression of the breaches in each {span} on the covariate as known at their start. The "
        f"windows overlap, so the errors are HAC (Newey-West, {regression.lags} lags); a naive one would be "
        f"{number(regression.naive_slope_se, 2)} for the slope."
    )
    expected = breach_regression.WINDOW * (1 - contest.level)
    figure = charts.regression_chart(
        regression.by_covariate(), expected, titles[key], f"Breaches in the next {span}"
    )
    caption = "Means of ten equal groups. A sound model stays near the dashed line."
    rows = [
        ("Intercept", regression.intercept, regression.intercept_se, ""),
        (titles[key], regression.slope, regression.slope_se, p_value(regression.p_value)),
    ]
    frame = pd.DataFrame(rows, columns=["Term", "Estimate", "HAC error", "p-value"])
    return Section(
        Finding(sentence, method=method),
        [Chart("Breaches against the covariate", figure, caption)],
        [Table("Poisson regression of breach counts", frame, sentence)],
    )
