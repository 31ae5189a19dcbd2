"""The threshold and the evidence for it."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from numpy.typing import ArrayLike

from tailscope.errors import InputError
from tailscope.studies.truth import TrueTail
from tailscope.tails.declustering import extremal_index
from tailscope.tails.hill import shape_by_count
from tailscope.thresholds import curves
from tailscope_dashboard.analysis.numerals import decimals, percent
from tailscope_dashboard.analysis.record import Analysis
from tailscope_dashboard.analysis.tail import Tail, TailChoices, tail_of
from tailscope_dashboard.analysis.truth import true_tail
from tailscope_dashboard.charts import threshold as charts
from tailscope_dashboard.charts.series import exceedance_chart
from tailscope_dashboard.charts.style import rule
from tailscope_dashboard.findings.parts import Chart, Finding, Metric, Section, Table, Topic
from tailscope_dashboard.findings.risk import risk_finding

ESTIMATORS = {"hill": "Hill", "smoothed": "Smoothed Hill", "pickands": "Pickands", "moment": "Moment"}
_CLUSTERED_BELOW = 0.7
_RARE_SHARE = 0.2


@dataclass(frozen=True)
class Panel:
    """A plot that shares the threshold. `axis` holds it: "x", "y", or "k" for a count on x."""

    name: str
    title: str
    caption: str
    axis: str
    figure: go.Figure | None  # None when the data cannot give this plot; the caption then says why


def figure_names(tail: Tail) -> dict[str, str]:
    names = {"var": f"{percent(tail.level)} VaR", "es": f"{percent(tail.level)} ES"}
    return names | (
        {"return_level": f"{tail.choices.years:,g}-year level"} if tail.observations_per_year else {}
    )


def panels(tail: Tail) -> list[Panel]:
    cached, units, grid = tail.analysis.cached, tail.units, tail.grid()
    marks = {tail.rule_name(name): found.threshold for name, found in tail.suggestions().items()}
    shapes, scales = cached(curves.parameter_stability, tail.values, grid)
    excess = cached(curves.mean_residual_life, tail.values, grid)
    figure_name, truth = figure_names(tail)[tail.figure], _truth(tail)
    if np.isfinite(truth.threshold):
        marks["True start"] = truth.threshold

    def against_threshold(curve: pd.DataFrame, title: str, true: ArrayLike) -> go.Figure:
        return cached(charts.curve_chart, curve, units.label(title), units.factor, units, marks, true)

    return [
        Panel(
            "mean_excess",
            "Mean residual life",
            "Choose where it turns into a straight line.",
            "x",
            against_threshold(excess, "Mean excess", truth.mean_excess(excess["threshold"])),
        ),
        _hill_panel(tail),
        Panel(
            "shape",
            "Shape stability",
            "Choose where it levels off, within the band.",
            "x",
            cached(charts.curve_chart, shapes, "Shape", 1.0, units, marks, _truth(tail).shape),
        ),
        Panel(
            "scale",
            "Modified scale stability",
            "This too should level off.",
            "x",
            against_threshold(scales, "Modified scale", truth.modified_scale),
        ),
        Panel(
            "risk",
            f"{figure_name}: does the choice matter?",
            "Where this is level, it hardly matters.",
            "x",
            against_threshold(tail.figure_by_threshold(), figure_name, _true_figure(tail)),
        ),
        Panel(
            "series",
            "Exceedances",
            "Bunches call for declustering.",
            "y",
            exceedance_chart(tail.losses, tail.threshold, units),
        ),
    ]


def _truth(tail: Tail) -> TrueTail:
    """Empty for real data, and for a model's residuals."""
    return (tail.kind is TailChoices and true_tail(tail.analysis)) or TrueTail({})


def _true_figure(tail: Tail) -> float:
    truth = _truth(tail)
    if tail.figure == "return_level" and tail.observations_per_year:
        return float(truth.loss_exceeded(1 / (tail.choices.years * tail.observations_per_year)))
    return truth.value_at_risk(tail.level) if tail.figure == "var" else truth.expected_shortfall(tail.level)


def _hill_panel(tail: Tail) -> Panel:
    choices, suggestions = tail.choices, tail.suggestions()
    title = f"{ESTIMATORS[choices.estimator]} plot"
    try:
        curve = tail.analysis.cached(shape_by_count, tail.values, choices.estimator)
    except InputError as error:
        return Panel("hill", title, str(error), "k", None)
    stretch = suggestions["hill"].stretch if choices.rule == "hill" else choices.stretch
    marks: dict[str, float] = {
        tail.rule_name(name): found.n_exceedances for name, found in suggestions.items()
    }
    most = int((tail.values > tail.grid()[0]).sum())
    chart = tail.analysis.cached(
        charts.hill_chart, curve, most, choices.log_k, marks, stretch, _truth(tail).shape
    )
    return Panel("hill", title, "Choose within the first level stretch.", "k", chart)


def origin(tail: Tail) -> str:
    """How the threshold came to be chosen."""
    choices = tail.choices
    if choices.rule != "manual":
        return f"{tail.rule_name(choices.rule)} suggestion"
    return (
        f"Hill stretch, k = {choices.stretch[0]} to {choices.stretch[1]}"
        if choices.stretch
        else "your choice"
    )


def _extremal_index(tail: Tail) -> float:
    """The estimator holds for rare events only, so a low threshold gives way to the 90% quantile."""
    threshold = tail.threshold
    if tail.n_exceedances > _RARE_SHARE * tail.values.size:
        high = float(np.quantile(tail.values, 0.9))
        threshold = high if np.count_nonzero(tail.values > high) > 1 else threshold
    return extremal_index(tail.values, threshold)


def clustering_metric(tail: Tail) -> Metric:
    index = _extremal_index(tail)
    reading = "extremes come alone" if index > 0.9 else f"about {1 / index:.1f} to a cluster"
    help = (
        "Ferro and Segers' estimate. 1 means that extremes come alone; 0.25 means clusters of about 4. "
        "If more than a fifth of the data exceed the threshold, it is taken at the 90% quantile."
    )
    return Metric("Extremal index", decimals(index, 2), reading, help)


def threshold_warnings(tail: Tail) -> list[str]:
    found = [] if tail.choices.rule == "manual" else list(tail.suggestion(tail.choices.rule).warnings)
    if tail.analysis.series.interleaved:
        found.append(
            "These figures pool several series, and a return level counts a loss in any of them. "
            "For each series, see the Groups page."
        )
    clustered = _extremal_index(tail) < _CLUSTERED_BELOW
    if clustered and not tail.choices.decluster and tail.observations_per_year:
        found.append(
            "Extremes come in clusters, so the ranges are too narrow and return levels count one event "
            "several times. Turn on declustering on the Threshold page."
        )
    return found


def threshold_finding(tail: Tail) -> Finding:
    found = risk_finding(tail, tail.intervals(), "Generalised Pareto fit by maximum likelihood.")
    return replace(
        found,
        metrics=[*found.metrics, clustering_metric(tail)],
        warnings=[*found.warnings, *threshold_warnings(tail)],
    )


def suggestions_table(tail: Tail) -> Table:
    rows = [(tail.rule_name(name), s.threshold, s.n_exceedances) for name, s in tail.suggestions().items()]
    rows.append(("In use", tail.threshold, tail.n_exceedances))
    frame = pd.DataFrame(rows, columns=["Rule", tail.units.label("Threshold"), "Exceedances"])
    frame[frame.columns[1]] *= tail.units.factor
    return Table("Suggested thresholds", frame)


def stability_table(tail: Tail) -> Table:
    shapes, scales = tail.analysis.cached(curves.parameter_stability, tail.values, tail.grid())
    excess = tail.analysis.cached(curves.mean_residual_life, tail.values, shapes["threshold"].to_numpy())
    units = tail.units
    columns = {
        units.label("Threshold"): units.factor * shapes["threshold"],
        "Exceedances": shapes["n_exceedances"],
        units.label("Mean excess"): units.factor * excess["value"],
        "Shape": shapes["value"],
        "Shape, low": shapes["low"],
        "Shape, high": shapes["high"],
        units.label("Modified scale"): units.factor * scales["value"],
    }
    return Table("Fits by threshold", pd.DataFrame(columns))


def line_position(tail: Tail, axis: str) -> float:
    return tail.n_exceedances if axis == "k" else tail.units.factor * tail.threshold


def _section(analysis: Analysis) -> Section:
    tail = tail_of(analysis)
    fit = tail.fit()
    finding = Finding(
        f"The tail is taken to start at {tail.units.amount(tail.threshold)} ({origin(tail)}), which "
        f"{tail.n_exceedances:,} of {tail.values.size:,} observations exceed.",
        [Metric("Threshold", tail.units.figure(tail.threshold), origin(tail)), clustering_metric(tail)],
        threshold_warnings(tail),
        f"Declustered with a run length of {fit.run_length}."
        if fit.run_length
        else "Suggestions use seed 0.",
    )
    drawn = []
    for panel in panels(tail):
        if panel.figure:
            marker = rule(line_position(tail, panel.axis), "y" if panel.axis == "y" else "x")
            drawn.append(
                Chart(panel.title, go.Figure(panel.figure).add_shape(marker), panel.caption, compact=True)
            )
    return Section(finding, drawn, [suggestions_table(tail)])


THRESHOLD = Topic("threshold", "Threshold", _section, [TailChoices], always=True, technical=True)
