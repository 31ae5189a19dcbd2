"""Which covariates make the tail heavier, and the tail under the user's conditions."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from tailscope.bayes import regression_curves as curves
from tailscope.bayes.design import Covariate, design_row
from tailscope.bayes.regression import TailRegression
from tailscope.bayes.tail_draws import estimate
from tailscope.cautions import Caution
from tailscope.record import uses
from tailscope.tails.censoring import ignored_by
from tailscope_dashboard.charts.estimates import MOST_ROWS, estimate_rows
from tailscope_dashboard.charts.style import DATA, rule
from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.model.findings import Chart, Finding, Metric, Section, Table
from tailscope_dashboard.model.numerals import (
    Numeral,
    count,
    digits_to_tell_apart,
    listed,
    number,
    p_value,
    percent,
)
from tailscope_dashboard.model.truth import true_values
from tailscope_dashboard.topics.claims.choices import claims_of
from tailscope_dashboard.topics.drivers import charts
from tailscope_dashboard.topics.drivers import choices as drivers
from tailscope_dashboard.topics.sampling import findings as sampler
from tailscope_dashboard.topics.tail.fit.posterior import INTERVALS, infinite_mean_metric
from tailscope_dashboard.topics.tail.risk_words import SHAPE_HELP, beyond, plain_metric

_INDEX_HELP = (
    "α, which is one over the shape. The lower it is, the heavier the tail; at 1 or less there is no mean."
)
_MOST_NAMED = 3
_ROWS_FOR_THE_BOARD = 9


def _effects(analysis: Analysis, regression: TailRegression) -> pd.DataFrame:
    """The coefficients, the surest first, each with the words for a usual change in its term."""
    changes = []
    for covariate in regression.covariates:
        name, levels = covariate.name, covariate.levels
        changes += [f"{name} {level} (against {levels[0]})" for level in levels[1:]] if levels else [""]
    table = analysis.cached(TailRegression.table, regression).assign(change=changes)
    table["sureness"] = np.maximum(table["probability_heavier"], 1 - table["probability_heavier"])
    table["size"] = (table["coefficient"] * table["step"]).abs()
    return table.sort_values(["clear", "sureness", "size"], ascending=False, kind="stable")


def _subject(term: str, change: str) -> str:
    return change or ("later dates" if term == drivers.TIME else f"higher {term}")


def _listed(effects: pd.DataFrame) -> str:
    names = [_subject(term, change) for term, change in effects["change"].head(_MOST_NAMED).items()]
    if len(effects) > _MOST_NAMED:
        names.append(f"{len(effects) - _MOST_NAMED} more")
    return listed(names)


def drivers_finding(analysis: Analysis, regression: TailRegression) -> Finding:
    return sampler.with_checks(drivers_answer(analysis, regression), regression)


def _sentence(effects: pd.DataFrame) -> str:
    clear = effects[effects["clear"]]
    if clear.empty:
        nearest = effects.iloc[0]
        word = "heavier" if nearest["probability_heavier"] > 0.5 else "lighter"
        return (
            f"No covariate clearly changes the tail. The nearest is {_listed(effects.head(1))}, with a "
            f"chance of {percent(nearest['sureness'], 2)} that it goes with a {word} one."
        )
    sides = {"heavier": clear[clear["coefficient"] < 0], "lighter": clear[clear["coefficient"] > 0]}
    clauses = [f"{word} with {_listed(side)}" for word, side in sides.items() if len(side)]
    return f"The tail is {'; it is '.join(clauses)}."


def _warnings(analysis: Analysis, regression: TailRegression) -> list[Caution]:
    warnings = sampler.clustering_warnings(analysis, regression.clustering)
    warnings += uses.regression_warnings(analysis.series.record)
    if (censored := claims_of(analysis).censored) is not None:
        warnings += ignored_by("The regression", censored[drivers.exceeding_rows(analysis)])
    return warnings


def drivers_answer(analysis: Analysis, regression: TailRegression) -> Finding:
    """Without the checks on the draws and the residuals, which take longer."""
    effects = _effects(analysis, regression)
    above = f"above {analysis.units.amount(regression.threshold)}"
    clear = int(effects["clear"].sum())
    index_help = f"{_INDEX_HELP} Here each covariate has its median or commonest value."
    metrics = [
        Metric("Exceedances", count(regression.n_exceedances), above, technical=True),
        Metric("Clear effects", Numeral(f"{clear} of {len(effects)}", clear), "95% interval excludes zero"),
        replace(
            plain_metric("Typical tail index", estimate(regression.tail_index()), index_help), technical=True
        ),
        *sampler.clustering_metrics(regression.clustering),
    ]
    method = (
        f"Tail index regression with a {regression.prior} prior. It shows association among the "
        f"exceedances, not cause. {INTERVALS} {sampler.sampling_in_words(regression)}"
    )
    return Finding(_sentence(effects), metrics, _warnings(analysis, regression), method)


def _coefficient_figure(rows: pd.DataFrame, prior: str) -> go.Figure:
    title = "← heavier tail      Change in the log tail index      lighter tail →"
    return estimate_rows(rows, title, f"Bayesian {prior}", "MLE").add_shape(rule(0, colour=DATA, dash="dash"))


def coefficient_chart(analysis: Analysis, regression: TailRegression, most: int = MOST_ROWS) -> Chart:
    everything = _effects(analysis, regression)
    truth = true_values(analysis)
    effects = everything.head(most).rename(columns={"coefficient": "value", "mle": "alone"})
    effects["true"] = [truth.get(f"coefficient:{term}", math.nan) for term in effects.index]
    rows = (
        effects[["value", "low", "high", "alone", "true"]].mul(effects["step"], axis=0).sort_values("value")
    )
    caption = ["For a rise of one standard deviation, or for a category against the commonest."]
    if rows["alone"].count():
        caption.append("The prior shrinks weak effects from the MLE towards zero.")
    else:
        caption.append("There is no MLE: the data alone cannot tell these terms apart.")
    if len(everything) > most:
        caption.append(f"The {most} surest are shown.")
    return Chart(
        "Coefficients", analysis.cached(_coefficient_figure, rows, regression.prior), " ".join(caption)
    )


def effects_table(analysis: Analysis, regression: TailRegression) -> Table:
    effects = _effects(analysis, regression)
    changes = [
        change or f"{term} up by {1 if step == 1 else number(step)}"
        for term, change, step in effects[["change", "step"]].itertuples()
    ]
    sides = np.where(effects["coefficient"] < 0, "Heavier", "Lighter")
    factors = np.exp(-effects[["coefficient", "low", "high"]].mul(effects["step"], axis=0))
    columns = {
        "Change": changes,
        "Tail": np.where(effects["clear"], sides, "No clear effect"),
        "Multiplies the shape by": factors["coefficient"],
        "From": factors["high"],
        "To": factors["low"],
        "Chance that it is heavier (%)": 100 * effects["probability_heavier"].clip(0.001, 0.999),
    }
    caption = (
        "With the other covariates held fixed. The draws cannot show a chance nearer than 0.1% to certainty."
    )
    return Table("Effects in words", pd.DataFrame(columns), caption)


def coefficient_table(analysis: Analysis, regression: TailRegression) -> Table:
    headings = {
        "term": "Term",
        "coefficient": "Coefficient",
        "low": "Low",
        "high": "High",
        "mle": "MLE",
        "mle_se": "MLE error",
    }
    frame = analysis.cached(TailRegression.table, regression).reset_index()[list(headings)]
    caption = "The change in the log tail index per unit of the covariate. Positive means a lighter tail."
    return Table("Coefficients per unit", frame.rename(columns=headings), caption)


def conditions_finding(analysis: Analysis, regression: TailRegression) -> Finding:
    asked = drivers.conditions(analysis, regression)
    units = analysis.units
    tail = regression.tail(asked)
    large = beyond(tail.value_at_risk(0.9), units.of_value)
    sentence = f"{large} is expected for 1 exceedance in 10 under these conditions."
    metrics = [
        plain_metric("Tail index", estimate(regression.tail_index(asked)), _INDEX_HELP),
        plain_metric("Shape", tail.shape(), SHAPE_HELP),
        infinite_mean_metric(tail.probability_infinite_mean),
    ]
    method = (
        f"An exceedance lies beyond {units.amount(regression.threshold)}. The model says how far it goes, "
        "not how often that happens under these conditions."
    )
    return Finding(sentence, metrics, method=method)


def plotted_covariate(analysis: Analysis, regression: TailRegression) -> Covariate:
    """The user's, or else that of the surest effect."""
    chosen = analysis.chosen(drivers.DriverChoices).along
    surest = _effects(analysis, regression).index[0]
    return max(regression.covariates, key=lambda each: (each.name == chosen, surest in each.terms))


def _condition(covariate: Covariate, asked: dict[str, Any]) -> str:
    value = asked[covariate.name]
    if not covariate.levels:
        value = (
            round(value)
            if covariate.name == drivers.TIME
            else number(value, digits_to_tell_apart(covariate.low, covariate.high))
        )
    return f"{covariate.name} {value}"


def index_chart(analysis: Analysis, regression: TailRegression) -> Chart:
    along = plotted_covariate(analysis, regression)
    asked = drivers.conditions(analysis, regression)
    truth = true_values(analysis)
    curve = analysis.cached(curves.index_curve, regression, along, asked)
    if "intercept" in truth and {key for key in truth if key != "intercept"} == {
        f"coefficient:{name}" for name in regression.names
    }:
        slopes = [truth[f"coefficient:{name}"] for name in regression.names]
        terms = [design_row(regression.covariates, {**asked, along.name: value}) for value in curve.index]
        curve = curve.assign(true=np.exp(truth["intercept"] + np.array(terms) @ slopes))
    figure = (
        estimate_rows(curve, charts.INDEX_TITLE, "Median")
        if along.levels
        else charts.index_chart(curve, along.name, asked[along.name])
    )
    held = ", ".join(_condition(each, asked) for each in regression.covariates if each is not along)
    return Chart(f"Tail index against {along.name}", figure, f"Held fixed: {held}." if held else "")


def residual_finding(analysis: Analysis, regression: TailRegression) -> Finding:
    verdict = "look normal, so nothing is found against the model for"
    if regression.fits_poorly:
        verdict = "depart from the normal, so the model does not describe"
    method = "Shapiro-Wilk test. It leaves out the uncertainty of the fit, and rounded losses can fail it."
    if regression.run_size > 1:
        method += (
            f" Exceedances come about {regression.run_size} in a row, so it uses residuals that far apart, "
            "which makes it less keen. The plot's band is too narrow for such runs."
        )
    p = p_value(regression.residual_p_value)
    sentence = f"The quantile residuals {verdict} these exceedances (p-value {p})."
    return Finding(sentence, method=method)


def residual_charts(analysis: Analysis, regression: TailRegression) -> list[Chart]:
    quantiles = charts.residual_chart(analysis.cached(curves.residual_quantiles, regression))
    by_index = charts.residuals_by_index_chart(analysis.cached(curves.residuals_by_index, regression))
    return [
        Chart("Quantile residuals", quantiles, "Points should stay near the line.", True),
        Chart("Residuals against the fit", by_index, "A slope or a bend points to a missing effect.", True),
    ]


def brief_section(analysis: Analysis) -> Section | None:
    if (regression := drivers.DRIVERS_RUN.result(analysis)) is None:
        return None
    assumptions = [
        "Drivers go together with larger losses, and need not cause them.",
        "They change how far a large loss goes, not how often one happens.",
        sampler.clustering_assumption(regression.clustering),
    ]
    chart = coefficient_chart(analysis, regression, _ROWS_FOR_THE_BOARD)
    return Section(drivers_finding(analysis, regression), [chart], assumptions=assumptions)


def full_section(analysis: Analysis) -> Section | None:
    regression = drivers.DRIVERS_RUN.result(analysis)
    brief = brief_section(analysis)
    if regression is None or brief is None:
        return None
    finding = brief.finding
    choices = analysis.chosen(drivers.DriverChoices)
    asked = drivers.conditions(analysis, regression)
    answer = conditions_finding(analysis, regression)
    index = index_chart(analysis, regression)
    along = _condition(plotted_covariate(analysis, regression), asked)
    return Section(
        replace(finding, method=f"{finding.method} {residual_finding(analysis, regression).sentence}"),
        [
            *brief.charts,
            replace(index, caption=f"{index.caption} Take {along}. {answer.sentence}".strip()),
            *residual_charts(analysis, regression),
            sampler.trace_chart(regression, sampler.traced_parameters(regression, choices)),
        ],
        [
            effects_table(analysis, regression),
            coefficient_table(analysis, regression),
            sampler.diagnostics_table(regression, "Sampler diagnostics for the drivers"),
        ],
        [
            *drivers.drivers_script(analysis),
            "print(regression.table().to_csv())",
            'print("Typical tail index", np.median(regression.tail_index()))',
            f'print("Passed by 1 exceedance in 10", regression.tail({asked!r}).value_at_risk(0.9))',
        ],
        brief.assumptions,
    )
