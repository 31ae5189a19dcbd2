"""Dates that are written as plain numbers."""

import numpy as np

from tailscope.checks import Floats
from tailscope.data.parsing.dates import Dates
from tailscope.data.parsing.day_month import NO_DATE, ORDERS, arranged, calendar_dates, settle_order
from tailscope.data.parsing.vocabulary import YEAR, suggests


def dates_from_numbers(numbers: Floats, name: str, named: bool, order: str | None = None) -> Dates | None:
    """Compact dates, years, and serial days or seconds. Unless `named` as dates, they must be in order."""
    known = numbers[np.isfinite(numbers)]
    if known.size == 0 or not (named or _run_like_dates(known)):
        return None
    low, high = np.quantile(known, [0.1, 0.9], method="nearest")
    whole = np.where(np.isfinite(numbers) & (np.abs(numbers) < 1e15), numbers, -1).astype(np.int64)
    are_whole = bool(np.all(known % 1 == 0))
    readings = _digit_readings(whole, low, high, name, order) if are_whole else []
    if are_whole and named and suggests(name, YEAR) and are_short_years(known):
        readings = [("years", [whole, np.ones_like(whole), np.ones_like(whole), np.zeros_like(whole)])]
    for label, (year, month, day, seconds) in readings:
        notes = [f"Numbers such as {known[0]:.0f} were read as {label}."]
        times = calendar_dates(year, month, day, notes) + seconds.astype("m8[s]")
        if np.count_nonzero(~np.isnat(times)) >= 0.85 * known.size:
            return Dates(times, notes)

    # The size of each count from 1970 shows its unit, which an exchange may change midway.
    in_seconds = numbers / 1000.0 ** np.searchsorted([1e10, 1e13, 1e16], numbers)
    counts = (
        ("spreadsheet serial dates", "1899-12-30", 86_400_000, numbers, 3_000 if named else 15_000, 60_000),
        ("time since 1970, in UTC", "1970-01-01", 1000, in_seconds, 1e8 if named else 6e8, 4e9),
    )
    for label, origin, step, count, least, most in counts:
        present = count[np.isfinite(count)]
        first, last = np.quantile(present, [0.1, 0.9], method="nearest")
        # Amounts can be this size, and sorted too, but not evenly spaced.
        if least <= first and last <= most and (named or (are_whole and _has_rhythm(present))):
            inside = (count > 0) & (count < 2 * most)
            milliseconds = np.round(np.where(inside, count, 0) * step).astype("m8[ms]")
            times = np.where(inside, np.datetime64(origin, "us") + milliseconds, NO_DATE)
            return Dates(times, [f"Numbers such as {known[0]:.16g} were read as {label}."])
    return None


def are_short_years(numbers: Floats) -> bool:
    """Whether two digits give one run of years. A count from 1 to 50 would give two, far apart."""
    if numbers.min() < 0 or numbers.max() > 99:
        return False
    short = np.unique(numbers).astype(np.int64)
    years = calendar_dates(short, np.ones_like(short), np.ones_like(short), []).astype("M8[Y]").astype(int)
    counts_up = short[0] <= 1 and (np.diff(years) < 0).any() and (np.diff(numbers) >= 0).all()
    return bool(np.diff(np.sort(years)).max(initial=0) <= 20 and not counts_up)


def _run_like_dates(numbers: Floats) -> bool:
    steps = np.diff(numbers)
    in_order = max(np.mean(steps >= 0), np.mean(steps <= 0)) > 0.95 if steps.size > 3 else False
    return bool(steps.any() and (in_order or numbers.min() > 18_000_000))


def _has_rhythm(numbers: Floats) -> bool:
    steps = np.abs(np.diff(numbers))
    usual = np.median(steps)
    return bool(usual > 0 and np.mean(np.abs(steps - usual) <= 0.1 * usual) > 0.7)


def _digit_readings(
    whole: np.ndarray, low: float, high: float, name: str, order: str | None
) -> list[tuple[str, list[np.ndarray]]]:
    """Each reading that suits numbers of this size, as year, month, day and seconds."""
    ones = np.ones_like(whole)
    readings = []
    for digits, label in (
        (0, "years"),
        (2, "months"),
        (4, "dates"),
        (6, "hours"),
        (8, "times"),
        (10, "times"),
    ):
        first, last = low // 10**digits, high // 10**digits
        if 1500 <= first <= last <= 2200 or 2400 <= first <= last <= 2700:
            padded = np.clip(whole, -1, 10 ** (4 + digits)) * 10 ** (10 - digits)
            month, day, hour, minute, second = (padded // 10**power % 100 for power in (8, 6, 4, 2, 0))
            year = np.where(whole >= 1000 * 10**digits, padded // 10**10, -1)
            year = np.where((hour <= 24) & (minute < 60) & (second <= 60), year, -1)
            calendar = [year, month if digits >= 2 else ones, day if digits >= 4 else ones]
            readings.append((label, [*calendar, 3600 * hour + 60 * minute + second]))
    if (
        not readings and 1e6 <= low <= high < 32e6 and np.mean(abs(whole % 10_000 - 2000) < 200) > 0.9
    ):  # 31012024
        numbers = np.array([whole // 10**6, whole // 10**4 % 100, whole % 10**4])
        order = order or settle_order(numbers[:, whole > 0], name, f"{whole.max():08d}")
        readings.append((f"dates, {ORDERS[order]}", [*arranged(numbers, order), 0 * ones]))
    return readings
