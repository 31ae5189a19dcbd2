"""The tail's headline: the averaged estimate, the GEV of annual maxima, or the user's own fit."""

import math
from dataclasses import replace

from tailscope.averaging.estimate import TailEstimate
from tailscope.tails.fit_warnings import BEYOND_CEILING
from tailscope.tails.intervals import Estimate
from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.model.findings import Finding, Section
from tailscope_dashboard.model.numerals import count, decimals, number, p_value
from tailscope_dashboard.model.truth import true_tail
from tailscope_dashboard.topics.tail import fits, risk_words
from tailscope_dashboard.topics.tail.choices import Tail, tail_of
from tailscope_dashboard.topics.tail.fit import block_maxima
from tailscope_dashboard.topics.tail.fit.plots import (
    check_charts,
    main_chart,
    other_charts,
    return_level_chart,
)
from tailscope_dashboard.topics.tail.fit.tables import estimator_table, interval_table, risk_tables
from tailscope_dashboard.topics.tail.gev import GevInYear, user_gev
from tailscope_dashboard.topics.tail.risk_figures import figures_script, risk_figures
from tailscope_dashboard.topics.tail.threshold.findings import (
    averaged_method,
    fit_method,
    origin,
    reason_in_words,
)


def fit_finding(analysis: Analysis) -> Finding:
    tail = tail_of(analysis)
    if fits.gev_leads(tail):
        return block_maxima.gev_finding(analysis)
    model = fits.headline_model(analysis)
    figures = analysis.cached(risk_figures, model, tail.question)
    by_figure = risk_words.risk_metrics(figures)
    return_level = by_figure.pop("return_level", None)
    metrics = [*by_figure.values(), *risk_words.money_metrics(figures, risk_words.position_in(tail))]
    if return_level:
        metrics.insert(0 if tail.figure == "return_level" else len(metrics), return_level)
    parameters = [risk_words.plain_metric("Shape", model.shape(), risk_words.SHAPE_HELP)]
    if isinstance(model, TailEstimate):
        method = averaged_method(tail)
    else:
        choices = analysis.chosen(fits.FitChoices)
        estimator = fits.METHODS[choices.method]
        if "bootstrap" in model.method:
            estimator += f", seed {choices.seed}"
        method = fit_method(tail, model, estimator)
        if beside := risk_words.averaged_metric(
            tail, tail.averaged_if_any(), tail.question.names[tail.figure]
        ):
            metrics.append(beside)
        parameters.append(risk_words.loss_metric("Scale", model.scale(), tail.units, risk_words.SCALE_HELP))
        parameters.append(risk_words.exceedances_metric(model.fit))
    return Finding(
        risk_words.headline_sentence(tail, figures),
        [*metrics, *(replace(metric, technical=True) for metric in parameters)],
        risk_words.headline_warnings(tail, model, figures),
        method + _truth_in_words(tail),
    )


def _truth_in_words(tail: Tail) -> str:
    truth = true_tail(tail.analysis)
    if truth is None:
        return ""
    level = tail.question.level
    units = tail.units
    words = f" These data are simulated. The true shape is {decimals(truth.shape)}"
    if math.isfinite(var := truth.value_at_risk(level)):
        words += f", VaR {units.amount(var)} and ES {units.amount(truth.expected_shortfall(level))}"
    return f"{words}."


def goodness_finding(analysis: Analysis) -> Finding:
    tail = tail_of(analysis)
    test = fits.user_fit(analysis).goodness
    verdict = "rejects" if test.rejected else "finds nothing against"
    sentence = (
        f"The Anderson-Darling test {verdict} the fit above {tail.written_threshold} "
        f"(statistic {decimals(test.statistic)}, p-value {p_value(test.p_value)})."
    )
    if not tail.is_automatic:
        return Finding(sentence)
    method = (
        "These checks are of the single fit at the automatic threshold. The test helped to choose that "
        "threshold, so passing it is no independent evidence."
    )
    return Finding(sentence, method=method)


def rarity_finding(analysis: Analysis) -> Finding:
    tail = tail_of(analysis)
    loss = fits.asked_loss(analysis)
    amount = tail.units.of_value.amount(-loss if tail.units.mirrored else loss)
    clauses = []
    period: Estimate | None
    if fits.gev_leads(tail):
        gev = user_gev(analysis)
        period = analysis.cached(GevInYear.return_period, gev, loss)
        is_beyond = math.isinf(period.value)
    else:
        model = fits.headline_model(analysis)
        chance = model.exceedance_probability(loss)
        is_beyond = chance.value == 0
        clauses.append(_one_in_so_many(chance, tail.units.observation))
        period = model.return_period(loss) if tail.observations_per_year else None
    if is_beyond:
        sentence = f"{amount} is at or beyond the estimated end of the tail."
        return Finding(sentence, warnings=[BEYOND_CEILING])
    if period and math.isfinite(period.value):
        upper = f"to {number(period.high, 2)}" if math.isfinite(period.high) else "or more"
        clauses.append(f"once in {number(period.value, 2)} years ({number(period.low, 2)} {upper})")
    subject = f"A value below {amount} comes" if tail.units.mirrored else f"{amount} is exceeded"
    return Finding(f"{subject} {', or '.join(clauses)}.")


def _one_in_so_many(chance: Estimate, noun: str) -> str:
    rarest = f"to {risk_words.one_in(chance.low)}" if chance.low else "or more"
    return f"for 1 {noun} in {risk_words.one_in(chance.value)} ({risk_words.one_in(chance.high)} {rarest})"


def _assumptions(tail: Tail) -> list[str]:
    noun = tail.units.observation
    if tail.is_automatic:
        averaged = tail.averaged()
        start = (
            "Nobody knows where the tail starts, so the estimate averages over "
            f"{averaged.thresholds.size} starting points. Its ranges include that doubt."
        )
        counts_peaks = averaged.separation is not None
    else:
        start = (
            f"The tail starts at {tail.written_threshold} ({origin(tail)}), which "
            f"{count(tail.n_exceedances)} {noun}s exceed."
        )
        if fits.user_intervals(tail.analysis).method != "threshold_bootstrap":
            start += " The ranges take that as certain."
        counts_peaks = tail.run_length is not None
    sentences = [start, *reason_in_words(tail), "The future is like the record."]
    if typed := tail.choices.observations_per_year:
        sentences.append(f"Return levels take a year to have {number(typed)} {noun}s.")
    if (per_year := tail.observations_per_year) and (tail.question.years or 0) > tail.values.size / per_year:
        record = number(tail.values.size / per_year, 2)
        sentences.append(
            f"The {tail.question.names['return_level']} is extrapolated from {record} years of data."
        )
    if counts_peaks and tail.observations_per_year:
        sentences.append("In return levels, a run of extremes counts as one event.")
    if position := risk_words.position_in(tail):
        sentences.append(f"Amounts are for {position.description}.")
    return sentences


def _script(tail: Tail) -> list[str]:
    analysis = tail.analysis
    model = fits.headline_model(analysis)
    figures = analysis.cached(risk_figures, model, tail.question)
    data = f"observations_per_year={tail.observations_per_year!r}, censored=censored"
    if isinstance(model, TailEstimate):
        lowest = "" if tail.lowest_threshold is None else f", lowest_threshold={tail.lowest_threshold!r}"
        return [
            f"averaged = ts.estimate_tail(claims, {data}{lowest})",
            'print("Averaged over thresholds", averaged.thresholds, "shape", averaged.shape())',
            *figures_script("averaged", figures),
        ]
    options = f"seed={analysis.chosen(fits.FitChoices).seed!r}"
    if model.method == "threshold_bootstrap":
        options += f", losses=claims, repeats={fits.THRESHOLD_REPEATS}"
    return [
        f"fit = ts.fit_gpd(claims, threshold, {model.fit.method!r}, run_length={tail.run_length!r}, {data})",
        f"intervals = ts.risk_intervals(fit, {model.method!r}, {options})",
        'print("The single fit above", threshold)',
        'print("Exceedances", fit.marginal.n_exceedances, "shape", fit.shape, "scale", fit.scale)',
        *figures_script("intervals", figures),
    ]


def brief_section(analysis: Analysis) -> Section:
    tail = tail_of(analysis)
    if fits.gev_leads(tail):
        chart = return_level_chart(analysis)
        assumptions = [*block_maxima.gev_assumptions(analysis), *reason_in_words(tail)]
    else:
        chart = main_chart(analysis)
        assumptions = _assumptions(tail)
    return Section(fit_finding(analysis), [chart], assumptions=assumptions)


def full_section(analysis: Analysis) -> Section:
    tail = tail_of(analysis)
    brief = brief_section(analysis)
    if fits.gev_leads(tail):
        return replace(
            brief,
            charts=[*brief.charts, *block_maxima.charts_in_time(analysis)],
            tables=[block_maxima.return_level_table(analysis)],
            script=block_maxima.gev_script(analysis),
        )
    method = f"{brief.finding.method} {goodness_finding(analysis).sentence}"
    checks = [replace(chart, compact=True) for chart in check_charts(analysis)]
    return replace(
        brief,
        finding=replace(brief.finding, method=method),
        charts=[*brief.charts, *other_charts(analysis), *checks],
        tables=[*risk_tables(analysis), interval_table(analysis), estimator_table(analysis)],
        script=_script(tail),
    )
