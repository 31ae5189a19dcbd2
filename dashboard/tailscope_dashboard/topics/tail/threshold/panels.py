"""The plots that share the threshold, and the small plot of the fitted tail beside them."""

from dataclasses import dataclass
from itertools import groupby

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from numpy.typing import ArrayLike

from tailscope.checks import Floats
from tailscope.errors import InputError
from tailscope.studies.truth import TrueTail
from tailscope.tails import gpd
from tailscope.tails.gpd_fit import GpdFit
from tailscope.tails.hill import shape_by_count
from tailscope.tails.intervals import Estimate
from tailscope_dashboard.model.numerals import decimals, percent
from tailscope_dashboard.model.truth import true_tail
from tailscope_dashboard.topics.tail.choices import Tail
from tailscope_dashboard.topics.tail.risk_figures import risk_figures
from tailscope_dashboard.topics.tail.threshold import charts
from tailscope_dashboard.topics.tail.threshold.charts import Axis, Stretch
from tailscope_dashboard.topics.tail.threshold.curves import Curves, curves_of, figure_by_threshold

ESTIMATORS = {"hill": "Hill", "smoothed": "Smoothed Hill", "pickands": "Pickands", "moment": "Moment"}
_SHORT_NAMES = {"auto": "Auto", "eqd": "EQD", "hill": "Hill", "forest": "Forest"}
_FEWEST_ON_HILL_PLOT = 5


@dataclass(frozen=True)
class Panel:
    """A plot that shares the threshold. `axis` holds it: "x", "y", or "k" for a count on x."""

    name: str
    title: str
    caption: str
    axis: str
    figure: go.Figure | None  # None when the data cannot give this plot; the caption then says why


def panels(tail: Tail) -> list[Panel]:
    curves = curves_of(tail)
    units = tail.units
    truth = _truth(tail)
    by_threshold, by_count = _axes(tail, curves)

    def chart(
        curve: pd.DataFrame,
        title: str,
        factor: float,
        true: ArrayLike,
        averaged: Estimate | None = None,
        log_y: bool = False,
    ) -> go.Figure:
        shown = (factor * curve[["value", "low", "high"]]).assign(threshold=units.factor * curve["threshold"])
        true = np.multiply(factor, true)
        return tail.analysis.cached(charts.curve_chart, shown, by_threshold, title, true, averaged, log_y)

    true_excess = truth.mean_excess(curves.mean_excess["threshold"])
    excess = chart(
        curves.mean_excess, units.label("Mean excess"), units.factor, true_excess, log_y=curves.log
    )
    shape = chart(curves.shape, "Shape", 1.0, truth.shape)
    scale = chart(curves.scale, units.label("Modified scale"), units.factor, truth.modified_scale)
    name = tail.question.names[tail.figure]
    risk_title = units.of_shares.label(name)
    risk = chart(figure_by_threshold(tail), risk_title, units.factor, _true_figure(tail), _averaged(tail))
    series = tail.analysis.cached(charts.series_chart, tail.losses, tail.threshold, units, by_threshold)
    return [
        Panel("mean_excess", "Mean residual life", "Choose where it becomes straight.", "x", excess),
        _hill_panel(tail, by_count),
        Panel("shape", "Shape stability", "Choose where it levels off.", "x", shape),
        Panel("scale", "Modified scale stability", "This too should level off.", "x", scale),
        Panel("risk", "Does the choice matter?", f"Hardly, where the {name} is level.", "x", risk),
        Panel("series", "Exceedances", clustering_in_words(tail), "y", series),
    ]


def extremal_index(tail: Tail) -> float | None:
    averaged = tail.averaged_if_any()
    return None if averaged is None else averaged.extremal_index


def clustering_in_words(tail: Tail) -> str:
    index = extremal_index(tail)
    if index is None:
        return "Clusters cannot be judged here."
    if not tail.averaged().chronology.clustered:
        return f"No clear clusters (index {decimals(index, 2)})."
    return f"About {decimals(1 / index, 1)} to a cluster (index {decimals(index, 2)})."


def _axes(tail: Tail, curves: Curves) -> tuple[Axis, Axis]:
    """The threshold's axis, and the same marks along the count of exceedances."""
    quantile = percent(tail.choices.quantile, 4)
    marks = {_SHORT_NAMES.get(rule, quantile): value for rule, value in tail.suggestions().items()}
    if np.isfinite(start := _truth(tail).threshold):
        marks["True start"] = start
    averaged = tail.averaged_if_any()
    ladder = averaged.thresholds.tolist() if averaged and averaged.gev is None else None
    factor = tail.units.factor
    tests = curves.goodness
    by_threshold = Axis(
        title=tail.units.label("Threshold"),
        view=(factor * curves.grid[0], factor * curves.grid[-1]),
        log=curves.log,
        marks={name: factor * value for name, value in marks.items()},
        averaged=(factor * ladder[0], factor * ladder[-1]) if ladder else None,
        rejected=_stretches(factor * tests["threshold"].to_numpy(float), tests["rejected"]),
    )
    by_count = Axis(
        title="Number of exceedances, k",
        view=(_FEWEST_ON_HILL_PLOT, max(tail.count_above(max(curves.grid[0], 0)), 2 * _FEWEST_ON_HILL_PLOT)),
        log=tail.choices.log_k,
        marks={name: tail.count_above(value) for name, value in marks.items()},
        averaged=(tail.count_above(ladder[-1]), tail.count_above(ladder[0])) if ladder else None,
        rejected=_stretches(tests["n_exceedances"].to_numpy(float), tests["rejected"]),
    )
    return by_threshold, by_count


def _stretches(positions: Floats, marked: pd.Series) -> list[Stretch]:
    """Each run of marked positions, reaching halfway to its neighbours."""
    edges = np.r_[positions[:1], (positions[1:] + positions[:-1]) / 2, positions[-1:]]
    runs = [list(run) for is_marked, run in groupby(range(len(marked)), marked.iloc.__getitem__) if is_marked]
    return [(float(edges[run[0]]), float(edges[run[-1] + 1])) for run in runs]


def _averaged(tail: Tail) -> Estimate | None:
    """The figure in the lead, in the units drawn."""
    averaged = tail.averaged_if_any()
    if averaged is None:
        return None
    estimate = tail.analysis.cached(risk_figures, averaged, tail.question).estimates.get(tail.figure)
    return estimate and Estimate(*(tail.units.factor * x for x in vars(estimate).values()))


def _truth(tail: Tail) -> TrueTail:
    """Empty for real data, and for a model's residuals."""
    return (tail.is_own_series and true_tail(tail.analysis)) or TrueTail({})


def _true_figure(tail: Tail) -> float:
    truth = _truth(tail)
    level = tail.question.level
    if tail.figure == "return_level" and tail.observations_per_year:
        return float(truth.loss_exceeded(1 / (tail.choices.years * tail.observations_per_year)))
    return truth.value_at_risk(level) if tail.figure == "var" else truth.expected_shortfall(level)


def _hill_panel(tail: Tail, axis: Axis) -> Panel:
    choices = tail.choices
    title = f"{ESTIMATORS[choices.estimator]} plot"
    stretch = tail.selection("hill").stretch if choices.rule == "hill" else choices.stretch
    try:
        chart = tail.analysis.cached(
            _hill_chart, tail.values, choices.estimator, axis, stretch, _truth(tail).shape
        )
    except InputError as error:
        return Panel("hill", title, str(error), "k", None)
    if tail.censored is not None:
        return Panel("hill", title, "Take care: it ignores policy limits.", "k", chart)
    return Panel("hill", title, "Choose within the first level stretch.", "k", chart)


def _hill_chart(
    values: Floats, estimator: str, axis: Axis, stretch: Stretch | None, true_shape: float
) -> go.Figure:
    return charts.hill_chart(shape_by_count(values, estimator), axis, stretch, true_shape)


def line_position(tail: Tail, axis: str) -> float:
    return tail.n_exceedances if axis == "k" else tail.units.factor * tail.threshold


def fitted_tail_traces(tail: Tail, fit: GpdFit) -> dict[str, dict[str, Floats]]:
    """What moves with the threshold in `fitted_tail_chart`."""
    fit = fit.marginal
    chances = np.geomspace(fit.rate, 0.3 / fit.n_observations, 40)
    losses = tail.units.shown(fit.threshold + gpd.inverse_survival(chances / fit.rate, fit.shape, fit.scale))
    return {"fitted": {"x": losses, "y": chances}, "start": {"x": losses[:1], "y": chances[:1]}}


def fitted_tail_chart(tail: Tail) -> go.Figure:
    curves = curves_of(tail)
    observed = curves.largest.assign(loss=tail.units.shown(curves.largest["loss"]))
    traces = fitted_tail_traces(tail, tail.fit())
    floor = tail.units.shown(curves.grid[0])
    return tail.analysis.cached(
        charts.fitted_tail_chart, observed, traces, tail.units.label(), floor, curves.log
    )
