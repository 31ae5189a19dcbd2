"""The GEV fit to block maxima: the headline for annual maxima, and otherwise a check on the GPD."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from tailscope.cautions import Caution, one_of_each
from tailscope.errors import InputError
from tailscope.tails.censoring import ignored_by
from tailscope.tails.gev import GevFit, maxima_by_return_period
from tailscope.tails.hill import fit_hill
from tailscope.tails.intervals import Estimate
from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.model.findings import Chart, Finding, Metric, Section, Table, as_arguments
from tailscope_dashboard.model.numerals import count, decimals, p_value
from tailscope_dashboard.model.units import Units
from tailscope_dashboard.topics.tail.charts import maxima_chart, maxima_in_time_chart
from tailscope_dashboard.topics.tail.choices import tail_of
from tailscope_dashboard.topics.tail.fit.tables import return_level_frame
from tailscope_dashboard.topics.tail.fits import gev_leads, user_fit
from tailscope_dashboard.topics.tail.gev import GevInYear, gev_fit, gev_options, user_gev
from tailscope_dashboard.topics.tail.risk_figures import Question, as_share, share_script
from tailscope_dashboard.topics.tail.risk_words import SHAPE_HELP, beyond, loss_metric, plain_metric

_LEVEL_HELP = "A year's largest value passes this with a chance of one in so many."
_TREND_HELP = "The yearly change in the GEV's location, which moves every return level by the same amount."
_SHORT_PERIOD = 10.0


def _return_level(analysis: Analysis, gev: GevInYear, years: float) -> Estimate:
    return as_share(analysis.cached(GevInYear.return_level, gev, years), analysis.units)


def _level_name(gev: GevInYear, years: float) -> str:
    return f"{years:,g}-year level" if gev.year is None else f"{years:,g}-year level in {gev.year}"


def gev_finding(analysis: Analysis) -> Finding:
    tail = tail_of(analysis)
    gev = user_gev(analysis)
    fit = gev.fit
    units = tail.units
    years = tail.choices.years
    is_headline = gev_leads(tail)
    maxima = "annual maxima" if is_headline else "block maxima"
    sentence = f"The {count(fit.maxima.size)} {maxima} give a shape of {decimals(fit.shape)}."
    warnings = [*fit.warnings, *ignored_by("The GEV", tail.censored)]
    metrics = []
    try:
        level = _return_level(analysis, gev, years)
    except InputError as error:
        warnings.append(Caution("no_result", str(error)))
    else:
        subject = beyond(level, units.of_shares)
        if gev.year is None:
            sentence = f"{subject} is expected in 1 year in {years:,g}, by a GEV of the {maxima}."
        else:
            sentence = f"{subject} has a chance of 1 in {years:,g} in {gev.year}, by a GEV with a trend."
        for period in dict.fromkeys([years, _SHORT_PERIOD] if is_headline else [years]):
            label = _level_name(gev, period) if is_headline else f"GEV {_level_name(gev, period)}"
            metrics.append(
                loss_metric(label, _return_level(analysis, gev, period), units.of_shares, _LEVEL_HELP)
            )
    if fit.has_trend:
        metrics.append(replace(_with_error("Trend a year", fit.trend, fit.trend_se, units), help=_TREND_HELP))
    parameters = [
        plain_metric("GEV shape", analysis.cached(GevFit.shape_interval, fit), SHAPE_HELP),
        _with_error("GEV location", fit.location, fit.location_se, units),
        _with_error("GEV scale", fit.scale, fit.scale_se, units),
        Metric("Blocks", count(fit.maxima.size), _years_covered(fit)),
    ]
    metrics += [replace(metric, technical=True) for metric in parameters]
    return Finding(sentence, metrics, one_of_each(warnings), _method(fit))


def _with_error(label: str, value: float, error: float, units: Units) -> Metric:
    return Metric(label, units.figure(value), f"error {units.amount(error)}")


def _years_covered(fit: GevFit) -> str:
    return "" if fit.years is None else f"{int(fit.years.min())} to {int(fit.years.max())}"


def _method(fit: GevFit) -> str:
    sentences = ["GEV by maximum likelihood. Ranges: 95% profile likelihood."]
    if fit.has_trend:
        sentences.append("The location is linear in time, and is given for the record's last year.")
    if (test := fit.trend_test) is not None:
        verdict = "finds one" if test.significant else "finds none"
        evidence = f"p-value {p_value(test.p_value)}"
        if test.likelihood_ratio is not None:
            evidence = f"likelihood ratio {decimals(test.likelihood_ratio, 2)}, {evidence}"
        sentences.append(f"The test for a trend {verdict} ({evidence}).")
    return " ".join(sentences)


def gev_assumptions(analysis: Analysis) -> list[str]:
    gev = user_gev(analysis)
    model = (
        f"Each of the {count(gev.fit.maxima.size)} values is one year's largest, and years are independent."
    )
    if gev.year is None:
        return [model, "The future is like the record, with no trend."]
    change = analysis.units.amount(gev.fit.trend)
    return [model, f"Extremes change by {change} every year, in a straight line, up to {gev.year}."]


def return_level_table(analysis: Analysis) -> Table:
    gev = user_gev(analysis)
    frame = analysis.cached(_return_levels, gev, tail_of(analysis).question)
    caption = "By a GEV of the annual maxima; 95% interval by profile likelihood."
    return Table("Return levels" if gev.year is None else f"Return levels in {gev.year}", frame, caption)


def _return_levels(gev: GevInYear, question: Question) -> pd.DataFrame:
    return return_level_frame(gev.return_level, question)


def charts_in_time(analysis: Analysis) -> list[Chart]:
    """None without dates."""
    gev = user_gev(analysis)
    years = tail_of(analysis).choices.years
    if gev.fit.years is None or years <= 1:
        return []
    figure = analysis.cached(_in_time, gev, years, analysis.units.of_value)
    return [Chart("The maxima over the years", figure, "A drift in the points calls for a trend.")]


def _in_time(gev: GevInYear, period: float, units: Units) -> go.Figure:
    dates = gev.fit.years
    assert dates is not None
    reach = [dates.min(), dates.max(), gev.year or dates.max()]
    shown = np.linspace(math.floor(min(reach)), math.ceil(max(reach)), 7 if gev.fit.has_trend else 2)
    levels = {year: gev.fit.return_level_interval(period, year=year) for year in map(round, shown)}
    return maxima_in_time_chart(dates, gev.fit.maxima, levels, f"{period:,g}-year level", units)


def gev_script(analysis: Analysis) -> list[str]:
    gev = user_gev(analysis)
    years = tail_of(analysis).choices.years
    options = as_arguments({**gev_options(analysis), "trend": gev.fit.has_trend})
    lines = [
        f"gev = ts.fit_gev(claims, {options})",
        'print("GEV location", gev.location, "scale", gev.scale, "shape", gev.shape, "trend", gev.trend)',
    ]
    if gev.fit.blocks_per_year and years > 1:
        level = f"gev.return_level_interval({years!r}, year={gev.year!r})"
        lines.append(f'print("GEV return level", {level})')
        if analysis.units.logarithmic:
            lines.append(f'print("As a share of value", {share_script(f"{level}.value", analysis.units)})')
    return lines


def _by_l_moments(analysis: Analysis) -> GevFit | None:
    try:
        return gev_fit(analysis, "lmoments")
    except InputError:
        return None


def fits_chart(analysis: Analysis) -> Chart:
    gev = user_gev(analysis)
    other = None if gev.fit.has_trend else _by_l_moments(analysis)
    figure = analysis.cached(
        maxima_chart,
        maxima_by_return_period(gev.fit, gev.year),
        other and maxima_by_return_period(other),
        analysis.units.of_value,
    )
    caption = "The points should follow the line."
    if gev.year is not None:
        caption += f" Each is moved along the trend to {gev.year}."
    return Chart("Block maxima and their fits", figure, caption)


def comparison_table(analysis: Analysis) -> Table:
    tail = tail_of(analysis)
    gev = user_gev(analysis)
    level = gev_fit(analysis)
    units = tail.units.of_value
    years = tail.choices.years
    rows = []

    def add(name: str, shape: float, error: float, return_level: Callable[[float], float]) -> None:
        loss = math.nan
        with suppress(InputError):
            loss = return_level(years)
        rows.append((name, shape, error, units.shown(loss)))

    if gev.year is not None:
        in_year = partial(gev.fit.return_level, year=gev.year)
        add(f"GEV with a trend, in {gev.year}", gev.fit.shape, gev.fit.shape_se, in_year)
    add("GEV, maximum likelihood", level.shape, level.shape_se, level.return_level)
    if other := _by_l_moments(analysis):
        add("GEV, L-moments", other.shape, other.shape_se, other.return_level)
    if (averaged := tail.averaged_if_any()) and averaged.gev is None:
        shape = averaged.shape().value
        add("Averaged over thresholds", shape, math.nan, lambda period: averaged.return_level(period).value)
    with suppress(InputError):
        fit = user_fit(analysis)
        add("GPD above the threshold", fit.shape, fit.shape_se, fit.return_level)
    with suppress(InputError):
        hill = fit_hill(tail.values, tail.threshold)
        per_year = tail.observations_per_year or math.nan
        name = f"Hill, k = {count(hill.k)}"
        add(name, hill.shape, hill.shape_se, lambda period: hill.value_at_risk(1 - 1 / (period * per_year)))
    columns = ["Model", "Shape", "Shape error", units.label(f"{years:,g}-year level")]
    caption = "All estimate the same shape. Hill needs a heavy tail, and ignores clusters and policy limits."
    return Table("GEV, GPD and Hill compared", pd.DataFrame(rows, columns=columns), caption)


def block_maxima_section(analysis: Analysis) -> Section:
    charts = [fits_chart(analysis)]
    if not gev_leads(tail_of(analysis)):  # or else the headline has it
        charts += charts_in_time(analysis)
    return Section(gev_finding(analysis), charts, [comparison_table(analysis)], gev_script(analysis))
