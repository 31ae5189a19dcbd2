"""The year around the layers, the capital that they save, and what parameter uncertainty adds."""

import math

import pandas as pd

from tailscope.treaty.programme import STAND_IN_YEARS, Programme, capital_warnings
from tailscope.treaty.simulation import BASES
from tailscope.treaty.uncertainty import draw_warnings
from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.model.findings import Chart, Finding, Metric, Section, Table
from tailscope_dashboard.model.numerals import Numeral, count, listed
from tailscope_dashboard.model.units import Units
from tailscope_dashboard.topics.treaty import charts
from tailscope_dashboard.topics.treaty import pricing as layers
from tailscope_dashboard.topics.treaty.choices import LayerChoices
from tailscope_dashboard.topics.treaty.pricing import Treaty
from tailscope_dashboard.topics.treaty.words import chance, layer_name, share

_LINES = "The orange line is the stop-loss point, and the dotted one is 1 year in 200."
_CAPITAL_HELP = "The annual loss that is exceeded in 1 year in 200, less the expected loss."
_SIDES = ("gross", "net")


def _capital_metric(row: pd.Series, side: str, units: Units) -> Metric:
    if math.isnan(row["capital"]):
        return Metric(f"1-in-200 year, {side}", units.figure(row["quantile"]), "no finite mean")
    detail = f"mean {units.figure(row['expected'])}"
    if "quantile_error" in row:
        detail = f"± {units.figure(row['quantile_error'], 2)}"
    return Metric(f"99.5% capital, {side}", units.figure(row["capital"]), detail, _CAPITAL_HELP)


def _annual_method(analysis: Analysis, programme: Programme) -> str:
    choices = analysis.chosen(LayerChoices)
    if not choices.exact_year:
        return f"{count(choices.years)} simulated years, seed {choices.seed}. ± is one standard error."
    simulated = [basis for basis in BASES if not programme.is_exact(basis)]
    if not simulated:
        return "The year's distribution is exact, by FFT."
    return (
        f"The gross year is exact, by FFT. With these annual terms the {listed(simulated)} quantiles come "
        f"from {count(STAND_IN_YEARS)} simulated years."
    )


def annual_section(analysis: Analysis, treaty: Treaty) -> Section:
    units = analysis.units
    choices = analysis.chosen(LayerChoices)
    programme = treaty.programme
    year = layers.year_figures(analysis, programme)
    summary = year.summary
    cover = "layer" if len(treaty.prices) == 1 else "programme"
    above = f"of a year above {units.figure(year.stop_loss)}"

    def stop_loss_chance(side: str) -> Numeral:
        """A simulation that never passed the point does not show that no year can."""
        if passed := summary.loc[side, "stop_loss_probability"]:
            return chance(passed)
        return Numeral(
            f"under {share(3 / (STAND_IN_YEARS if choices.exact_year else choices.years))}", 0, "%"
        )

    metrics = [_capital_metric(summary.loc[side], side, units) for side in _SIDES] + [
        Metric(f"Stop-loss chance, {side}", stop_loss_chance(side), above) for side in _SIDES
    ]
    if len(treaty.prices) == 1:  # several layers have theirs side by side
        spread = units.figure(treaty.prices[0].standard_deviation)
        metrics.append(Metric("Standard deviation", spread, "of the ceded loss", technical=True))
    warnings = capital_warnings(summary)
    finding = Finding(
        f"The 1-in-200 year costs {units.amount(summary.loc['gross', 'quantile'])} gross, and "
        f"{units.figure(summary.loc['net', 'quantile'])} net of the {cover}.",
        metrics,
        warnings,
        f"{_annual_method(analysis, programme)} Net is before any premium.",
    )
    amounts = {"expected": "Expected loss", "quantile": "1-in-200 year", "capital": "99.5% capital"}
    rows = {units.label(title): units.factor * summary[name] for name, title in amounts.items()}
    rows["Stop-loss chance (%)"] = 100 * summary["stop_loss_probability"]
    table = pd.DataFrame(rows).T.rename(columns=str.capitalize).reset_index(names="Figure")
    actual = treaty.model.experience.whole_years(treaty.model.counts.mean)
    curves = {side.capitalize(): year.curves[side] for side in _SIDES}
    caption = f"{_LINES} Actual years are scaled to next year's exposure." if actual.size else _LINES
    source = (
        "programme" if choices.exact_year else f"programme.simulate({choices.years!r}, seed={choices.seed!r})"
    )
    return Section(
        finding,
        [
            Chart(
                "Annual loss, gross and net",
                charts.annual_chart(curves, year.stop_loss, units, actual),
                caption,
            )
        ],
        [Table("Annual aggregate loss", table)],
        [f"print({source}.summary({year.stop_loss!r}).T.to_string())"],
    )


def capital_section(analysis: Analysis, treaty: Treaty) -> Section:
    """The margin is what the cover costs on average: all premiums less the recoveries."""
    units = analysis.units
    covers = {
        f"{number}: {layer_name(price.layer, units)}": [price]
        for number, price in enumerate(treaty.prices, 1)
    }
    if len(covers) > 1:
        covers["Programme"] = treaty.prices
    rows = []
    for name, prices in covers.items():
        saved = analysis.cached(Programme.capital_saved, prices[0].programme(*prices[1:]))
        margin = sum(price.loading * price.expected_loss for price in prices if price.loading)
        rows.append((name, saved, margin, margin / saved if saved > 0 else math.nan))
    _, saved, margin, cost = rows[-1]
    if math.isnan(saved):
        sentence = "The ceded loss has no finite mean, so the capital that it saves is undefined."
    elif saved > 0:
        sentence = (
            f"The cover saves {units.amount(saved)} of capital for a margin of {units.figure(margin)} a "
            f"year: {share(cost)} of the capital saved."
        )
    else:
        sentence = (
            f"The cover saves no capital at 1 year in 200, and its margin is {units.amount(margin)} a year."
        )
    frame = pd.DataFrame(
        [
            (name, units.factor * saved, units.factor * margin, 100 * cost)
            for name, saved, margin, cost in rows
        ],
        columns=[
            "Cover",
            units.label("Capital saved"),
            units.label("Margin paid"),
            "Margin over capital saved (%)",
        ],
    )
    caption = (
        "Each layer as if bought alone. The margin is all the expected premiums less the expected "
        "recoveries. Cover is worth buying where the last column is below your cost of capital."
    )
    return Section(
        Finding(
            sentence, [Metric("Capital saved", units.figure(saved), technical=True)] if saved > 0 else []
        ),
        tables=[Table("Capital saved against its cost", frame, caption)],
        script=['print("Capital saved", programme.capital_saved())'],
    )


def uncertainty_section(analysis: Analysis, treaty: Treaty) -> Section:
    units = analysis.units
    choices = analysis.chosen(LayerChoices)
    programme = treaty.programme
    year = layers.year_figures(analysis, programme)
    check, uncertain = (layers.simulated_years(analysis, programme, drawn) for drawn in (False, True))
    simulated = check.summary(year.stop_loss)
    unknown = uncertain.summary(year.stop_loss)
    spreads = [price.uncertainty for price in treaty.prices if price.uncertainty]
    expected = treaty.total("expected_loss")
    over_draws = sum(spread.mean for spread in spreads)
    columns = {
        "Estimate": [expected, *year.summary["quantile"]],
        "Simulated check": [simulated.loc["ceded", "mean"], *simulated["quantile"]],
        "Its error": [simulated.loc["ceded", "mean_error"], *simulated["quantile_error"]],
        "Parameters uncertain": [over_draws, *unknown["quantile"]],
    }
    table = units.factor * pd.DataFrame(columns)
    table.insert(
        0, units.label("Figure"), ["Expected ceded loss", *(f"1-in-200 year, {basis}" for basis in BASES)]
    )
    moves = [
        f"the net 1-in-200 year from {units.figure(year.summary.loc['net', 'quantile'])} to "
        f"{units.amount(unknown.loc['net', 'quantile'])}"
    ]
    if math.isfinite(over_draws):
        moves.insert(
            0, f"the expected ceded loss from {units.figure(expected)} to {units.figure(over_draws)}"
        )
    warnings = draw_warnings(spreads)
    finding = Finding(
        f"Uncertainty in the parameters moves {', and '.join(moves)}.",
        warnings=warnings,
        method=f"{count(choices.years)} simulated years (seed {choices.seed}) take their tail and claim rate "
        "from the draws. An unlimited layer has no mean over the draws.",
    )
    curves = {
        "Parameters known": year.curves["net"],
        "Parameters uncertain": pd.Series(
            uncertain.quantiles(1 - year.curves.index.to_numpy(), "net"), year.curves.index
        ),
    }
    caption = "The check simulates the estimate itself, and should lie within about two errors of it."
    return Section(
        finding,
        [
            Chart(
                "Net annual loss, with and without uncertainty",
                charts.annual_chart(curves, year.stop_loss, units),
                _LINES,
            )
        ],
        [Table("What parameter uncertainty adds", table, caption)],
        [
            f"uncertain = programme.simulate({choices.years!r}, uncertain=True, seed={choices.seed!r})",
            f"print(uncertain.summary({year.stop_loss!r})['quantile'])",
        ],
    )
