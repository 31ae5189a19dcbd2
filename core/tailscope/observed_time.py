"""How much time a dated series covers, not counting the holes in its record."""

import numpy as np
import pandas as pd

DAYS_PER_YEAR = 365.25


def dates_of(values: object) -> pd.DatetimeIndex | None:
    """The local dates that label a pandas object, if it has any."""
    index = getattr(values, "index", None)
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp()
    return index.tz_localize(None) if isinstance(index, pd.DatetimeIndex) else None


def day_text(time: object) -> str:
    """A date, with its time unless that is midnight."""
    return str(time).removesuffix(" 00:00:00")


def gaps_in_days(dates: pd.DatetimeIndex) -> np.ndarray:
    return np.diff(np.sort(dates.dropna().to_numpy())) / np.timedelta64(1, "D")


def longest_natural_gap(gaps: np.ndarray) -> float:
    """The gap in days beyond which a record counts as interrupted."""
    usual = float(np.median(gaps[gaps > 0]))
    regular_share = np.mean(np.abs(gaps - usual) <= 0.12 * usual)
    if regular_share >= 0.9 and usual >= 1:  # every day, month or year
        return 1.5 * usual
    if regular_share >= 0.7:  # trading days or hours: weekends and holidays belong
        return max(10.0, 1.5 * usual)
    return max(DAYS_PER_YEAR, 20 * usual)  # events such as claims: a quiet season belongs


def observations_per_year(values: object) -> float | None:
    """Observations per year of observed time, or None without two different dates."""
    dates = dates_of(values)
    if dates is None:
        return None
    gaps = gaps_in_days(dates)
    if not gaps.any():
        return None
    return DAYS_PER_YEAR / float(gaps[gaps <= longest_natural_gap(gaps)].mean())
