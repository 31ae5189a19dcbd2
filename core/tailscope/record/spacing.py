"""What the spacing of a series' dates says about its rows. Dates here are sorted NumPy times."""

import numpy as np

from tailscope.checks import Floats

DAYS_PER_YEAR = 365.25
_DAY = np.timedelta64(1, "D")
_MONTH = np.timedelta64(1, "M")
_STRETCH = 51  # gaps over which a gauge is taken to keep one step
_YEAR_STARTS = (1, 10, 9, 11, 7, 4, 8, 12, 6, 5, 3, 2)  # the commonest first


def gaps_of(times: np.ndarray) -> Floats:
    ticks_in_day = np.datetime64(1, "D").astype(times.dtype).astype(np.int64)
    return np.asarray(np.diff(times.view(np.int64)) / ticks_in_day)  # NumPy is slow with times


def are_even(gaps: Floats) -> bool:
    """The quick answer for a record with no gap at all."""
    return bool(gaps.min() == gaps.max())


def longest_natural_gap(gaps: Floats) -> float:
    """The gap in days beyond which a record counts as interrupted."""
    usual = float(np.median(gaps[gaps > 0]))
    regular_share = np.mean(np.abs(gaps - usual) <= 0.12 * usual)
    if regular_share >= 0.9 and usual >= 1:  # every day, month or year
        return 1.5 * usual
    if regular_share >= 0.7:  # trading days or hours: weekends and holidays belong
        return max(10.0, 1.5 * usual)
    return max(DAYS_PER_YEAR, 20 * usual)  # events such as claims: a quiet season belongs


def steps_of(gaps: Floats) -> Floats:
    """The usual gap around each gap, since a gauge may change from hourly to ten-minute readings."""
    stretches = gaps.size // _STRETCH
    if stretches < 4:
        return np.full(gaps.size, np.median(gaps))
    usual = np.sort(gaps[: stretches * _STRETCH].reshape(stretches, _STRETCH))[:, _STRETCH // 2]
    return np.repeat(np.append(usual, usual[-1]), _STRETCH)[: gaps.size]


def record_from_dates(times: np.ndarray, values: Floats | None = None) -> str:
    """`values`, in the same order, tell a gauge with many gaps from a list of wet days or floods."""
    gaps = gaps_of(times)
    if np.count_nonzero(gaps) <= 0.5 * gaps.size:
        return "events"
    if peak_year_start(times):
        return "maxima"
    if are_even(gaps):
        return "regular"
    steps = steps_of(gaps)
    steady = np.mean((gaps > 0) & (np.abs(gaps - steps) <= 0.12 * steps))
    step = np.median(steps[::_STRETCH])
    if steady >= 0.7 and step <= 1 and rests_each_week(times):
        return "market"
    if steady >= 0.9:
        return "regular"
    if steady < 0.5 or steps.sum() < 0.3 * gaps.sum():
        return "events"
    return "regular" if step < 1 or (values is not None and reads_like_a_gauge(values)) else "events"


def reads_like_a_gauge(values: Floats) -> bool:
    """Whether each reading is like the last, or dry days are listed too."""
    return bool(np.mean(values == 0) > 0.05 or memory_of(values) > 0.5)


def memory_of(values: Floats) -> float:
    """The correlation of each value's rank with the next one's."""
    recent = values[-20_000:]
    ordered = np.sort(recent)
    ranks = np.searchsorted(ordered, recent) + np.searchsorted(ordered, recent, side="right")
    return lag_correlation(ranks.astype(float))


def lag_correlation(values: Floats) -> float:
    centred = values - values.mean()
    return float(centred[1:] @ centred[:-1] / (centred @ centred or 1.0))


def rests_each_week(times: np.ndarray) -> bool:
    """Whether there are rows on most days, but on one day of the week hardly ever."""
    days = times.astype("M8[D]").astype(np.int64)
    weekdays = np.sort(np.bincount(days % 7, minlength=7))
    is_daily = days[-1] - days[0] >= 14 and weekdays[2] > 0.1 * days.size
    return bool(is_daily and weekdays[0] < 0.02 * days.size)


def years_from(times: np.ndarray, first_month: int) -> np.ndarray:
    """Each date's year. One that starts after January is named by its end, as a water year is."""
    months = times.astype("M8[M]").astype(np.int64)
    return np.asarray(1970 + (months + (13 - first_month) % 12) // 12)


def peak_year_start(times: np.ndarray) -> int | None:
    """The month that starts a year, if there is one in which nearly every year has a single row."""
    if times.size < 3 or times.size > 1.05 * (times[-1] - times[0]) / _DAY / DAYS_PER_YEAR + 2:
        return None
    steps = {month: np.diff(years_from(times, month)) for month in _YEAR_STARTS}
    month = min(steps, key=lambda month: np.count_nonzero(steps[month] == 0))
    # A flood on the turn of the year, or one whose month is unknown, can fall on the wrong side.
    doubled = np.count_nonzero(steps[month] == 0)
    # A short list of events can have one a year by chance, so it must miss fewer years.
    needed = 0.5 if times.size >= 20 or months_stamped(times) == 12 else 0.8 if times.size >= 8 else 1.0
    return month if doubled <= times.size // 25 and np.mean(steps[month] == 1) >= needed else None


def months_stamped(times: np.ndarray) -> int:
    """12, 3 or 1 where the dates name only a year, a quarter or a month; otherwise 0."""
    if not _on_one_day_of_the_month(times[:: 1 + times.size // 20]):  # the quick answer for most series
        return 0
    distinct = times[np.r_[True, gaps_of(times) != 0]]
    if not _on_one_day_of_the_month(distinct):
        return 0
    months = distinct.astype("M8[M]")
    if distinct.size <= 3 and (distinct != months).any() and (distinct + _DAY != months + _MONTH).any():
        return 0  # so few can share a day in mid-month by chance
    apart = np.diff(months.astype(np.int64))
    if apart.size == 0:  # a single date says "this year" only if it is New Year's Day
        return 12 if distinct[0] == distinct[0].astype("M8[Y]") else 0
    return next(size for size in (12, 3, 1) if not (apart % size).any())


def _on_one_day_of_the_month(times: np.ndarray) -> bool:
    months = times.astype("M8[M]")
    into_month = times - months
    return bool((into_month == into_month[0]).all() or (times + _DAY == months + _MONTH).all())


def without_strays(times: np.ndarray) -> np.ndarray:
    """Without a date or two at either end that lie further off than all the others span: mistyped years."""
    if times.size < 20:
        return times
    span = max(times[-3] - times[2], 366 * _DAY)
    early = np.count_nonzero(times[2] - times[:2] > span)
    late = np.count_nonzero(times[-2:] - times[-3] > span)
    return times[early : times.size - late]
