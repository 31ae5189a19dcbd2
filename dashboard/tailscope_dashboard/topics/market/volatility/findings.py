"""The risk of the next observation and of a longer horizon, with the verdict on the model that gives it."""

import math
from dataclasses import replace

from tailscope.backtest.evaluation import track_record_warnings
from tailscope.cautions import Caution, one_of_each, only
from tailscope.errors import InputError
from tailscope.garch.ensemble import range_warnings
from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.model.findings import Finding, Metric, Section
from tailscope_dashboard.model.numerals import Numeral, count, number, percent
from tailscope_dashboard.model.position import position_of
from tailscope_dashboard.model.tables import cell_text
from tailscope_dashboard.topics.market import specification as spec
from tailscope_dashboard.topics.market import verdicts
from tailscope_dashboard.topics.market.amounts import Amounts
from tailscope_dashboard.topics.market.specification import VolatilityChoices
from tailscope_dashboard.topics.market.timeline import timeline, timeline_script, timeline_warnings
from tailscope_dashboard.topics.market.volatility import details, series_checks
from tailscope_dashboard.topics.market.volatility import forecast as models
from tailscope_dashboard.topics.tail.risk_words import ES_HELP, VAR_HELP, one_in

_BACKTEST_HELP = "The same model and window, forecasting each past loss from the losses before it alone."
_LEVEL_HELP = "By a plain GARCH(1,1) of the whole record, as on the Regimes page."
_WAITING = "…"


def forecast_finding(analysis: Analysis) -> Finding:
    """What is ready at once. The backtest and the horizon have their places, but no figures yet."""
    choices = analysis.chosen(VolatilityChoices)
    noun = analysis.units.observation
    waiting = ["Backtest", f"{choices.horizon}-{noun} VaR", f"{choices.horizon}-{noun} ES"]
    return _with_forecast(analysis, [Metric(label, _WAITING, "working") for label in waiting])


def volatility_finding(analysis: Analysis) -> Finding:
    noun = analysis.units.observation
    warnings = []
    try:
        record = models.track_record(analysis)
    except InputError as error:
        verdict = "The model is not backtested."
        metrics = [Metric("Backtest", "None", "see the warning", _BACKTEST_HELP)]
        warnings.append(Caution("not_backtested", f"This forecast has no backtest. {error}"))
    else:
        evaluation = record.evaluation
        verdict = f"This model {verdicts.verdict_phrase(evaluation, noun)}."
        tested = f"over {count(evaluation.n_forecasts)} {noun}s"
        metrics = [Metric("Backtest", verdicts.verdict_word(evaluation), tested, _BACKTEST_HELP)]
        warnings += track_record_warnings(evaluation)
    try:
        metrics += _horizon_metrics(analysis)
    except InputError as error:
        warnings.append(Caution("no_horizon", f"There are no figures for the horizon. {error}"))
    finding = _with_forecast(analysis, metrics)
    return replace(finding, sentence=f"{finding.sentence} {verdict}", warnings=(*finding.warnings, *warnings))


def _with_forecast(analysis: Analysis, further: list[Metric]) -> Finding:
    outlook = models.outlook(analysis)
    level = analysis.chosen(VolatilityChoices).level
    amounts = Amounts.of(analysis)
    var, es = models.risk_at(analysis, level)
    help = "The standard deviation that this model forecasts for the next observation."
    metrics = [
        amounts.metric(f"{percent(level)} VaR", var, VAR_HELP),
        amounts.metric(f"{percent(level)} ES", es, ES_HELP),
        *further,
        Metric(
            "Volatility", analysis.units.figure(outlook.volatility), _volatility_detail(analysis), help, True
        ),
    ]
    if usual := models.level_of_volatility(analysis):
        ratio = Numeral(f"{number(usual.ratio)}×", usual.ratio)
        metrics.append(Metric("Volatility now", ratio, "its long-run level, by GARCH", _LEVEL_HELP))
    warnings = list(one_of_each([*outlook.warnings, *timeline_warnings(analysis)]))
    warnings += range_warnings(var, level)
    when = f"the next {analysis.units.observation}"
    if analysis.series.has_dates:
        when = f"the {analysis.units.observation} after {cell_text(timeline(analysis).index[-1])}"
    sentence = f"{amounts.beyond(var)} has a 1 in {one_in(1 - level)} chance for {when}."
    method = f"{details.description(analysis)} {_range_note(analysis)}"
    return Finding(sentence, metrics, warnings, method)


def _range_note(analysis: Analysis) -> str:
    if len(models.outlook(analysis).ensemble.members) > 1:
        return "The 95% ranges allow for doubt about the tail, and for how far the models disagree."
    return "The 95% ranges allow for doubt about the tail, but take the volatility as known."


def _volatility_detail(analysis: Analysis) -> str:
    units = analysis.units
    when = "by this model"
    return when if units.unit in ("", "%") else f"{units.unit}, {when}"


def _horizon_metrics(analysis: Analysis) -> list[Metric]:
    risk = models.horizon_risk(analysis)
    amounts = Amounts.of(analysis)
    seed = analysis.chosen(VolatilityChoices).seed
    help = (
        f"Of the next {risk.horizon} losses together, from {risk.paths:,} simulated paths with seed {seed}."
    )

    def metric(name: str, value: float, error: float) -> Metric:
        if math.isfinite(error):
            detail = f"simulation error {amounts.units.amount(amounts.size * error, 1)}"
        else:
            detail = "tail too heavy to be exact" if math.isfinite(value) else ""
        label = f"{risk.horizon}-{analysis.units.observation} {name}"
        return Metric(label, amounts.units.figure(amounts.size * value), detail, help)

    return [
        metric("VaR", risk.value_at_risk, risk.value_at_risk_se),
        metric("ES", risk.expected_shortfall, risk.expected_shortfall_se),
    ]


def _keywords(settings: dict[str, object]) -> str:
    return "".join(f", {name}={value!r}" for name, value in settings.items())


def _script(analysis: Analysis, finding: Finding) -> list[str]:
    choices = analysis.chosen(VolatilityChoices)
    model = spec.forecast_model(analysis)
    side = f"side={models.converting_side(analysis)!r}"
    horizon = f"{choices.horizon!r}{_keywords(models.horizon_settings(analysis))}"
    lines = [timeline_script(analysis)]
    if choices.shared:
        settings = _keywords(spec.model_settings(analysis))
        lines.append(f"forecast = ts.forecast_var(losses, {model!r}, {choices.level!r}{settings})")
        level = ""
    else:
        threshold = models.whole_record_evt(analysis).tail.threshold
        lines.append(
            f"forecast = ts.fit_garch_evt(losses, {threshold!r}{_keywords(spec.garch_options(analysis))})"
        )
        level = f"{choices.level!r}, "
    if choices.shared or not only(finding.warnings, "below_threshold"):
        lines.append(f"var, es = forecast.intervals({level}{side})")
        lines.append('print("Next VaR and ES", var, es)')
        if position := position_of(analysis):
            lines.append(f'print("In money", {position.size!r} * var.value, {position.size!r} * es.value)')
    if not only(finding.warnings, "no_horizon"):
        lines.append(f"print(forecast.horizon_risk({level}{horizon}))")
    if not only(finding.warnings, "not_backtested"):
        settings = _keywords(models.backtest_settings(analysis))
        lines += [
            f"test = ts.backtest_var(losses, {model!r}, {choices.level!r}{settings})",
            f"tested = test.evaluate({choices.level!r})",
            'print("Its backtest", tested.n_breaches, tested.verdict, tested.faults)',
        ]
    return lines


def _assumptions(analysis: Analysis) -> list[str]:
    noun = analysis.units.observation
    fitted = models.outlook(analysis).ensemble.members[0].filtered.losses.size
    assumptions = [
        f"The next {noun} behaves like the last {count(fitted)}, once scaled to the present volatility.",
        _range_note(analysis),
    ]
    if position := position_of(analysis):
        assumptions.append(
            f"Money is for {position.description}, held unchanged and with no cost of trading."
        )
    return assumptions


def brief_section(analysis: Analysis) -> Section:
    chart = details.risk_chart(analysis) or details.volatility_chart(analysis)
    return Section(volatility_finding(analysis), [chart], assumptions=_assumptions(analysis))


def full_section(analysis: Analysis) -> Section:
    brief = brief_section(analysis)
    charts = [
        details.risk_chart(analysis),
        details.volatility_chart(analysis),
        *series_checks.correlogram_charts(analysis, "losses"),
    ]
    tables = [
        details.risk_table(analysis),
        *details.model_tables(analysis),
        *(series_checks.checks_table(analysis, which) for which in ("losses", "residuals")),
    ]
    script = _script(analysis, brief.finding)
    return replace(brief, charts=[chart for chart in charts if chart], tables=tables, script=script)
