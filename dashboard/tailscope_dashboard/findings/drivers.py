"""Which covariates make the tail heavier, and the tail under the user's conditions."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from tailscope.bayes import regression_curves as curves
from tailscope.bayes.design import Covariate, design_row
from tailscope.bayes.regression import TailRegression
from tailscope.bayes.tail_draws import estimate
from tailscope_dashboard.analysis import drivers
from tailscope_dashboard.analysis.numerals import number, p_value
from tailscope_dashboard.analysis.record import Analysis
from tailscope_dashboard.analysis.truth import true_values
from tailscope_dashboard.charts import drivers as charts
from tailscope_dashboard.charts.estimates import MOST_ROWS, estimate_rows
from tailscope_dashboard.charts.style import DATA, rule
from tailscope_dashboard.findings import sampler
from tailscope_dashboard.findings.parts import Chart, Finding, Metric, Section, Table, Topic
from tailscope_dashboard.findings.posterior import INTERVALS, chance, infinite_mean_metric, plain_metric
from tailscope_dashboard.findings.risk import SHAPE_HELP, beyond

_INDEX_HELP = (
    "α, which is one over the shape. The lower it is, the heavier the tail; at 1 or less there is no mean."
)
_MOST_NAMED = 3


def _effects(analysis: Analysis, regression: TailRegression) -> pd.DataFrame:
    """The coefficients, the surest first, each with the words for a usual change in its term."""
    table, changes = analysis.cached(TailRegression.table, regression), []
    for covariate in regression.covariates:
        name, levels = covariate.name, covariate.levels
        changes += [f"{name} {level} (against {levels[0]})" for level in levels[1:]] if levels else [""]
    table = table.assign(change=changes, clear=(table["low"] > 0) | (table["high"] < 0))
    table["sureness"] = np.maximum(table["probability_heavier"], 1 - table["probability_heavier"])
    table["size"] = (table["coefficient"] * table["step"]).abs()
    return table.sort_values(["clear", "sureness", "size"], ascending=False, kind="stable")


def _subject(term: str, change: str) -> str:
    return change or ("later dates" if term == drivers.TIME else f"higher {term}")


def _listed(effects: pd.DataFrame) -> str:
    names = [_subject(term, change) for term, change in effects["change"].head(_MOST_NAMED).items()]
    names += [f"{len(effects) - _MOST_NAMED} more"] * (len(effects) > _MOST_NAMED)
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def drivers_finding(analysis: Analysis, regression: TailRegression) -> Finding:
    effects, units = _effects(analysis, regression), analysis.units
    clear, first = effects[effects["clear"]], effects.iloc[0]
    sides = {"heavier": clear[clear["coefficient"] < 0], "lighter": clear[clear["coefficient"] > 0]}
    if len(clear):
        clauses = [f"{word} with {_listed(side)}" for word, side in sides.items() if len(side)]
        sentence = f"The tail is {'; it is '.join(clauses)}."
    else:
        word = "heavier" if first["probability_heavier"] > 0.5 else "lighter"
        sentence = (
            f"No covariate clearly changes the tail. The nearest is {_listed(effects.head(1))}, with a "
            f"chance of {first['sureness']:.0%} that it goes with a {word} one."
        )
    warnings = list(regression.warnings)
    if regression.residual_p_value < 0.05:
        warnings.append(
            "The residuals are not normal, so the tail above this threshold is not quite Pareto. Try a "
            "higher threshold."
        )
    metrics = [
        Metric(
            "Exceedances",
            f"{regression.n_exceedances:,}",
            f"above {units.amount(regression.threshold)}",
            technical=True,
        ),
        Metric("Clear effects", f"{len(clear)} of {len(effects)}", "95% interval excludes zero"),
        plain_metric(
            "Typical tail index",
            estimate(regression.tail_index()),
            f"{_INDEX_HELP} Here each covariate has its median or commonest value.",
        ),
        sampler.verdict_metric(regression),
    ]
    method = (
        f"Tail index regression with a {regression.prior} prior. It shows association among the "
        f"exceedances, not cause. {INTERVALS} {sampler.sampling_in_words(regression)}"
    )
    return Finding(sentence, metrics, warnings, method)


def coefficient_chart(analysis: Analysis, regression: TailRegression) -> Chart:
    everything, truth = _effects(analysis, regression), true_values(analysis)
    effects = everything.head(MOST_ROWS).rename(columns={"coefficient": "value", "mle": "alone"})
    effects["true"] = [truth.get(f"coefficient:{term}", math.nan) for term in effects.index]
    rows = (
        effects[["value", "low", "high", "alone", "true"]].mul(effects["step"], axis=0).sort_values("value")
    )
    title = "← heavier tail      Change in the log tail index      lighter tail →"
    figure = estimate_rows(rows, title, f"Bayesian {regression.prior}", "MLE").add_shape(
        rule(0, colour=DATA, dash="dash")
    )
    caption = "For a rise of one standard deviation, or for a category against the commonest. "
    caption += (
        "The prior shrinks weak effects from the MLE towards zero."
        if rows["alone"].count()
        else "There is no MLE: the data alone cannot tell these terms apart."
    )
    return Chart(
        "Coefficients",
        figure,
        caption + f" The {MOST_ROWS} surest are shown." * (len(everything) > MOST_ROWS),
    )


def effects_table(analysis: Analysis, regression: TailRegression) -> Table:
    rows = []
    for term, effect in _effects(analysis, regression).iterrows():
        value, low, high = (
            number(math.exp(-effect["step"] * effect[end]), 3) for end in ("coefficient", "high", "low")
        )
        verdict = "Heavier" if effect["coefficient"] < 0 else "Lighter"
        rows.append(
            {
                "Change": effect["change"]
                or f"{term} up by {number(effect['step'], 1 if effect['step'] == 1 else 3)}",
                "Tail": verdict if effect["clear"] else "No clear effect",
                "Multiplies the shape by": f"{value} ({low} to {high})",
                "Chance that it is heavier": chance(effect["probability_heavier"]),
            }
        )
    return Table("Effects in words", pd.DataFrame(rows), "With the other covariates held fixed.")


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
    asked, units = drivers.conditions(analysis, regression), analysis.units
    tail = regression.tail(asked)
    large = beyond(tail.value_at_risk(0.9), units)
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
    chosen, surest = analysis.chosen(drivers.DriverChoices).along, _effects(analysis, regression).index[0]
    return max(regression.covariates, key=lambda each: (each.name == chosen, surest in each.terms))


def index_chart(analysis: Analysis, regression: TailRegression) -> Chart:
    along, asked, truth = (
        plotted_covariate(analysis, regression),
        drivers.conditions(analysis, regression),
        true_values(analysis),
    )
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
    held = ", ".join(
        f"{name} {value if isinstance(value, str) else number(value)}"
        for name, value in asked.items()
        if name != along.name
    )
    return Chart(f"Tail index against {along.name}", figure, f"Held fixed: {held}." * bool(held))


def residual_finding(analysis: Analysis, regression: TailRegression) -> Finding:
    p = regression.residual_p_value
    verdict = (
        "depart from the normal, so the model does not describe"
        if p < 0.05
        else "look normal, so nothing is found against the model for"
    )
    method = "Shapiro-Wilk test. It leaves out the uncertainty of the fit, and rounded losses can fail it."
    return Finding(
        f"The quantile residuals {verdict} these exceedances (p-value {p_value(p)}).", method=method
    )


def residual_charts(analysis: Analysis, regression: TailRegression) -> list[Chart]:
    quantiles = charts.residual_chart(analysis.cached(curves.residual_quantiles, regression))
    by_index = charts.residuals_by_index_chart(analysis.cached(curves.residuals_by_index, regression))
    return [
        Chart("Quantile residuals", quantiles, "Points should stay near the line.", True),
        Chart("Residuals against the fit", by_index, "A slope or a bend points to a missing effect.", True),
    ]


def _section(analysis: Analysis) -> Section | None:
    if (regression := drivers.DRIVERS_RUN.result(analysis)) is None:
        return None
    finding, choices = drivers_finding(analysis, regression), analysis.chosen(drivers.DriverChoices)
    asked, answer = drivers.conditions(analysis, regression), conditions_finding(analysis, regression)
    index = index_chart(analysis, regression)
    along = plotted_covariate(analysis, regression).name
    at = asked[along] if isinstance(asked[along], str) else number(asked[along])
    return Section(
        replace(finding, method=f"{finding.method} {residual_finding(analysis, regression).sentence}"),
        [
            coefficient_chart(analysis, regression),
            replace(index, caption=f"{index.caption} Take {along} {at}. {answer.sentence}".strip()),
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
    )


DRIVERS = Topic("drivers", "Tail drivers", _section, [drivers.DriverChoices], [drivers.DRIVERS_RUN])
