"""Claims at the prices of one year."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from tailscope.checks import Floats, as_floats, check_number
from tailscope.errors import InputError
from tailscope.pricing.by_year import ByYear, check_year, checked_by_year, years_of

_UNDATED = "their year's prices are unknown"


def adjust_claims(losses: pd.Series, inflation: float | ByYear, to_year: int | None = None) -> pd.Series:
    """Restate each claim at the prices of one year: multiply it by index(`to_year`) / index(its year).

    A file that holds only claims above a reporting threshold lacks the smaller ones of its early years once
    it is indexed. Keep thresholds and retentions above the highest indexed reporting threshold.

    Parameters
    ----------
    losses : pandas.Series
        Claims labelled by date.
    inflation : float or mapping
        One yearly rate, such as 0.03 for 3%, or a claims index by year that covers every claim and `to_year`.
    to_year : int, optional
        The year of the prices. By default the last year of an index, or the year after the last claim.

    Returns
    -------
    pandas.Series
        The adjusted claims, row for row with `losses`.

    Examples
    --------
    >>> claims = pd.Series([100.0, 100.0], pd.to_datetime(["2024-03-01", "2025-07-01"]))
    >>> ts.adjust_claims(claims, inflation=0.1, to_year=2026).round(1).tolist()
    [121.0, 110.0]
    >>> ts.adjust_claims(claims, inflation={2024: 80, 2025: 100}).tolist()
    [125.0, 100.0]
    """
    values = as_floats(losses)
    factors = index_factors(years_of(losses, _UNDATED), inflation, to_year)
    adjusted = pd.Series(values * factors, losses.index, name=getattr(losses, "name", None))
    adjusted.attrs = losses.attrs
    return adjusted


def index_factors(years: np.ndarray, inflation: float | ByYear, to_year: int | None) -> Floats:
    """What a claim of each of these years is multiplied by."""
    target = None if to_year is None else check_year(to_year, "year to adjust to")
    if isinstance(inflation, Mapping | pd.Series):
        needed = {*np.unique(years).tolist(), *([target] if target else [])}
        index = checked_by_year(inflation, "claims index", needed)
        return index[target or index.index[-1]] / index.reindex(years).to_numpy()
    rate = check_number(inflation, "inflation rate")
    if not -0.5 < rate < 1:
        raise InputError(
            f"The inflation rate is a share, such as 0.03 for 3%, between -0.5 and 1, not {rate:g}. "
            "For steeper changes give an index by year."
        )
    return (1 + rate) ** ((target or years.max() + 1) - years).astype(float)


def complete_above(
    losses: pd.Series, inflation: float | ByYear, to_year: int | None, reporting_threshold: float
) -> float:
    """The highest indexed reporting threshold: above it, no year of the record lacks any claim."""
    years = np.unique(years_of(losses, _UNDATED))
    return reporting_threshold * float(index_factors(years, inflation, to_year).max())
