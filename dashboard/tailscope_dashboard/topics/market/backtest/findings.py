"""Would the models have held in the past?"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from tailscope.backtest import own_forecasts
from tailscope.backtest.comparison import expected_band, leader
from tailscope.backtest.evaluation import has_failed
from tailscope.cautions import Caution, one_of_each, reworded, without
from tailscope.errors import InputError
from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.model.findings import Chart, Finding, Metric, Section
from tailscope_dashboard.model.numerals import count, listed, number, percent
from tailscope_dashboard.model.tables import cell_text
from tailscope_dashboard.topics.market import specification as spec
from tailscope_dashboard.topics.market import timeline as time
from tailscope_dashboard.topics.market import verdicts
from tailscope_dashboard.topics.market.backtest import charts, tables, validation
from tailscope_dashboard.topics.market.backtest import choices as runs
from tailscope_dashboard.topics.market.backtest.choices import OWN, TITLES, Contest, OwnVar
from tailscope_dashboard.topics.market.backtest.validation import regression_section
from tailscope_dashboard.topics.market.point_process import choices as point_process
from tailscope_dashboard.topics.market.point_process.findings import covariate_script

_IN_A_SENTENCE = TITLES | {
    OWN: "your VaR",
    **{name: f"the {TITLES[name].lower()}" for name in ("ensemble", "point_process", "point_process_linear")},
    **{name: f"the {TITLES[name].lower()} model" for name in ("normal", "historical", "filtered_historical")},
}


def _sentence(analysis: Analysis, contest: Contest, shown: str) -> str:
    evaluation = contest.evaluations[shown]
    phrase = verdicts.verdict_phrase(evaluation, analysis.units.observation)
    sentence = f"At {percent(contest.level)}, {_IN_A_SENTENCE[shown]} {phrase}."
    if len(contest.evaluations) == 1 or not has_failed(evaluation):
        return sentence
    best = leader(contest.evaluations)
    if contest.evaluations[best].verdict == "passes":
        return f"{sentence} The best that passes the tests is {_IN_A_SENTENCE[best]}."
    return f"{sentence} No other model passes either."


def _warnings(analysis: Analysis, contest: Contest, shown: str) -> list[Caution]:
    """Each kind once, with the models that it concerns. The verdicts already tell the models' faults."""
    run = runs.backtests(analysis)
    by_code: dict[str, dict[str, Caution]] = {}
    for name, evaluation in contest.evaluations.items():
        of_model = _own_warnings(analysis) if name == OWN else run.by_model[name].warnings
        told = ["red_zone"] if name == shown else ["red_zone", "gross_breach"]
        for warning in without((*of_model, *evaluation.warnings), *told):
            by_code.setdefault(warning.code, {}).setdefault(name, warning)
    warnings = []
    for by_model in by_code.values():
        for text in dict.fromkeys(by_model.values()):
            names = [TITLES[name] for name, own in by_model.items() if own == text]
            about_all = len(names) == len(contest.evaluations)
            warnings.append(text if about_all else reworded(text, f"{listed(names)}: {text}"))
    warnings += [
        Caution("model_not_run", f"{TITLES[name]} was not run. {reason}")
        for name, reason in run.refusals.items()
    ]
    return warnings + list(without(one_of_each(time.timeline_warnings(analysis)), *by_code))


def _fitting(analysis: Analysis) -> str:
    settings = runs.run_settings(analysis)
    noun = analysis.units.observation
    past = (
        f"all earlier {noun}s" if settings["growing"] else f"the {count(settings['window'])} {noun}s before"
    )
    return f"Each model is fitted to {past}, and refitted every {count(settings['refit_every'])}."


def backtest_finding(analysis: Analysis, contest: Contest) -> Finding:
    shown = runs.shown_model(analysis, contest)
    first = contest.evaluations[shown]
    noun = analysis.units.observation
    metrics = [
        Metric("Expected breaches", verdicts.expected_count(first), f"in {count(first.n_forecasts)} {noun}s")
    ]
    for name, evaluation in ({shown: first} | contest.evaluations).items():
        metrics.append(
            Metric(TITLES[name], count(evaluation.n_breaches), verdicts.verdict_label(evaluation, noun))
        )
    start, end = (cell_text(label) for label in contest.losses.index[[0, -1]])
    method = [f"Forecasts from {'' if analysis.series.has_dates else 'row '}{start} to {end}."]
    if runs.has_run(analysis):
        method.append(_fitting(analysis))
        in_use = spec.forecast_model(analysis)
        if not spec.is_shared(analysis):
            method.append("None of them is the whole-record model of the Volatility page.")
        elif in_use in contest.evaluations:
            method.append(f"{TITLES[in_use]} is the model of the Volatility page.")
    return Finding(
        _sentence(analysis, contest, shown), metrics, _warnings(analysis, contest, shown), " ".join(method)
    )


def main_charts(analysis: Analysis, contest: Contest) -> list[Chart]:
    level = percent(contest.level)
    shown = runs.shown_model(analysis, contest)
    band = analysis.cached(expected_band, contest.losses.index, contest.level)
    return [
        Chart(
            f"Losses and {level} VaR",
            analysis.cached(charts.forecast_chart, contest, shown, analysis.units.of_value),
            "A breach is a loss above the VaR that was forecast for it.",
        ),
        Chart(
            f"Cumulative breaches at {level}",
            analysis.cached(charts.cumulative_chart, contest, band),
            "A sound model climbs steadily, inside the band.",
        ),
    ]


def _own_warnings(analysis: Analysis) -> list[Caution]:
    own = runs.own_var(analysis)
    return own_forecasts.plausibility_warnings(time.timeline(analysis), own.var, own.level) if own else []


def own_finding(analysis: Analysis, own: OwnVar) -> Finding:
    """On every observation that the column covers, and with one row spelt out to show how it was read."""
    evaluation = runs.own_evaluation(analysis, own)
    losses = time.timeline(analysis)
    units = analysis.units
    row = int(np.flatnonzero(own.var.notna())[-1])
    written, target = (cell_text(losses.index[at]) for at in (row - own.lag, row))
    value = own.var.iloc[row] / (own.sign * own.factor)
    method = (
        f"Tested on all {count(evaluation.n_forecasts)} rows that it covers. For example, "
        f"{number(value, 6)} in row {written} is read as a VaR "
        f"of {units.amount(own.var.iloc[row])} for row {target}, whose loss was "
        f"{units.amount(losses.iloc[row])}."
    )
    warnings = one_of_each([*_own_warnings(analysis), *without(evaluation.warnings, "red_zone")])
    sentence = f"At {percent(own.level)}, your VaR {verdicts.verdict_phrase(evaluation, units.observation)}."
    return Finding(sentence, warnings=warnings, method=method)


def _script(analysis: Analysis, contest: Contest) -> list[str]:
    settings = "".join(f", {name}={value!r}" for name, value in runs.run_settings(analysis).items())
    lines = [
        time.timeline_script(analysis) + ".reset_index(drop=True)",
        f"level = {contest.level!r}",
        "var, es = pd.DataFrame(index=losses.index), {}",
    ]
    own_settings = runs.own_settings(analysis)
    forms = {model: form for form, model in point_process.MODEL_OF_FORM.items()}
    for model in runs.backtests(analysis).by_model:
        of_model = own_settings.get(model, {})
        call = f"ts.backtest_var(losses, {of_model.get('model', model)!r}{settings}"
        if "terms" in of_model:
            lines += covariate_script(analysis, point_process.known_keys(analysis, forms[model]))
            call += f", covariates=known, terms={of_model['terms']!r}"
        lines += [f"test = {call})", f"var[{model!r}], es[{model!r}] = test.var[level], test.es[level]"]
    if OWN in contest.evaluations and (own := runs.own_var(analysis)):
        for table, column in (("var", own.column), ("es", own.es_column)):
            if column:
                down = runs.rows_down(analysis, column, own.lag)
                values = f"{time.column_script(analysis, column)}.reset_index(drop=True).shift({down})"
                lines.append(f"{table}[{OWN!r}] = {own.sign * own.factor!r} * {values}")
    return [
        *lines,
        "var = var.dropna()",
        "for model in var:",
        "    tested = ts.evaluate_var(losses[var.index], var[model], level, es=es.get(model))",
        '    print(model, "breaches", tested.n_breaches, tested.verdict, "Kupiec p", tested.kupiec.p_value)',
    ]


def brief_section(analysis: Analysis) -> Section | None:
    contest = runs.contest(analysis, runs.shown_level(analysis))
    if contest is None:
        return None
    light = validation.traffic_light_chart(analysis, contest, runs.shown_model(analysis, contest))
    assumptions = ["A model that held in the past is taken to be the likelier to hold in future."]
    if runs.has_run(analysis):
        assumptions.append(_fitting(analysis))
    return Section(backtest_finding(analysis, contest), [light] if light else [], assumptions=assumptions)


def full_section(analysis: Analysis) -> Section | None:
    brief = brief_section(analysis)
    contest = runs.contest(analysis, runs.shown_level(analysis))
    if brief is None or contest is None:
        return None
    shown = runs.shown_model(analysis, contest)
    drawn = [*brief.charts, *main_charts(analysis, contest)]
    evidence = [
        tables.verdict_table(analysis),
        tables.ranking_table(analysis, contest),
        validation.worst_breach_table(analysis, contest, shown),
        validation.year_table(analysis, contest, shown),
        *(tables.tests_table(each, f"Tests of {TITLES[name]}") for name, each in contest.evaluations.items()),
    ]
    with suppress(InputError):  # too few breaches
        regression = regression_section(analysis, contest)
        drawn += regression.charts
        evidence += regression.tables
    return replace(brief, charts=drawn, tables=evidence, script=_script(analysis, contest))
