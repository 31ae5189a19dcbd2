"""The threshold and the evidence for it."""

import math
from dataclasses import replace

import pandas as pd
import plotly.graph_objects as go

from tailscope.averaging.estimate import TailEstimate
from tailscope.cautions import one_of_each, only
from tailscope.tails.gpd_fit import GpdFit
from tailscope.tails.intervals import RiskIntervals
from tailscope_dashboard.charts.style import rule
from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.model.findings import Chart, Finding, Metric, Preview, Section, Table
from tailscope_dashboard.model.numerals import Numeral, capitalised, count, decimals, p_value
from tailscope_dashboard.topics.tail import risk_words
from tailscope_dashboard.topics.tail.choices import Tail, tail_of
from tailscope_dashboard.topics.tail.risk_figures import RiskFigures, risk_figures
from tailscope_dashboard.topics.tail.threshold.curves import curves_of
from tailscope_dashboard.topics.tail.threshold.panels import (
    clustering_in_words,
    extremal_index,
    fitted_tail_traces,
    line_position,
    panels,
)

FITTED_TAIL = "fitted_tail"  # the key of the small chart

_SHORT_NAMES = {"var": "VaR", "es": "ES", "return_level": "level"}
_BESIDE_HELP = (
    "The figure in the lead by the other route: the fit above the line while the threshold is automatic, and "
    "the estimate that needs no threshold once you have chosen one."
)
_TEST_HELP = (
    "Anderson-Darling, for the fit above the line. It helps to pick the automatic threshold, so passing "
    "there is no independent evidence."
)
_INDEX_HELP = "Ferro and Segers' estimate. 1 means that extremes come alone; 0.25 means clusters of about 4."


def origin(tail: Tail) -> str:
    """How the threshold came to be chosen."""
    choices = tail.choices
    if choices.rule == "auto":
        return "chosen automatically"
    if choices.rule != "manual":
        return f"{tail.rule_name(choices.rule)} suggestion"
    if choices.stretch:
        return f"Hill stretch, k = {choices.stretch[0]} to {choices.stretch[1]}"
    return "the analyst's choice"


def reason_in_words(tail: Tail) -> list[str]:
    """The analyst's reason, if there is one."""
    reason = " ".join(tail.choices.reason.split())
    if not reason:
        return []
    if reason_is_outdated(tail):
        earlier = tail.units.amount(tail.choices.reason_threshold or 0.0)
        return [f"The analyst's reason, given for an earlier threshold of {earlier}: {reason}"]
    return [f"The analyst's reason for the threshold: {reason}"]


def reason_is_outdated(tail: Tail) -> bool:
    return bool(tail.choices.reason.strip()) and tail.choices.reason_threshold not in (None, tail.threshold)


def averaged_method(tail: Tail) -> str:
    averaged = tail.averaged()
    units = tail.units
    if averaged.gev is not None:
        return f"GEV by maximum likelihood, without a trend. Ranges: {averaged.description}."
    ladder = units.span(averaged.thresholds[0], averaged.thresholds[-1], with_unit=True)
    method = (
        f"Generalised Pareto tails averaged over {averaged.thresholds.size} thresholds, from {ladder}. "
        "Ranges hold 95%, and include the choice of threshold."
    )
    if averaged.separation is not None:
        apart = f"{round(averaged.separation, 1):,g} {averaged.separation_unit}"
        method += f" Extremes cluster, so return levels count peaks more than {apart} apart."
    return method


def fit_method(tail: Tail, intervals: RiskIntervals, estimator: str) -> str:
    method = (
        f"Generalised Pareto fit: {estimator}. Threshold: {origin(tail)}. Ranges: {intervals.description}."
    )
    if intervals.fit.run_length:
        method += " Shape, scale and return levels come from cluster peaks; VaR and ES from every exceedance."
    return method


def goodness_metric(fit: GpdFit) -> Metric:
    test = fit.goodness
    verdict = "Rejected" if test.rejected else "Passes"
    return Metric("Test of fit", verdict, f"p-value {p_value(test.p_value)}", _TEST_HELP, technical=True)


def threshold_finding(tail: Tail) -> Finding:
    model: TailEstimate | RiskIntervals = tail.averaged() if tail.is_automatic else tail.intervals()
    figures = tail.cached(risk_figures, model, tail.question)
    if isinstance(model, TailEstimate):
        method = averaged_method(tail)
    else:
        method = fit_method(tail, model, "maximum likelihood")
    return Finding(
        risk_words.headline_sentence(tail, figures),
        (),
        risk_words.headline_warnings(tail, model, figures),
        method,
    )


def figures_beside(tail: Tail, intervals: RiskIntervals, averaged: TailEstimate | None) -> Finding:
    """The sentence and the figures that follow the line. Their number is the same wherever it stands."""
    at_line = tail.cached(risk_figures, intervals, tail.question)
    scale = risk_words.loss_metric(
        "Scale", intervals.scale(), tail.units, risk_words.SCALE_HELP, with_unit=tail.units.logarithmic
    )
    name = _SHORT_NAMES[tail.figure]
    if averaged and tail.is_automatic:
        figures = tail.cached(risk_figures, averaged, tail.question)
        other = replace(_in_every_place(at_line)[tail.figure], label=f"{capitalised(name)} at the line")
        shape = averaged.shape()
        scale = replace(scale, label="Scale at the line")
    else:
        figures = at_line
        other = risk_words.averaged_metric(tail, averaged, name, with_unit=False) or _missing(
            "Averaged", "too few data"
        )
        shape = intervals.shape()
    metrics = [
        *_in_every_place(figures).values(),
        replace(other, help=_BESIDE_HELP),
        risk_words.plain_metric("Shape", shape, risk_words.SHAPE_HELP),
        scale,
        risk_words.exceedances_metric(intervals.fit),
        goodness_metric(intervals.fit),
    ]
    return Finding(risk_words.headline_sentence(tail, figures), metrics)


def _in_every_place(figures: RiskFigures) -> dict[str, Metric]:
    metrics = risk_words.risk_metrics(figures, with_unit=False)
    return {
        figure: metrics.get(figure) or _missing(name, "below the threshold")
        for figure, name in figures.question.names.items()
    }


def _missing(label: str, why: str) -> Metric:
    return Metric(label, Numeral("n/a"), why)


def threshold_preview(tail: Tail, averaged: TailEstimate | None, moved: dict[str, float]) -> Preview:
    """`averaged` is passed in because even finding it in the cache is too slow for a long record."""
    held = tail.dragged_to(moved["threshold"])
    intervals = held.intervals()
    traces = {FITTED_TAIL: fitted_tail_traces(held, intervals.fit)}
    return Preview(figures_beside(held, intervals, averaged), traces)


def suggestions_table(tail: Tail) -> Table:
    thresholds = {tail.rule_name(rule): threshold for rule, threshold in tail.suggestions().items()}
    thresholds["In use"] = tail.threshold
    rows = [(name, tail.units.shown(value), tail.count_above(value)) for name, value in thresholds.items()]
    frame = pd.DataFrame(rows, columns=["Rule", tail.units.label("Threshold"), "Exceedances"])
    return Table("Suggested thresholds", frame)


def stability_table(tail: Tail) -> Table:
    curves = curves_of(tail)
    units = tail.units
    thresholds = curves.shape["threshold"]

    def column(curve: pd.DataFrame, name: str = "value") -> pd.Series:
        return thresholds.map(curve.set_index("threshold")[name])

    columns = {
        units.label("Threshold"): units.shown(thresholds),
        "Exceedances": curves.shape["n_exceedances"],
        units.label("Mean excess"): units.shown(column(curves.mean_excess)),
        "Shape": curves.shape["value"],
        "Shape, low": curves.shape["low"],
        "Shape, high": curves.shape["high"],
        units.label("Modified scale"): units.shown(curves.scale["value"]),
        "Test of fit, p-value": column(curves.goodness, "p_value"),
    }
    return Table("Fits by threshold", pd.DataFrame(columns))


def _finding(tail: Tail) -> Finding:
    fit = tail.fit()
    units = tail.units
    counted = f"{count(tail.n_exceedances)} of {count(tail.values.size)} {units.observation}s"
    start = f"{tail.written_threshold} ({origin(tail)}), which {counted} exceed"
    sentence = f"The tail is taken to start at {start}."
    warnings = risk_words.choice_warnings(tail)
    if tail.is_automatic:
        sentence = (
            f"The estimate is {risk_words.headline_name(tail)}. Models that need one threshold use {start}."
        )
    else:
        warnings += only(fit.warnings, "poor_fit", "clustered")
    index = decimals(extremal_index(tail) or math.nan, 2)
    metrics = [
        Metric("Threshold", tail.written_threshold, origin(tail)),
        goodness_metric(fit),
        Metric("Extremal index", index, clustering_in_words(tail), _INDEX_HELP),
    ]
    method = [
        "In the plots, yellow marks the averaged estimate and its thresholds; a strip marks rejected fits."
    ]
    if fit.run_length:
        method.append(f"Declustered with a run length of {fit.run_length}.")
    return Finding(sentence, metrics, one_of_each(warnings), " ".join(method + reason_in_words(tail)))


def brief_section(analysis: Analysis) -> Section:
    tail = tail_of(analysis)
    return Section(_finding(tail), assumptions=reason_in_words(tail))


def full_section(analysis: Analysis) -> Section:
    tail = tail_of(analysis)
    charts = []
    for panel in panels(tail):
        if panel.figure:
            marker = rule(line_position(tail, panel.axis), "y" if panel.axis == "y" else "x")
            figure = go.Figure(panel.figure).add_shape(marker)
            charts.append(Chart(panel.title, figure, panel.caption, compact=True))
    return replace(brief_section(analysis), charts=charts, tables=[suggestions_table(tail)])
