"""Do the breaches follow something that was known beforehand?"""

import pandas as pd

from tailscope.backtest import breach_regression
from tailscope_dashboard.analysis import backtest as runs
from tailscope_dashboard.analysis import specification as spec
from tailscope_dashboard.analysis import timeline as time
from tailscope_dashboard.analysis.backtest import TITLES, Contest
from tailscope_dashboard.analysis.numerals import number, p_value
from tailscope_dashboard.analysis.record import Analysis
from tailscope_dashboard.charts import backtest as charts
from tailscope_dashboard.findings.parts import Chart, Finding, Section, Table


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
