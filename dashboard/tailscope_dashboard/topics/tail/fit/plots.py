"""The charts of the headline estimate, and the checks of the single fit."""

from contextlib import suppress

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from tailscope.averaging.estimate import TailEstimate
from tailscope.errors import InputError
from tailscope.studies.truth import TrueTail
from tailscope.tails import goodness
from tailscope.tails.gpd_fit import GpdFit
from tailscope.tails.intervals import RiskIntervals
from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.model.findings import Chart
from tailscope_dashboard.model.truth import true_tail
from tailscope_dashboard.model.units import Units
from tailscope_dashboard.topics.tail import charts, fits
from tailscope_dashboard.topics.tail.choices import tail_of
from tailscope_dashboard.topics.tail.gev import GevInYear, user_gev
from tailscope_dashboard.topics.tail.risk_figures import Question

Model = TailEstimate | RiskIntervals


def main_chart(analysis: Analysis) -> Chart:
    leads_with_years = tail_of(analysis).figure == "return_level"
    return return_level_chart(analysis) if leads_with_years else value_at_risk_chart(analysis)


def other_charts(analysis: Analysis) -> list[Chart]:
    """That of the figure which is not in the lead, where the length of a year is known."""
    tail = tail_of(analysis)
    if not tail.observations_per_year:
        return []
    return [value_at_risk_chart(analysis) if tail.figure == "return_level" else return_level_chart(analysis)]


def return_level_chart(analysis: Analysis) -> Chart:
    tail = tail_of(analysis)
    title = "Return levels"
    model = user_gev(analysis) if fits.gev_leads(tail) else fits.headline_model(analysis)
    if isinstance(model, GevInYear) and model.year is not None:
        title = f"Return levels for {model.year}, with the maxima moved along the trend"
    averaged = None if tail.is_automatic else tail.averaged_if_any()
    truth = true_tail(analysis)
    figure = analysis.cached(
        _by_years, model, averaged, tail.question, truth, tail.observations_per_year or 1
    )
    return Chart(title, figure, "The loss that is exceeded once in so many years, on average.")


def _by_years(
    model: Model | GevInYear,
    averaged: TailEstimate | None,
    question: Question,
    truth: TrueTail | None,
    per_year: float,
) -> go.Figure:
    years = question.years or 100.0
    units = question.units.of_value
    longest = max(200.0, 2 * years)
    if isinstance(model, RiskIntervals):
        curve = goodness.return_level_curve(model, longest)
        observed = goodness.fitted_against_observed(model.fit)
    else:
        curve = model.return_level_curve(longest)
        observed = model.observed_return_periods()
    marked = {}
    with suppress(InputError):
        marked[question.names["return_level"]] = years, model.return_level(years).value
    beside = averaged and averaged.return_level_curve(longest).rename(columns={"years": "rarity"})
    figure = charts.rarity_chart(
        curve.rename(columns={"years": "rarity"}),
        observed.rename(columns={"return_period": "rarity"}),
        "Return period (years)",
        units,
        marked,
        beside,
    )
    if truth:
        true = truth.loss_exceeded(1 / (curve["years"] * per_year))
        charts.with_truth(figure, curve["years"], units.shown(true))
    return figure


def value_at_risk_chart(analysis: Analysis) -> Chart:
    tail = tail_of(analysis)
    averaged = None if tail.is_automatic else tail.averaged_if_any()
    truth = true_tail(analysis)
    figure = analysis.cached(_by_chance, fits.headline_model(analysis), averaged, tail.question, truth)
    caption = f"The loss that 1 {tail.units.observation} in so many exceeds."
    return Chart("Value at risk at every level", figure, caption)


def _by_chance(
    model: Model, averaged: TailEstimate | None, question: Question, truth: TrueTail | None
) -> go.Figure:
    units = question.units.of_value
    size = model.fit.n_observations if isinstance(model, RiskIntervals) else model.n_observations
    rarest = min(0.3 / size, 0.5 * (1 - question.level))
    if isinstance(model, RiskIntervals):
        fit = model.fit.marginal
        chances = np.geomspace(0.99 * fit.rate, rarest, 40)
        curve = pd.DataFrame([{"chance": p, **vars(model.value_at_risk(1 - p))} for p in chances])
        observed = goodness.fitted_against_observed(fit)
        observed["chance"] = fit.rate * observed["observed_survival"]
    else:
        curve = model.tail_curve(rarest)
        observed = model.observed_chances()
    marked = {}
    with suppress(InputError):
        marked[question.names["var"]] = 1 / (1 - question.level), model.value_at_risk(question.level).value
    beside = averaged and _with_rarity(averaged.tail_curve(rarest))
    x_title = f"1 {units.observation} in"
    figure = charts.rarity_chart(_with_rarity(curve), _with_rarity(observed), x_title, units, marked, beside)
    if truth:
        true = truth.loss_exceeded(curve["chance"])
        charts.with_truth(figure, 1 / curve["chance"], units.shown(true))
    return figure


def _with_rarity(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(rarity=1 / table["chance"])


def check_charts(analysis: Analysis) -> list[Chart]:
    truth = true_tail(analysis)
    return analysis.cached(_checks, fits.user_fit(analysis), analysis.units, truth)


def _checks(fit: GpdFit, units: Units, truth: TrueTail | None) -> list[Chart]:
    table = goodness.fitted_against_observed(fit)
    shares = units.of_value
    quantiles = charts.qq_chart(table, shares)
    tail = charts.tail_chart(table, fit.rate, shares)
    if truth:
        chances = fit.rate * table["observed_survival"]
        true = shares.shown(truth.loss_exceeded(chances))
        charts.with_truth(quantiles, shares.shown(table["fitted"]), true)
        charts.with_truth(tail, true, chances)
    density = charts.density_chart(goodness.fitted_density(fit), units)
    return [
        Chart("Q-Q plot", quantiles, "Points above the band are worse than the fit expects."),
        Chart("P-P plot", charts.pp_chart(table), "Shows the fit just above the threshold best."),
        Chart("Density", density, "The exceedances, without the largest 3%."),
        Chart("Tail plot", tail, "The chance of a larger loss, on log scales."),
    ]
