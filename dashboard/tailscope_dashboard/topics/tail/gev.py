"""The user's blocks, and the GEV of their maxima, with or without a trend."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

import tailscope as ts
from tailscope.record.time_order import check_time_order
from tailscope.tails.gev import GevFit, maxima_by_return_period
from tailscope.tails.intervals import Estimate
from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.topics.tail.choices import tail_of
from tailscope_dashboard.topics.tail.fits import FitChoices, gev_leads

FURTHEST_AHEAD = 100  # years past the record's end, to which a trend may be carried
_ENOUGH_BLOCKS = 20


@dataclass(frozen=True, eq=False)
class GevInYear:
    """A GEV as it stands in one year. Without a trend every year is alike, and `year` is None."""

    fit: GevFit
    year: int | None

    def return_level(self, years: float) -> Estimate:
        return self.fit.return_level_interval(years, year=self.year)

    def return_period(self, loss: float) -> Estimate:
        return self.fit.return_period_interval(loss, year=self.year)

    def return_level_curve(self, longest: float) -> pd.DataFrame:
        periods = np.geomspace(1.05, longest, 24)
        return pd.DataFrame([{"years": years, **vars(self.return_level(years))} for years in periods])

    def observed_return_periods(self) -> pd.DataFrame:
        """For annual maxima."""
        return maxima_by_return_period(self.fit, self.year).rename(columns={"blocks": "return_period"})


def block_kind(analysis: Analysis) -> str:
    tail = tail_of(analysis)
    if gev_leads(tail):
        return "maxima"
    if chosen := analysis.chosen(FitChoices).blocks:
        return chosen
    if analysis.series.record == "maxima":
        return "maxima"
    if not analysis.series.has_dates:
        return "size"
    per_year = tail.observations_per_year or 1.0
    if per_year < 1.25:
        return "maxima"
    years = tail.values.size / per_year
    if years >= 9 or per_year < 50:
        return "year"
    return "quarter" if 4 * years >= _ENOUGH_BLOCKS else "month"


def block_size(analysis: Analysis) -> int:
    """The user's size, or else a year where that leaves enough blocks."""
    tail = tail_of(analysis)
    total = tail.values.size
    per_year = tail.observations_per_year
    usual = round(per_year) if per_year and total >= _ENOUGH_BLOCKS * per_year else total // 50
    return analysis.chosen(FitChoices).block_size or max(usual, 2)


def gev_options(analysis: Analysis) -> dict[str, Any]:
    """The keywords of `fit_gev`, apart from the method and the trend."""
    tail = tail_of(analysis)
    kind = block_kind(analysis)
    if kind == "maxima":
        return {"blocks": None, "observations_per_year": tail.choices.observations_per_year}
    if kind == "size":
        return {"blocks": block_size(analysis), "observations_per_year": tail.observations_per_year}
    return {"blocks": kind}


def gev_fit(analysis: Analysis, method: str = "mle", *, trend: bool = False) -> GevFit:
    losses = tail_of(analysis).losses
    if block_kind(analysis) == "size":
        analysis.cached(check_time_order, losses, "A block of a fixed size")
    return analysis.cached(ts.fit_gev, losses, method=method, trend=trend, **gev_options(analysis))


def user_gev(analysis: Analysis) -> GevInYear:
    choices = analysis.chosen(FitChoices)
    level = gev_fit(analysis)
    if not choices.trend or level.years is None:
        return GevInYear(level, None)
    year = int(level.years.max()) if choices.year is None else choices.year
    return GevInYear(gev_fit(analysis, trend=True), year)
