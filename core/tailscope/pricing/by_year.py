"""Figures given for each calendar year: a claims index, exposure, and the share of claims reported."""

from collections.abc import Iterable, Mapping
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tailscope.checks import check_number
from tailscope.errors import InputError
from tailscope.observed_time import dates_of

ByYear: TypeAlias = Mapping[int, float] | pd.Series
_MOST_NAMED = 6


def years_of(losses: ArrayLike, purpose: str) -> np.ndarray:
    """The calendar year of each loss. `purpose` completes the message for losses that have none."""
    dates = dates_of(losses)
    if dates is None or dates.hasnans:
        raise InputError(
            f"The claims have no dates, or some lack one, so {purpose}. Label each with its date or year."
        )
    return dates.year.to_numpy(dtype=int)


def check_year(year: object, name: str = "year") -> int:
    number = check_number(year, name)
    if not (number.is_integer() and 1000 <= number <= 2999):
        raise InputError(f"The {name} must be a calendar year such as 2026, not {number:g}.")
    return int(number)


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


def years_named(years: list[int]) -> str:
    named = ", ".join(map(str, years[:_MOST_NAMED]))
    return f"{named} and {len(years) - _MOST_NAMED} more years" if len(years) > _MOST_NAMED else named
