"""The simulated year around a layer, and what parameter uncertainty adds to it."""

import math

import numpy as np
import pandas as pd

from tailscope.pricing.annual import BASES
from tailscope.pricing.layers import LayerPrice
from tailscope_dashboard.analysis import reinsurance as layers
from tailscope_dashboard.analysis.numerals import number
from tailscope_dashboard.analysis.record import Analysis
from tailscope_dashboard.analysis.reinsurance import LayerChoices
from tailscope_dashboard.charts import reinsurance as charts
from tailscope_dashboard.findings.parts import Chart, Finding, Metric, Section, Table

_NAMES = [basis.capitalize() for basis in BASES]
_LINES = "The orange line is the stop-loss point, and the dotted one is 1 year in 200."
_CAPITAL_HELP = "The annual loss that is exceeded in 1 year in 200, less the expected loss."


def share(value: float) -> str:
    return f"{number(100 * value, 3)}%" if math.isfinite(value) else "n/a"


def _stop_loss_text(row: pd.Series, years: int) -> str:
    chance = row["stop_loss_probability"]
    return share(chance) if chance else f"under {share(3 / years)}"


def annual_section(analysis: Analysis, price: LayerPrice) -> Section:
    units, choices, annual = (
        analysis.units,
        analysis.chosen(LayerChoices),
        layers.annual_losses(analysis, price),
    )
    stop_loss = layers.stop_loss_of(analysis, annual)
    found = annual.summary(stop_loss)
    gross, net = found.loc["gross"], found.loc["net"]
    sides = (("gross", gross), ("net", net))
    metrics = [
        Metric(
            f"99.5% capital, {name}",
            units.figure(row["capital"]),
            f"± {units.figure(row['quantile_error'], 2)}",
            _CAPITAL_HELP,
        )
        for name, row in sides
    ] + [
        Metric(
            f"Stop-loss chance, {name}",
            _stop_loss_text(row, choices.years),
            f"± {number(100 * row['stop_loss_error'], 2)} points",
        )
        for name, row in sides
    ]
    no_mean = (
        "The annual loss has no finite mean, so capital above the mean is undefined. Set a policy limit."
    )
    finding = Finding(
        f"The 1-in-200 year costs {units.amount(gross['quantile'])} gross, and "
        f"{units.figure(net['quantile'])} net of the layer.",
        metrics,
        [no_mean] * bool(gross["expected"] == math.inf),
        f"{choices.years:,} simulated years, seed {choices.seed}. ± is one standard error of the "
        f"simulation. The stop-loss chance is that of a year above {units.amount(stop_loss)}. Net is before "
        "the layer's premium.",
    )
    amounts = {
        "expected": "Expected loss, exact",
        "mean": "Simulated mean",
        "mean_error": "Error of the mean",
        "quantile": "1-in-200 year",
        "capital": "99.5% capital",
        "quantile_error": "Error of these two",
    }
    rows = {units.label(title): units.factor * found[name] for name, title in amounts.items()}
    rows |= {
        "Stop-loss chance (%)": 100 * found["stop_loss_probability"],
        "Its error": 100 * found["stop_loss_error"],
    }
    table = pd.DataFrame(rows).T.set_axis(_NAMES, axis=1).reset_index(names="Figure")
    curves = annual.exceedance_curves()
    return Section(
        finding,
        [
            Chart(
                "Annual loss, gross and net",
                charts.annual_chart({"Gross": curves["gross"], "Net": curves["net"]}, stop_loss, units),
                _LINES,
            )
        ],
        [Table("Annual aggregate loss", table, "A mean has no error where the loss has no finite variance.")],
        [
            f"annual = layer.simulate({choices.years!r}, seed={choices.seed!r})",
            f"print(annual.summary({stop_loss!r}).T.to_string())",
        ],
    )


def uncertainty_section(analysis: Analysis, price: LayerPrice) -> Section:
    units, spread, choices = analysis.units, price.uncertainty, analysis.chosen(LayerChoices)
    assert spread is not None
    annual = [layers.annual_losses(analysis, price, uncertain) for uncertain in (False, True)]
    stop_loss = layers.stop_loss_of(analysis, annual[0])
    known, unknown = (each.summary(stop_loss) for each in annual)
    loaded = 1 + price.loading
    rows = [
        ("Expected ceded loss", price.expected_loss, spread.mean, math.nan),
        ("Layer premium", price.premium, loaded * spread.mean, math.nan),
        *(
            (
                f"{title}, {basis}",
                known.loc[basis, name],
                unknown.loc[basis, name],
                math.hypot(*(x.loc[basis, "quantile_error"] for x in (known, unknown))),
            )
            for name, title in (("quantile", "1-in-200 year"), ("capital", "99.5% capital"))
            for basis in BASES
        ),
    ]
    names, *amounts = zip(*rows, strict=True)
    before, after, error = units.factor * np.array(amounts)
    columns = {
        "Parameters known": before,
        "Parameters uncertain": after,
        "Added": after - before,
        "Simulation error": error,
    }
    table = pd.DataFrame({"Figure": names} | {units.label(title): x for title, x in columns.items()})
    worst = [each.loc["net", "quantile"] for each in (known, unknown)]
    ceded = f"from {units.figure(price.expected_loss)} to {units.figure(spread.mean)}"
    mean = f"the expected ceded loss {ceded}, and "
    finding = Finding(
        f"Uncertainty in the parameters moves {mean * math.isfinite(spread.mean)}the net 1-in-200 year from "
        f"{units.figure(worst[0])} to {units.amount(worst[1])}.",
        warnings=[
            f"The expected ceded loss is infinite in {share(spread.probability_infinite)} of the draws."
        ]
        * (spread.probability_infinite > 0),
        method="Simulated years take their shape, scale, share above the threshold and claim rate from the "
        "draws. Capital stays measured from the estimate's mean. An unlimited layer has no mean over the "
        "draws.",
    )
    curves = {
        name: each.exceedance_curves()["net"] for name, each in zip(list(columns)[:2], annual, strict=True)
    }
    return Section(
        finding,
        [
            Chart(
                "Net annual loss, with and without uncertainty",
                charts.annual_chart(curves, stop_loss, units),
                _LINES,
            )
        ],
        [Table("What parameter uncertainty adds", table)],
        [
            f"uncertain = layer.simulate({choices.years!r}, uncertain=True, seed={choices.seed!r})",
            f"print(layer.uncertainty, uncertain.summary({stop_loss!r})['quantile'], sep='\\n')",
        ],
    )
