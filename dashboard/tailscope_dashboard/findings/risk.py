"""The headline figures of a fitted tail, in words."""

from dataclasses import replace

import numpy as np

from tailscope.errors import InputError
from tailscope.tails.intervals import Estimate, RiskIntervals
from tailscope_dashboard.analysis.numerals import decimals, number, percent
from tailscope_dashboard.analysis.tail import Tail
from tailscope_dashboard.analysis.units import Units
from tailscope_dashboard.findings.parts import Finding, Metric

SHAPE_HELP = "ξ. Below 0, losses have a ceiling; above 0, the tail is heavy; from 1, it has no mean."
VAR_HELP = "Value at risk: the loss that is exceeded with probability 1 − level."
ES_HELP = "Expected shortfall: the mean loss when the value at risk is exceeded."


def one_in(probability: float) -> str:
    return number(1 / probability, 2 if probability > 0.1 else 1) if probability > 0 else "infinite"


def loss_metric(label: str, estimate: Estimate, units: Units, help: str | None = None) -> Metric:
    """The value with its interval and unit beneath."""
    unit = f" {units.unit}" if units.unit not in ("", "%") and estimate.high < np.inf else ""
    return Metric(label, units.figure(estimate.value), units.span(estimate.low, estimate.high) + unit, help)


def beyond(estimate: Estimate, units: Units) -> str:
    """ "A loss above 3.1% (2.9% to 3.4%)", in the user's own direction."""
    subject = f"A {units.name}" if units.name in ("loss", "rise") and not units.mirrored else "A value"
    if units.mirrored:
        return (
            f"{subject} below {units.amount(-estimate.value)} ({units.span(-estimate.high, -estimate.low)})"
        )
    return f"{subject} above {units.amount(estimate.value)} ({units.span(estimate.low, estimate.high)})"


def risk_finding(tail: Tail, intervals: RiskIntervals, method: str) -> Finding:
    fit, units, level = intervals.fit, tail.units, tail.level
    shape, warnings = intervals.shape(), list(dict.fromkeys(fit.warnings + fit.marginal.warnings))
    clusters = (
        f"in {fit.n_exceedances:,} clusters" if fit.run_length else f"{percent(fit.rate, 3)} of the data"
    )
    metrics = [
        Metric("Exceedances", f"{fit.marginal.n_exceedances:,}", clusters),
        Metric("Shape", decimals(fit.shape), f"{decimals(shape.low)} to {decimals(shape.high)}", SHAPE_HELP),
        loss_metric(
            "Scale", intervals.scale(), units, "σ, the typical size of an excess just above the threshold."
        ),
    ]
    metrics = [replace(metric, technical=True) for metric in metrics]
    if fit.covers(level):
        var, es = intervals.value_at_risk(level), intervals.expected_shortfall(level)
        sentence = f"{beyond(var, units)} is expected for 1 {units.observation} in {one_in(1 - level)}."
        metrics.append(loss_metric(f"{percent(level)} VaR", var, units, VAR_HELP))
        metrics.append(loss_metric(f"{percent(level)} ES", es, units, ES_HELP))
        if es.high == np.inf and es.value < np.inf:
            warnings.append(
                "A shape of 1 or more cannot be ruled out, so expected shortfall has no upper bound."
            )
    else:
        sentence = f"The {percent(level)} level lies below the threshold, where the fitted tail says nothing."
        warnings.append("Ask for a higher level or lower the threshold to see value at risk.")
    if fit.observations_per_year:
        years = tail.choices.years
        try:
            help = "The loss that is exceeded once in this many years, on average."
            metrics.append(loss_metric(f"{years:,g}-year level", intervals.return_level(years), units, help))
        except InputError as error:
            warnings.append(str(error))
    how = f"{method} Ranges: {intervals.description}."
    if fit.run_length:
        how += " Shape, scale and return levels come from cluster peaks; VaR and ES from every exceedance."
    return Finding(sentence, metrics, warnings, how)
