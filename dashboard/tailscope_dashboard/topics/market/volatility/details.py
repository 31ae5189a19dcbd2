"""The charts and tables behind the forecast of the next observation."""

from dataclasses import astuple

import numpy as np
import pandas as pd

import tailscope as ts
from tailscope.garch.ensemble import Ensemble, Member
from tailscope.garch.fit import parameters_of
from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.model.findings import Chart, Table
from tailscope_dashboard.model.numerals import count, listed, p_value, percent
from tailscope_dashboard.model.position import position_of
from tailscope_dashboard.topics.market import charts
from tailscope_dashboard.topics.market import specification as spec
from tailscope_dashboard.topics.market.specification import VolatilityChoices
from tailscope_dashboard.topics.market.timeline import timeline
from tailscope_dashboard.topics.market.volatility import forecast as models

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


def _name(analysis: Analysis, member: Member) -> str:
    if spec.forecast_model(analysis) != "garch_evt":
        return member.title
    choices = analysis.chosen(VolatilityChoices)
    kind = "GJR-GARCH" if choices.asymmetric else "GARCH"
    return f"{kind}(1,1) with {choices.innovations} innovations"


def description(analysis: Analysis) -> str:
    members = models.outlook(analysis).ensemble.members
    names = listed([_name(analysis, member) for member in members])
    parts = [names if len(members) == 1 else f"The mean of {names}"]
    if spec.is_autoregressive(analysis):
        parts.append("with an AR(1) mean")
    parts.append(f"fitted to the last {count(members[0].filtered.losses.size)} {analysis.units.observation}s")
    return f"{', '.join(parts)}; a GPD on the top {count(members[-1].n_exceedances)} residuals."


def risk_chart(analysis: Analysis) -> Chart | None:
    """None without a backtest."""
    try:
        test = models.track_record(analysis).test
    except ts.InputError:
        return None
    level = analysis.chosen(VolatilityChoices).level
    units = analysis.units
    upcoming = units.of_shares.shown(models.risk_at(analysis, level)[0].value)
    name = f"{percent(level)} VaR"
    figure = analysis.cached(
        charts.moving_var_chart, test.losses, test.var[level], upcoming, name, units.of_value
    )
    caption = f"Each forecast uses only the {units.observation}s before it."
    return Chart("VaR follows the volatility", figure, caption)


def risk_table(analysis: Analysis) -> Table:
    units = analysis.units.of_shares
    position = position_of(analysis)
    rows = []
    for level in sorted({*_LEVELS, analysis.chosen(VolatilityChoices).level}):
        row: dict[str, object] = {"Level": percent(level)}
        for name, estimate in zip(("VaR", "ES"), models.risk_at(analysis, level), strict=True):
            titles = units.label(name), f"{name}, low", f"{name}, high"
            row |= zip(titles, map(units.shown, astuple(estimate)), strict=True)
            if position:
                row[f"{name} ({position.currency or 'money'})"] = position.size * estimate.value
        rows.append(row)
    caption = ""
    if models.converting_side(analysis) == "short":
        caption = "A short position's loss has no limit. ES caps the rarest 1 in 10,000 of those beyond VaR."
    return Table(f"Risk of the next {units.observation}", pd.DataFrame(rows), caption)


def volatility_chart(analysis: Analysis) -> Chart:
    losses = timeline(analysis)
    paths = {}
    for member in models.outlook(analysis).ensemble.members:
        past = member.filtered.volatility[:-1]
        paths[member.title] = pd.Series(past, losses.index[-past.size :])
    usual = models.level_of_volatility(analysis)
    caption = f"As known before each {analysis.units.observation}."
    if usual:
        caption += " The dashed line is the long-run level, by a plain GARCH of the whole record."
    figure = analysis.cached(
        charts.volatility_chart, paths, usual.long_run if usual else None, analysis.units
    )
    return Chart("Volatility", figure, caption)


def model_tables(analysis: Analysis) -> list[Table]:
    tables = [_member_table(analysis)]
    return [*tables, _parameter_table(analysis)] if spec.forecast_model(analysis) == "garch_evt" else tables


def _member_table(analysis: Analysis) -> Table:
    units = analysis.units
    level = analysis.chosen(VolatilityChoices).level
    rows = []
    for member in models.outlook(analysis).ensemble.members:
        dynamics = member.filtered.dynamics
        var, es = analysis.cached(
            Ensemble.intervals, Ensemble((member,)), level, models.converting_side(analysis)
        )
        rows.append(
            {
                "Model": member.title,
                units.of_shares.label(f"{percent(level)} VaR"): units.of_shares.shown(var.value),
                units.of_shares.label(f"{percent(level)} ES"): units.of_shares.shown(es.value),
                units.label("Volatility"): units.shown(member.filtered.next_volatility),
                "Response to a gain": dynamics.alpha,
                "Response to a loss": dynamics.alpha + dynamics.gamma,
                "Memory": dynamics.beta,
                f"Half-life ({units.observation}s)": dynamics.half_life,
                "Tail shape": member.distribution.shape,
            }
        )
    caption = (
        "Each step keeps the memory's share of the last variance, and adds the response's share of the "
        "squared shock. Threshold GARCH does so with volatility and the shock's size."
    )
    return Table("The forecast by model", pd.DataFrame(rows), caption)


def _parameter_table(analysis: Analysis) -> Table:
    units = analysis.units
    filtered = models.outlook(analysis).ensemble.members[0].filtered
    table = analysis.cached(parameters_of, filtered, **spec.garch_options(analysis))
    factors = np.array(
        [{"mu": units.factor, "omega": units.factor**2}.get(name, 1.0) for name in table.index]
    )
    names = {"mu": units.label("mu"), "omega": f"omega ({units.symbol}, squared)" if units.unit else "omega"}
    columns = {
        "Parameter": [names.get(name, name) for name in table.index],
        "Meaning": table.index.map(_MEANINGS),
        # An estimate on its bound of zero comes back as rounding noise.
        "Estimate": table["estimate"].mask(table["p_value"] > 1 - 1e-6, 0.0) * factors,
        "Standard error": table["se"] * factors,
        "p-value": table["p_value"].map(p_value),
    }
    caption = "Errors are robust to the shape of the innovations. The mean is that of the losses."
    return Table("GARCH parameters", pd.DataFrame(columns), caption)
