"""The GEV fit to block maxima, beside the GPD and Hill estimates."""

import math
from collections.abc import Callable
from contextlib import suppress

import pandas as pd

from tailscope.errors import InputError
from tailscope.tails.gev import GevFit, maxima_by_return_period
from tailscope.tails.hill import fit_hill
from tailscope_dashboard.analysis import fit as fits
from tailscope_dashboard.analysis.numerals import decimals
from tailscope_dashboard.analysis.record import Analysis
from tailscope_dashboard.analysis.tail import tail_of
from tailscope_dashboard.charts.fit import maxima_chart
from tailscope_dashboard.findings.parts import Chart, Finding, Metric, Section, Table, Topic
from tailscope_dashboard.findings.risk import SHAPE_HELP, beyond, loss_metric


def block_maxima_section(analysis: Analysis) -> Section:
    by_mle, by_l_moments = fits.gev_fit(analysis, "mle"), fits.gev_fit(analysis, "lmoments")
    chart = maxima_chart(
        maxima_by_return_period(by_mle), maxima_by_return_period(by_l_moments), analysis.units
    )
    blocks = fits.blocks_argument(analysis)
    per_year = (
        None if isinstance(blocks, str) else by_mle.blocks_per_year and by_mle.blocks_per_year * (blocks or 1)
    )
    script = [
        f"gev = ts.fit_gev(series.losses, {blocks!r}, observations_per_year={per_year!r})",
        'print("GEV location", gev.location, "scale", gev.scale, "shape", gev.shape)',
    ]
    return Section(
        _finding(analysis, by_mle, by_l_moments),
        [Chart("Block maxima and their fits", chart)],
        [_comparison(analysis, by_mle, by_l_moments)],
        script,
    )


def _finding(analysis: Analysis, fit: GevFit, by_l_moments: GevFit) -> Finding:
    units, years = analysis.units, tail_of(analysis).choices.years
    shape = analysis.cached(GevFit.shape_interval, fit)
    sentence = f"The {fit.maxima.size:,} block maxima give a shape of {decimals(fit.shape)}."
    metrics = [
        Metric("Blocks", f"{fit.maxima.size:,}"),
        Metric(
            "GEV shape", decimals(fit.shape), f"{decimals(shape.low)} to {decimals(shape.high)}", SHAPE_HELP
        ),
        Metric("GEV location", units.figure(fit.location), f"error {units.figure(fit.location_se)}"),
        Metric("GEV scale", units.figure(fit.scale), f"error {units.figure(fit.scale_se)}"),
    ]
    if fit.blocks_per_year and years > 1:
        level = analysis.cached(GevFit.return_level_interval, fit, years)
        sentence = f"{beyond(level, units)} is expected in 1 year in {years:,g}, judged by block maxima."
        metrics.append(loss_metric(f"GEV {years:,g}-year level", level, units))
    warnings = list(dict.fromkeys(fit.warnings + by_l_moments.warnings))
    return Finding(sentence, metrics, warnings, "GEV by maximum likelihood. Ranges: 95% profile likelihood.")


def _comparison(analysis: Analysis, by_mle: GevFit, by_l_moments: GevFit) -> Table:
    tail, units = tail_of(analysis), analysis.units
    years, rows = tail.choices.years, []

    def add(name: str, shape: float, error: float, return_level: Callable[[float], float]) -> None:
        level = math.nan
        with suppress(InputError):
            level = return_level(years)
        rows.append((name, shape, error, units.factor * level))

    add("GEV, maximum likelihood", by_mle.shape, by_mle.shape_se, by_mle.return_level)
    add("GEV, L-moments", by_l_moments.shape, by_l_moments.shape_se, by_l_moments.return_level)
    with suppress(InputError):
        fit = fits.user_fit(analysis)
        add("GPD above the threshold", fit.shape, fit.shape_se, fit.return_level)
    with suppress(InputError):
        hill, per_year = fit_hill(tail.values, tail.threshold), tail.observations_per_year or math.nan
        add(
            f"Hill, k = {hill.k:,}",
            hill.shape,
            hill.shape_se,
            lambda t: hill.value_at_risk(1 - 1 / (t * per_year)),
        )
    frame = pd.DataFrame(
        rows, columns=["Model", "Shape", "Shape error", units.label(f"{years:,g}-year level")]
    )
    caption = "All estimate the same shape. Hill holds only for a heavy tail, and ignores declustering."
    return Table("GEV, GPD and Hill compared", frame, caption)


BLOCK_MAXIMA = Topic("block_maxima", "Block maxima", block_maxima_section, technical=True)
