"""The headline figures of a tail, in words."""

import math
import re

from tailscope.averaging.agreement import doubts_about
from tailscope.averaging.estimate import TailEstimate
from tailscope.cautions import Caution, one_of_each, only, without
from tailscope.claims.adjustments import raised_threshold_warnings
from tailscope.errors import InputError
from tailscope.record import uses
from tailscope.tails.gpd_fit import GpdFit
from tailscope.tails.intervals import Estimate, RiskIntervals
from tailscope_dashboard.model.findings import Metric
from tailscope_dashboard.model.numerals import (
    count,
    decimal_span,
    decimals,
    digits_to_tell_apart,
    number,
    percent,
)
from tailscope_dashboard.model.position import Position, position_of
from tailscope_dashboard.model.units import Units
from tailscope_dashboard.topics.tail.choices import Tail
from tailscope_dashboard.topics.tail.risk_figures import RiskFigures, risk_figures

SHAPE_HELP = "ξ. Below 0, losses have a ceiling; above 0, the tail is heavy; from 1, it has no mean."
SCALE_HELP = "σ, the typical size of an excess just above the threshold."
VAR_HELP = "Value at risk: the loss that is exceeded with probability 1 − level."
ES_HELP = "Expected shortfall: the mean loss when the value at risk is exceeded."
RETURN_LEVEL_HELP = "The loss that is exceeded once in this many years, on average."
_HELP = {"var": VAR_HELP, "es": ES_HELP, "return_level": RETURN_LEVEL_HELP}


def one_in(probability: float) -> str:
    """Without zeros after the point: 20, not 20.0."""
    if probability <= 0:
        return "infinite"
    return re.sub(r"\.0+(?= |$)|(?<=\.[1-9])0(?= |$)", "", number(1 / probability))


def loss_metric(
    label: str, estimate: Estimate, units: Units, help: str | None = None, *, with_unit: bool = True
) -> Metric:
    """The value, with its range beneath."""
    span = units.span(estimate.low, estimate.high, with_unit=with_unit)
    digits = digits_to_tell_apart(estimate.low, estimate.high)
    return Metric(label, units.figure(estimate.value, digits), span, help)


def plain_metric(label: str, estimate: Estimate, help: str | None = None) -> Metric:
    """For a shape or another number of order one."""
    return Metric(label, decimals(estimate.value), decimal_span(estimate.low, estimate.high), help)


def beyond(estimate: Estimate, units: Units) -> str:
    """Such as "A loss above 3.1% (2.9% to 3.4%)", in the user's own direction."""
    if units.mirrored:
        return f"A value below {units.with_range(-estimate.value, -estimate.high, -estimate.low)}"
    subject = "loss" if units.observation == "claim" else "value"
    if units.name in ("loss", "rise"):
        subject = units.name
    return f"A {subject} above {units.with_range(estimate.value, estimate.low, estimate.high)}"


def risk_sentence(figures: RiskFigures, lead: str, source: str, position: Position | None = None) -> str:
    """`source` names the estimate, as "the Bayesian fit" does."""
    question = figures.question
    figure = "return_level" if lead == "return_level" else "var"
    if figure not in figures.estimates:
        return f"The {question.names[figure]} lies below the threshold, where {source} says nothing."
    estimate = figures.estimates[figure]
    subject = beyond(estimate, question.units.of_shares)
    if position:
        subject += f", or {position.money(estimate.value)},"
    if figure == "var":
        rarity = f"for 1 {question.units.observation} in {one_in(1 - question.level)}"
    else:
        rarity = f"once in {question.years:,g} years"
    return f"{subject} is expected {rarity}, by {source}."


def risk_metrics(figures: RiskFigures, *, with_unit: bool = True) -> dict[str, Metric]:
    """By figure, without those that the model cannot give."""
    names = figures.question.names
    units = figures.question.units.of_shares
    return {
        figure: loss_metric(names[figure], estimate, units, _HELP[figure], with_unit=with_unit)
        for figure, estimate in figures.estimates.items()
    }


def money_metrics(figures: RiskFigures, position: Position | None) -> list[Metric]:
    if position is None:
        return []
    return [
        loss_metric(
            f"{figures.question.names[figure]} in money",
            Estimate(*(position.size * share for share in vars(estimate).values())),
            position.units,
        )
        for figure, estimate in figures.estimates.items()
        if figure != "return_level"
    ]


def position_in(tail: Tail) -> Position | None:
    return position_of(tail.analysis) if tail.is_own_series else None


def headline_name(tail: Tail) -> str:
    if not tail.is_automatic:
        return f"the fit above {tail.written_threshold}"
    return "the average over thresholds" if tail.averaged().gev is None else "a GEV of the annual maxima"


def headline_sentence(tail: Tail, figures: RiskFigures) -> str:
    return risk_sentence(figures, tail.figure, headline_name(tail), position_in(tail))


def averaged_metric(
    tail: Tail, averaged: TailEstimate | None, name: str, *, with_unit: bool = True
) -> Metric | None:
    """The figure in the lead, as it was before the user chose a threshold."""
    if averaged is None:
        return None
    try:
        estimate = tail.question.ask(averaged, tail.figure)
    except InputError:  # a return period shorter than the time between events
        return None
    label = f"Averaged {name}" if averaged.gev is None else f"GEV {name}"
    help = "From the estimate that needs no threshold."
    return loss_metric(label, estimate, tail.units.of_shares, help, with_unit=with_unit)


def exceedances_metric(fit: GpdFit) -> Metric:
    detail = f"{percent(fit.n_exceedances / fit.n_observations, 3)} of the data"
    if fit.run_length:
        detail = f"in {count(fit.n_exceedances)} clusters"
    elif fit.censored is not None:
        detail = f"{count(int(fit.censored.sum()))} of them capped"
    return Metric("Exceedances", count(fit.marginal.n_exceedances), detail, technical=True)


def headline_warnings(
    tail: Tail, model: TailEstimate | RiskIntervals, figures: RiskFigures
) -> tuple[Caution, ...]:
    warnings = list(one_of_each(figures.refusals.values()))
    if isinstance(model, TailEstimate):
        warnings += model.warnings
    else:
        fit = tail.fit(model.fit.method)  # one reopened from a saved run has lost its order in time
        warnings += fit.warnings
        warnings += without(fit.marginal.warnings, "clustered")
        warnings += only(model.warnings, "unbounded_range")
        warnings += _doubts_beside_average(tail, figures)
    warnings += choice_warnings(tail)
    if "es" in figures.estimates and math.isfinite(figures.estimates["es"].high):
        return one_of_each(without(warnings, "unbounded_range"))  # as for a share of value
    return one_of_each(warnings)


def _doubts_beside_average(tail: Tail, own: RiskFigures) -> list[Caution]:
    averaged = tail.averaged_if_any()
    if averaged is None:
        return []
    others = tail.analysis.cached(risk_figures, averaged, own.question).estimates
    doubts: list[Caution] = []
    for figure in dict.fromkeys([tail.figure, "var", "return_level"]):
        if figure in own.estimates and figure in others:
            doubts += doubts_about(own.estimates[figure], others[figure], own.question.names[figure])
    return doubts


def choice_warnings(tail: Tail) -> list[Caution]:
    """About the data and how their threshold was chosen, whatever is fitted to them."""
    choices = tail.choices
    warnings: list[Caution] = []
    if choices.rule not in ("manual", "auto"):
        warnings += tail.selection(choices.rule).rule_warnings
    if choices.rule == "manual":
        warnings += raised_threshold_warnings(
            choices.threshold, tail.lowest_threshold, tail.written_threshold
        )
    return warnings + uses.pooling_warnings(is_interleaved=tail.analysis.series.interleaved)
