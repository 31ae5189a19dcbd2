"""The Bayesian fit of one series, beside the classical ones."""

import math
from dataclasses import replace

import pandas as pd

from tailscope.bayes.predictive import order_statistics
from tailscope.bayes.priors import Prior
from tailscope.bayes.single import GpdPosterior
from tailscope.errors import InputError
from tailscope.mcmc.diagnostics import pooled_density
from tailscope.tails.intervals import Estimate
from tailscope_dashboard.analysis.numerals import decimals, percent
from tailscope_dashboard.analysis.posterior import POSTERIOR_RUN, PosteriorChoices, posterior_call
from tailscope_dashboard.analysis.record import Analysis
from tailscope_dashboard.analysis.tail import tail_of
from tailscope_dashboard.analysis.truth import true_tail
from tailscope_dashboard.charts import posterior as charts
from tailscope_dashboard.findings import sampler
from tailscope_dashboard.findings.fit import estimator_table
from tailscope_dashboard.findings.parts import Chart, Finding, Metric, Section, Table, Topic
from tailscope_dashboard.findings.risk import ES_HELP, SHAPE_HELP, VAR_HELP, beyond, loss_metric, one_in

INTERVALS = "Figures are posterior medians with 95% highest-density intervals."
PREDICTIVE_CAPTION = "Points above the band are worse than the model expects."


def plain_metric(label: str, estimate: Estimate, help: str | None = None) -> Metric:
    """For a shape or another number of order one."""
    return Metric(
        label, decimals(estimate.value), f"{decimals(estimate.low)} to {decimals(estimate.high)}", help
    )


def chance(probability: float) -> str:
    """A share of draws, which cannot show that anything is impossible or certain."""
    return (
        "under 0.1%" if probability < 0.001 else "over 99.9%" if probability > 0.999 else f"{probability:.1%}"
    )


def infinite_mean_metric(probability: float) -> Metric:
    help = "The posterior probability that the tail has no finite mean, which makes ES infinite."
    return Metric("P(shape ≥ 1)", chance(probability), "chance of an infinite mean", help)


def prior_in_words(prior: Prior) -> str:
    return (
        f"shape ~ N({prior.shape_mean:g}, {prior.shape_sd:g}²) and log(scale / median excess) ~ "
        f"N({prior.log_scale_mean:g}, {prior.log_scale_sd:g}²)"
    )


def posterior_finding(analysis: Analysis, posterior: GpdPosterior) -> Finding:
    tail, units, warnings = tail_of(analysis), analysis.units, list(posterior.warnings)
    level, years = tail.level, tail.choices.years
    metrics = [replace(plain_metric("Shape", posterior.tail.shape(), SHAPE_HELP), technical=True)]
    if posterior.fit.covers(level):
        var = posterior.value_at_risk(level)
        rarity = f"1 {units.observation} in {one_in(1 - level)}"
        sentence = f"{beyond(var, units)} is expected for {rarity}, by the Bayesian fit."
        metrics.append(loss_metric(f"{percent(level)} VaR", var, units, VAR_HELP))
        metrics.append(
            loss_metric(f"{percent(level)} ES", posterior.expected_shortfall(level), units, ES_HELP)
        )
    else:
        sentence = f"The {percent(level)} level lies below the threshold, where the posterior says nothing."
        warnings.append("Ask for a higher level or lower the threshold to see value at risk.")
    if posterior.fit.observations_per_year:
        try:
            metrics.append(loss_metric(f"{years:,g}-year level", posterior.return_level(years), units))
        except InputError as error:
            warnings.append(str(error))
    metrics += [infinite_mean_metric(posterior.probability_infinite_mean), sampler.verdict_metric(posterior)]
    method = f"{INTERVALS} Prior: {prior_in_words(posterior.prior)}. {sampler.sampling_in_words(posterior)}"
    if posterior.fit.run_length:
        method += " Shape and return levels come from cluster peaks; VaR and ES from every exceedance."
    return Finding(sentence, metrics, warnings, method)


def posterior_charts(analysis: Analysis, posterior: GpdPosterior) -> list[Chart]:
    units, level, truth, fit = analysis.units, tail_of(analysis).level, true_tail(analysis), posterior.fit
    shape = (
        pooled_density(posterior.tail.shapes),
        posterior.tail.shape(),
        fit.shape,
        truth.shape if truth else None,
    )
    found = [Chart("Posterior of the shape", charts.posterior_chart(*shape, "Shape"), compact=True)]
    if fit.covers(level):
        name, true = f"{percent(level)} VaR", truth.value_at_risk(level) if truth else math.nan
        curve = pooled_density(posterior.marginal.tail.value_at_risk_draws(level))
        marks = (
            posterior.value_at_risk(level),
            fit.value_at_risk(level),
            true if math.isfinite(true) else None,
        )
        figure = charts.posterior_chart(curve, *marks, units.label(name), units.factor)
        found.insert(0, Chart(f"Posterior of the {name}", figure, compact=True))
    return found


def predictive_chart(analysis: Analysis, posterior: GpdPosterior) -> Chart:
    table = analysis.cached(order_statistics, posterior.tail, posterior.fit.excesses)
    return Chart(
        "Posterior predictive check", charts.predictive_chart(table, analysis.units), PREDICTIVE_CAPTION
    )


def estimators_with_posterior(analysis: Analysis, posterior: GpdPosterior) -> Table:
    classical, level, factor, tail = (
        estimator_table(analysis),
        tail_of(analysis).level,
        analysis.units.factor,
        posterior.tail,
    )
    risks = [math.nan, math.nan]
    if posterior.fit.covers(level):
        risks = [
            factor * posterior.value_at_risk(level).value,
            factor * posterior.expected_shortfall(level).value,
        ]
    spread = posterior.diagnostics["sd"]
    row = [
        *(
            "Bayesian",
            tail.shape().value,
            spread["shape"],
            factor * tail.scale().value,
            factor * spread["scale"],
        ),
        *(*risks, math.nan, " ".join(posterior.warnings) or "Yes"),
    ]
    frame = pd.concat(
        [classical.frame, pd.DataFrame([row], columns=classical.frame.columns)], ignore_index=True
    )
    caption = f"{classical.caption} The Bayesian row has posterior medians and standard deviations."
    return Table("Classical and Bayesian estimates", frame, caption)


def _script(analysis: Analysis, posterior: GpdPosterior) -> list[str]:
    fit, level, years = posterior.fit, tail_of(analysis).level, tail_of(analysis).choices.years
    lines = [
        f"posterior = {posterior_call(analysis)}",
        'print("Shape", posterior.tail.shape(), "P(shape >= 1)", posterior.probability_infinite_mean)',
    ]
    if fit.covers(level):
        lines.append(f'print("Posterior VaR", posterior.value_at_risk({level!r}))')
        lines.append(f'print("Posterior ES", posterior.expected_shortfall({level!r}))')
    if fit.observations_per_year and years * fit.events_per_year() >= 1:
        lines.append(f'print("Posterior return level", posterior.return_level({years!r}))')
    return lines


def _section(analysis: Analysis) -> Section | None:
    if (posterior := POSTERIOR_RUN.result(analysis)) is None:
        return None
    traces = sampler.trace_chart(
        posterior, sampler.traced_parameters(posterior, analysis.chosen(PosteriorChoices))
    )
    return Section(
        posterior_finding(analysis, posterior),
        [*posterior_charts(analysis, posterior), predictive_chart(analysis, posterior), traces],
        [estimators_with_posterior(analysis, posterior), sampler.diagnostics_table(posterior)],
        _script(analysis, posterior),
    )


POSTERIOR = Topic("posterior", "Bayesian tail estimate", _section, [PosteriorChoices], [POSTERIOR_RUN])
