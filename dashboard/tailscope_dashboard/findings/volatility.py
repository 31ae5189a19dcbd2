"""GARCH, and the risk of the next observation and of a longer horizon."""

import math
from dataclasses import astuple, replace

import pandas as pd

from tailscope.errors import InputError
from tailscope.garch.evt import GarchEvtFit
from tailscope.garch.fit import GarchFit
from tailscope_dashboard.analysis import volatility as models
from tailscope_dashboard.analysis.numerals import decimals, number, p_value, percent
from tailscope_dashboard.analysis.position import PositionChoices
from tailscope_dashboard.analysis.record import Analysis
from tailscope_dashboard.analysis.timeline import timeline_script, timeline_warnings
from tailscope_dashboard.charts import volatility as charts
from tailscope_dashboard.findings import series_checks
from tailscope_dashboard.findings.parts import Chart, Finding, Metric, Section, Table, Topic
from tailscope_dashboard.findings.risk import ES_HELP, VAR_HELP, beyond, loss_metric, one_in
from tailscope_dashboard.findings.tables import cell_text

_LEVELS = (0.95, 0.975, 0.99, 0.995, 0.999)
_MEANINGS = {
    "mu": "Constant in the mean",
    "phi": "Share of the last value carried into the mean",
    "omega": "Constant in the variance",
    "alpha": "Response of the variance to a shock",
    "gamma": "Further response if the shock is a loss",
    "beta": "Share of the last variance carried over",
    "dof": "Degrees of freedom: fewer is heavier-tailed",
}


def _model_name(fit: GarchFit) -> str:
    mean, kind = "AR(1)-" * ("phi" in fit.standard_errors), "GJR-" * ("gamma" in fit.standard_errors)
    return f"{mean}{kind}GARCH(1,1) with {fit.innovations} innovations"


def _long_run(fit: GarchFit) -> float | None:
    return math.sqrt(fit.long_run_variance) if math.isfinite(fit.long_run_variance) else None


def volatility_finding(analysis: Analysis) -> Finding:
    fit, units = models.evt_fit(analysis), analysis.units
    level, garch = analysis.chosen(models.VolatilityChoices).level, fit.garch
    usual = f"long run {units.amount(long_run)}" if (long_run := _long_run(garch)) else "no long-run level"
    help = "The standard deviation forecast for the next observation."
    metrics = [Metric("Volatility", units.figure(garch.next_volatility), usual, help)]
    warnings = [*fit.warnings, *series_checks.suitability_warnings(analysis), *timeline_warnings(analysis)]
    method = f"{_model_name(garch)}; GPD on the top {fit.tail.n_exceedances:,} residuals."
    if not fit.tail.covers(level):
        sentence = (
            f"The {percent(level)} level lies below the residuals' threshold, where the tail says nothing."
        )
        warnings.append("Ask for a higher level, or lower the threshold under Residual threshold.")
        return Finding(sentence, metrics, warnings, method)
    var, es = analysis.cached(GarchEvtFit.intervals, fit, level)
    metrics[:0] = [
        loss_metric(f"{percent(level)} VaR", var, units, VAR_HELP),
        loss_metric(f"{percent(level)} ES", es, units, ES_HELP),
    ]
    method += " 95% ranges are for the tail alone, with the volatility taken as known."
    try:
        metrics[2:2] = _horizon_metrics(analysis)
    except InputError as error:
        warnings.append(f"There are no figures for the horizon. {error}")
    last = garch.losses.index[-1]
    when = f"next {units.observation}" + (f" after {cell_text(last)}" if analysis.series.has_dates else "")
    sentence = f"{beyond(var, units)} has a 1 in {one_in(1 - level)} chance for the {when}."
    return Finding(sentence, metrics, warnings, method)


def _horizon_metrics(analysis: Analysis) -> list[Metric]:
    risk, units = models.horizon_risk(analysis), analysis.units
    span, seed = f"{risk.horizon}-{units.observation}", analysis.chosen(models.VolatilityChoices).seed
    help = (
        f"Of the sum of the next {risk.horizon} losses, from {risk.paths:,} simulated paths with seed {seed}."
    )

    def metric(name: str, value: float, error: float) -> Metric:
        known = (
            f"simulation error {units.figure(error, 2)}"
            if math.isfinite(error)
            else "tail too heavy to be exact"
        )
        return Metric(f"{span} {name}", units.figure(value, 3), known if math.isfinite(value) else "", help)

    return [
        metric("VaR", risk.value_at_risk, risk.value_at_risk_se),
        metric("ES", risk.expected_shortfall, risk.expected_shortfall_se),
    ]


def risk_chart(analysis: Analysis) -> Chart:
    fit, level = models.evt_fit(analysis), analysis.chosen(models.VolatilityChoices).level
    figure = charts.moving_var_chart(
        fit.garch.losses, fit.value_at_risk_history(level), f"{percent(level)} VaR", analysis.units
    )
    caption = "The model was fitted to this whole period. For a fair test, see the Backtest page."
    return Chart("VaR follows the volatility", figure, caption)


def risk_table(analysis: Analysis) -> Table:
    fit, units = models.evt_fit(analysis), analysis.units
    rows = []
    for level in filter(fit.tail.covers, sorted({*_LEVELS, analysis.chosen(models.VolatilityChoices).level})):
        var, es = analysis.cached(GarchEvtFit.intervals, fit, level)
        rows.append((percent(level), *(units.factor * x for x in (*astuple(var), *astuple(es)))))
    columns = [
        title for name in ("VaR", "ES") for title in (units.label(name), f"{name}, low", f"{name}, high")
    ]
    return Table(f"Risk of the next {units.observation}", pd.DataFrame(rows, columns=["Level", *columns]))


def garch_finding(analysis: Analysis) -> Finding:
    fit, observation = models.garch_fit(analysis), analysis.units.observation
    if math.isinf(fit.half_life):
        fading = "A shock to volatility never fades"
    elif fit.half_life < 1:
        fading = "A shock to volatility fades at once"
    else:
        fading = f"Half of a shock to volatility fades in {number(fit.half_life, 2)} {observation}s"
    return Finding(
        f"{fading} (persistence {decimals(fit.persistence, 4)}).",
        method=f"{_model_name(fit)}; log-likelihood {fit.log_likelihood:,.1f}.",
    )


def volatility_chart(analysis: Analysis) -> Chart:
    fit = models.garch_fit(analysis)
    caption = "As known before each observation." + " The dashed line is the long-run level." * bool(
        _long_run(fit)
    )
    return Chart(
        "Volatility", charts.volatility_chart(fit.volatility, _long_run(fit), analysis.units), caption
    )


def parameter_table(analysis: Analysis) -> Table:
    found, units = models.garch_fit(analysis).parameters, analysis.units
    factors = found.index.map(lambda name: {"mu": units.factor, "omega": units.factor**2}.get(name, 1.0))
    names = {"mu": units.label("mu"), "omega": f"omega ({units.unit}, squared)" if units.unit else "omega"}
    columns = {
        "Parameter": [names.get(name, name) for name in found.index],
        "Meaning": found.index.map(_MEANINGS),
        # An estimate on its bound of zero comes back as rounding noise.
        "Estimate": found["estimate"].mask(found["p_value"] > 1 - 1e-6, 0.0) * factors,
        "Standard error": found["se"] * factors,
        "p-value": found["p_value"].map(p_value),
    }
    caption = "Errors are robust to the shape of the innovations. The mean is that of the losses."
    return Table("GARCH parameters", pd.DataFrame(columns), caption)


def _script(analysis: Analysis, finding: Finding) -> list[str]:
    fit, choices = models.evt_fit(analysis), analysis.chosen(models.VolatilityChoices)
    options = "".join(f", {name}={value!r}" for name, value in models.garch_options(analysis).items())
    lines = [
        timeline_script(analysis),
        f"dynamic = ts.fit_garch_evt(losses, {fit.tail.threshold!r}{options})",
        'print(dynamic.garch.parameters, "Next volatility", dynamic.garch.next_volatility, sep="\\n")',
    ]
    if fit.tail.covers(choices.level):
        lines.append(f'print("Next VaR and ES", *dynamic.intervals({choices.level!r}))')
    if any(metric.label.startswith(f"{choices.horizon}-") for metric in finding.metrics):
        lines.append(
            f"print(dynamic.horizon_risk({choices.level!r}, {choices.horizon!r}, seed={choices.seed!r}))"
        )
    return lines


def _section(analysis: Analysis) -> Section:
    finding = volatility_finding(analysis)
    covered = models.evt_fit(analysis).tail.covers(analysis.chosen(models.VolatilityChoices).level)
    more = garch_finding(analysis).sentence, series_checks.checks_finding(analysis, "losses").sentence
    return Section(
        replace(finding, method=" ".join([finding.method, *more])),
        [
            *([risk_chart(analysis)] if covered else []),
            volatility_chart(analysis),
            *series_checks.correlogram_charts(analysis, "losses"),
        ],
        [
            risk_table(analysis),
            parameter_table(analysis),
            *(series_checks.checks_table(analysis, which) for which in ("losses", "residuals")),
        ],
        _script(analysis, finding),
    )


VOLATILITY = Topic(
    "volatility", "Volatility", _section, [models.VolatilityChoices, models.ResidualChoices, PositionChoices]
)
