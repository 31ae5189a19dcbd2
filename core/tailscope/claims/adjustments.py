"""Claims at the prices of one year, and the figures by calendar year that adjust a record."""

from collections.abc import Iterable, Mapping
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tailscope.cautions import Caution
from tailscope.checks import Floats, as_floats, check_number
from tailscope.errors import InputError
from tailscope.record.observed_time import dates_of

ByYear: TypeAlias = Mapping[int, float] | pd.Series

_UNDATED = "their year's prices are unknown"
_MOST_NAMED = 6  # years, in one message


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


def complete_above(
    losses: pd.Series, inflation: float | ByYear, to_year: int | None, reporting_threshold: float
) -> float:
    """The highest indexed reporting threshold: above it, no year of the record lacks any claim."""
    years = np.unique(years_of(losses, _UNDATED))
    return reporting_threshold * float(index_factors(years, inflation, to_year).max())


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


def years_of(losses: ArrayLike, purpose: str) -> np.ndarray:
    """The calendar year of each loss. `purpose` completes the message for losses that have none."""
    dates = dates_of(losses)
    if dates is None or dates.hasnans:
        raise InputError(
            f"The claims have no dates, or some lack one, so {purpose}. Label each with its date or year."
        )
    return dates.year.to_numpy(dtype=int)


def checked_by_year(figures: ByYear, name: str, needed: Iterable[int] = ()) -> pd.Series:
    """Positive figures in the order of their years, which must include those `needed`."""
    if not isinstance(figures, Mapping | pd.Series) or len(figures) == 0:
        raise InputError(f"Give the {name} for each year, such as {{2024: 100, 2025: 104}}.")
    checked: dict[int, float] = {}
    for label, figure in figures.items():
        year = check_year(label, f"year of the {name}")
        if year in checked:
            raise InputError(f"The {name} is given twice for {year}. Keep one row for each year.")
        checked[year] = check_number(figure, f"{name} for {year}")
        if checked[year] <= 0:
            raise InputError(
                f"The {name} for {year} is {checked[year]:g}, and must be above zero. Correct it, or leave "
                "that year and its claims out of the period."
            )
    if missing := sorted(set(needed) - set(checked)):
        raise InputError(f"The {name} is missing for {years_named(missing)}. Give it for every year.")
    return pd.Series(checked).sort_index()


def check_year(year: object, name: str = "year") -> int:
    number = check_number(year, name)
    if not (number.is_integer() and 1000 <= number <= 2999):
        raise InputError(f"The {name} must be a calendar year such as 2026, not {number:g}.")
    return int(number)


def years_named(years: list[int]) -> str:
    named = ", ".join(map(str, years[:_MOST_NAMED]))
    return f"{named} and {len(years) - _MOST_NAMED} more years" if len(years) > _MOST_NAMED else named


def raised_threshold_warnings(asked: ArrayLike, lowest: float | None, written_lowest: str) -> list[Caution]:
    """For one threshold, or one for each group, that lay below the amount from `complete_above`."""
    raised = 0 if lowest is None else np.count_nonzero(np.less(asked, lowest))
    if not raised:
        return []
    where = f" in {raised:,} of the groups" if np.ndim(asked) else ""
    text = (
        f"Claims below {written_lowest} are missing from some years, once the reporting threshold is "
        f"indexed. The threshold has been raised to that amount{where}."
    )
    return [Caution("below_reporting_threshold", text)]
