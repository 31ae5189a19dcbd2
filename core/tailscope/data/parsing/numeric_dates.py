"""Dates that are written as plain numbers."""

from typing import NamedTuple

import numpy as np

from tailscope.checks import Floats
from tailscope.data.parsing.dates import Dates
from tailscope.data.parsing.day_month import (
    BUDDHIST_YEARS,
    LAST_SHORT_YEAR,
    ORDERS,
    arranged,
    calendar_dates,
    is_time_of_day,
    later_by,
    settle_order,
)
from tailscope.data.parsing.vocabulary import YEAR, suggests

LARGEST_WHOLE = 1e15  # a float holds whole numbers exactly up to here, and a date has 14 digits at most
COMPACT_DATES = 18e6, 22e6  # as 19940501 is: those of 1800 to 2199
_BULK = (0.1, 0.9)  # the quantiles that show a column's size, whatever codes or slips it holds
_LEAST_REAL = 0.85  # of the numbers must be real dates; few serial numbers of that size are
_LIKELY_YEARS = 1500, 2200  # for the bulk of a column; a single date may be older
# What a number is called, by the count of its digits after the year.
_YEAR_FIRST = {0: "years", 2: "months", 4: "dates", 6: "hours", 8: "times", 10: "times"}
_YEAR_LAST = 1e6, 32e6  # as 31012024 is
_YEAR_LAST_YEARS = 1800, 2200
_WITH_SUCH_YEARS = 0.9  # of the numbers; labels end in any four digits
_LONGEST_BREAK = 20  # years, within one run of them
_FEWEST_STEPS = 4  # fewer are often in order by chance
_IN_ORDER = 0.95  # of the steps; a few rows may be out of place
_STEP_TOLERANCE = 0.1  # a month differs from the usual one by less
_STEADY = 0.7  # of the steps; weekends and holidays make a little over one in five longer
# Counts from 1970 pass from seconds to milli-, micro- and nanoseconds at these sizes.
_FINER_FROM = (1e10, 1e13, 1e16)


class _Count(NamedTuple):
    """A way to count time from an origin. The bulk of a column must lie between `least` and `most`."""

    label: str
    origin: str
    milliseconds: int
    least_if_named: float  # a column that is named as dates may start earlier
    least: float
    most: float


# From 1908 if named, or else from 1941, to 2064.
_SERIAL_DAYS = _Count("spreadsheet serial dates", "1899-12-30", 86_400_000, 3_000, 15_000, 60_000)
# From 1973 if named, or else from 1989, to 2096.
UNIX_SECONDS = _Count("time since 1970, in UTC", "1970-01-01", 1000, 1e8, 6e8, 4e9)
_Reading = tuple[str, list[np.ndarray]]  # a label; and year, month, day and seconds


def dates_from_numbers(numbers: Floats, name: str, named: bool, order: str | None = None) -> Dates | None:
    """Compact dates, years, and serial days or seconds. Unless `named` as dates, they must be in order."""
    known = numbers[np.isfinite(numbers)]
    if known.size == 0 or not (named or _run_like_dates(known)):
        return None
    are_whole = bool(np.all(known % 1 == 0))
    if are_whole and (dates := _from_digits(numbers, known, name, named, order)):
        return dates
    # The size of each count from 1970 shows its unit, which an exchange may change midway.
    in_seconds = numbers / 1000.0 ** np.searchsorted(_FINER_FROM, numbers)
    for way, counts in ((_SERIAL_DAYS, numbers), (UNIX_SECONDS, in_seconds)):
        present = counts[np.isfinite(counts)]
        first, last = np.quantile(present, _BULK, method="nearest")
        suits_size = (way.least_if_named if named else way.least) <= first and last <= way.most
        # Amounts can be this size, and sorted too, but not evenly spaced.
        if suits_size and (named or (are_whole and _has_rhythm(present))):
            return Dates(
                _counted(counts, way), [f"Numbers such as {known[0]:.16g} were read as {way.label}."]
            )
    return None


def are_short_years(numbers: Floats) -> bool:
    """Whether two digits give one run of years. A count from 1 to 50 would give two, far apart."""
    if numbers.min() < 0 or numbers.max() > LAST_SHORT_YEAR:
        return False
    short = np.unique(numbers).astype(np.int64)
    years = calendar_dates(short, np.ones_like(short), np.ones_like(short), []).astype("M8[Y]").astype(int)
    counts_up = short[0] <= 1 and (np.diff(years) < 0).any() and (np.diff(numbers) >= 0).all()
    return bool(np.diff(np.sort(years)).max(initial=0) <= _LONGEST_BREAK and not counts_up)


def _run_like_dates(numbers: Floats) -> bool:
    """Whether they vary, and are in order or else large enough to be checked against the calendar."""
    earlier, later = numbers[:-1], numbers[1:]  # compared, since a difference may overflow
    if (earlier == later).all():
        return False
    one_way = max(np.mean(later >= earlier), np.mean(later <= earlier))
    return bool((later.size >= _FEWEST_STEPS and one_way > _IN_ORDER) or numbers.min() > COMPACT_DATES[0])


def _has_rhythm(numbers: Floats) -> bool:
    steps = np.abs(np.diff(numbers))
    usual = np.median(steps)
    return bool(usual > 0 and np.mean(np.abs(steps - usual) <= _STEP_TOLERANCE * usual) > _STEADY)


def _counted(counts: Floats, way: _Count) -> np.ndarray:
    possible = (counts > 0) & (counts < 2 * way.most)  # a single date may lie well beyond the bulk
    milliseconds = np.round(np.where(possible, counts, 0) * way.milliseconds)
    return later_by(np.array(way.origin, "M8[us]"), milliseconds, "ms", possible)


def _from_digits(numbers: Floats, known: Floats, name: str, named: bool, order: str | None) -> Dates | None:
    """Whole numbers whose digits spell a date, if nearly all of them spell a real one."""
    whole = np.where(np.abs(numbers) < LARGEST_WHOLE, numbers, -1).astype(np.int64)
    low, high = np.quantile(known, _BULK, method="nearest")
    readings = _year_first(whole, low, high) or _year_last(whole, low, high, name, order)
    if named and suggests(name, YEAR) and are_short_years(known):
        readings = [("years", [whole, np.ones_like(whole), np.ones_like(whole), np.zeros_like(whole)])]
    for label, (year, month, day, seconds) in readings:
        notes = [f"Numbers such as {known[0]:.0f} were read as {label}."]
        times = calendar_dates(year, month, day, notes) + seconds.astype("m8[s]")
        if np.count_nonzero(~np.isnat(times)) >= _LEAST_REAL * known.size:
            return Dates(times, notes)
    return None


def _year_first(whole: np.ndarray, low: float, high: float) -> list[_Reading]:
    """From 2024 to 20240131143005: each reading that suits numbers between `low` and `high`."""
    ones = np.ones_like(whole)
    readings = []
    for digits, label in _YEAR_FIRST.items():
        first, last = low // 10**digits, high // 10**digits
        if any(least <= first <= last <= most for least, most in (_LIKELY_YEARS, BUDDHIST_YEARS)):
            # Padded to YYYYMMDDhhmmss. A number with too many digits is clipped, or that would overflow.
            padded = np.clip(whole, -1, 10 ** (4 + digits)) * 10 ** (10 - digits)
            month, day, hour, minute, second = (padded // 10**power % 100 for power in (8, 6, 4, 2, 0))
            possible = (whole >= 1000 * 10**digits) & is_time_of_day(hour, minute, second)
            year = np.where(possible, padded // 10**10, -1)
            month = ones if label == "years" else month
            day = ones if label in ("years", "months") else day
            readings.append((label, [year, month, day, 3600 * hour + 60 * minute + second]))
    return readings


def _year_last(whole: np.ndarray, low: float, high: float, name: str, order: str | None) -> list[_Reading]:
    """The reading of 31012024 or 01312024, if it suits numbers between `low` and `high`."""
    if not _YEAR_LAST[0] <= low <= high < _YEAR_LAST[1]:
        return []
    years = whole % 10**4
    if np.mean((years > _YEAR_LAST_YEARS[0]) & (years < _YEAR_LAST_YEARS[1])) <= _WITH_SUCH_YEARS:
        return []
    numbers = np.array([whole // 10**6, whole // 10**4 % 100, years])
    order = order or settle_order(numbers[:, whole > 0], name, f"{whole.max():08d}")
    return [(f"dates, {ORDERS[order]}", [*arranged(numbers, order), np.zeros_like(whole)])]
