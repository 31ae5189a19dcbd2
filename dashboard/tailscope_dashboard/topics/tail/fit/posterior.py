"""The Bayesian fit of one series, beside the classical ones."""

import math
from dataclasses import replace

import pandas as pd

from tailscope.bayes.predictive import order_statistics
from tailscope.bayes.priors import Prior
from tailscope.bayes.single import GpdPosterior
from tailscope.cautions import one_of_each, without
from tailscope.mcmc.diagnostics import pooled_density
from tailscope.tails.intervals import Estimate
from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.model.findings import Chart, Finding, Metric, Section, Table
from tailscope_dashboard.model.numerals import Numeral, percent
from tailscope_dashboard.model.truth import true_tail
from tailscope_dashboard.topics.sampling import findings as sampler
from tailscope_dashboard.topics.tail import charts, risk_words
from tailscope_dashboard.topics.tail.choices import tail_of
from tailscope_dashboard.topics.tail.fit.tables import estimator_table
from tailscope_dashboard.topics.tail.fits import POSTERIOR_RUN, PosteriorChoices, posterior_call
from tailscope_dashboard.topics.tail.risk_figures import RiskFigures, figures_script, risk_figures

INTERVALS = "Figures are posterior medians with 95% highest-density intervals."
_ASSUMPTION = "The Bayesian fit takes its threshold as certain, and starts from a stated prior belief."
PREDICTIVE_CAPTION = "Points above the band are worse than the model expects."


def chance(probability: float) -> Numeral:
    """A share of draws, which cannot show that anything is impossible or certain."""
    text = f"{probability:.1%}"
    if probability < 0.001:
        text = "under 0.1%"
    elif probability > 0.999:
        text = "over 99.9%"
    return Numeral(text, 100 * probability, "%")


def infinite_mean_metric(probability: float) -> Metric:
    help = "The posterior probability that the tail has no finite mean, which makes ES infinite."
    return Metric("P(shape ≥ 1)", chance(probability), "chance of an infinite mean", help, technical=True)


def prior_in_words(prior: Prior) -> str:
    return (
        f"shape ~ N({prior.shape_mean:g}, {prior.shape_sd:g}²) and log(scale / median excess) ~ "
        f"N({prior.log_scale_mean:g}, {prior.log_scale_sd:g}²)"
    )


def _figures(analysis: Analysis, posterior: GpdPosterior) -> RiskFigures:
    tail = tail_of(analysis)
    return analysis.cached(risk_figures, posterior, replace(tail.question, level=tail.level))


def posterior_finding(analysis: Analysis, posterior: GpdPosterior) -> Finding:
    tail = tail_of(analysis)
    figures = _figures(analysis, posterior)
    source = f"the Bayesian fit above {tail.written_threshold}"
    metrics = [
        replace(
            risk_words.plain_metric("Shape", posterior.tail.shape(), risk_words.SHAPE_HELP), technical=True
        ),
        *risk_words.risk_metrics(figures).values(),
        infinite_mean_metric(posterior.probability_infinite_mean),
        replace(sampler.verdict_metric(posterior), technical=True),
    ]
    method = f"{INTERVALS} Prior: {prior_in_words(posterior.prior)}. {sampler.sampling_in_words(posterior)}"
    if posterior.fit.run_length:
        method += " Shape and return levels come from cluster peaks; VaR and ES from every exceedance."
    return Finding(
        risk_words.risk_sentence(figures, tail.figure, source, risk_words.position_in(tail)),
        metrics,
        [*posterior.warnings, *one_of_each(figures.refusals.values())],
        method,
    )


def posterior_charts(analysis: Analysis, posterior: GpdPosterior) -> list[Chart]:
    truth = true_tail(analysis)
    fit = posterior.fit
    density = pooled_density(posterior.tail.shapes)
    true_shape = truth.shape if truth else None
    figure = charts.posterior_chart(density, posterior.tail.shape(), fit.shape, true_shape, "Shape")
    shape = Chart("Posterior of the shape", figure, compact=True)
    level = tail_of(analysis).level
    units = analysis.units.of_value
    if not fit.covers(level):
        return [shape]
    name = f"{percent(level)} VaR"
    true_var = truth.value_at_risk(level) if truth else math.nan
    figure = charts.posterior_chart(
        pooled_density(units.shown(posterior.marginal.tail.value_at_risk_draws(level))),
        Estimate(*map(units.shown, vars(posterior.value_at_risk(level)).values())),
        units.shown(fit.value_at_risk(level)),
        units.shown(true_var) if math.isfinite(true_var) else None,
        units.label(name),
    )
    return [Chart(f"Posterior of the {name}", figure, compact=True), shape]


def predictive_chart(analysis: Analysis, posterior: GpdPosterior) -> Chart:
    fit = posterior.fit
    table = analysis.cached(order_statistics, posterior.tail, fit.excesses, censored=fit.censored)
    figure = charts.predictive_chart(table, analysis.units.of_value)
    return Chart("Posterior predictive check", figure, PREDICTIVE_CAPTION)


def estimators_with_posterior(analysis: Analysis, posterior: GpdPosterior) -> Table:
    classical = estimator_table(analysis)
    factor = analysis.units.factor
    spread = posterior.diagnostics["sd"]
    estimates = _figures(analysis, posterior).estimates
    row = [
        "Bayesian",
        posterior.tail.shape().value,
        spread["shape"],
        factor * posterior.tail.scale().value,
        factor * spread["scale"],
        *(factor * estimates[figure].value if figure in estimates else math.nan for figure in ("var", "es")),
        math.nan,
        " ".join(without(posterior.warnings, "clustered", "trend")) or "Yes",
    ]
    bayesian = pd.DataFrame([row], columns=classical.frame.columns)
    caption = f"{classical.caption} The Bayesian row has posterior medians and standard deviations."
    return Table(
        "Classical and Bayesian estimates", pd.concat([classical.frame, bayesian], ignore_index=True), caption
    )


def _script(analysis: Analysis, posterior: GpdPosterior) -> list[str]:
    return [
        f"posterior = {posterior_call(analysis)}",
        'print("Shape", posterior.tail.shape(), "P(shape >= 1)", posterior.probability_infinite_mean)',
        *figures_script("posterior", _figures(analysis, posterior), "Posterior "),
    ]


def brief_section(analysis: Analysis) -> Section | None:
    if (posterior := POSTERIOR_RUN.result(analysis)) is None:
        return None
    first = posterior_charts(analysis, posterior)[0]
    return Section(posterior_finding(analysis, posterior), [first], assumptions=[_ASSUMPTION])


def full_section(analysis: Analysis) -> Section | None:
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
        [_ASSUMPTION],
    )
