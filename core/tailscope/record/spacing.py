"""What the spacing of a series' dates says about its rows. Dates here are sorted NumPy times.

The shares and counts are rules of thumb. Each leaves room for the holes that a real record has, and stops
short of what events at random would show by chance.
"""

import numpy as np

from tailscope.checks import Floats

DAYS_PER_YEAR = 365.25
_DAY = np.timedelta64(1, "D")
_MONTH = np.timedelta64(1, "M")

# A gap is steady if it is close to the usual one.
_STEP_TOLERANCE = 0.12  # months of 28 to 31 days are one step
ONE_STEP = 1.5  # times the usual gap: halfway to the gap that one missing reading leaves
_STRETCH = 51  # gaps over which a gauge is taken to keep one step
_FEWEST_STRETCHES = 4  # a shorter record is given one step throughout
# The share of the gaps that are steady:
_STEADY_AS_A_GAUGE = 0.9
_STEADY_AS_A_MARKET = 0.7  # weekends and holidays make a little over one gap in five longer
_STEADY_AT_ALL = 0.5
_LEAST_COVERED = 0.3  # of its span, by a gauge's steps; with less, the rows are bursts of events

_LONGEST_CLOSURE = 10.0  # days of holidays in a row
_LONGEST_LULL = 20  # usual gaps between events; at random, one gap in a million is longer

_DRY_SHARE = 0.05  # of zeros, which a list of wet days or floods would not hold
_GAUGE_MEMORY = 0.5  # separate events have next to none
_MOST_RANKED = 20_000  # values; more would cost time and not change the answer

_FORTNIGHT = 14  # days; each day of the week must have had two chances
_WORKING_DAY = 0.1  # of the rows: less than the fifth or sixth that it would hold
_DAY_OF_REST = 0.02  # of the rows: the odd special session

_YEAR_STARTS = (1, 10, 9, 11, 7, 4, 8, 12, 6, 5, 3, 2)  # the commonest first
_FEWEST_PEAKS = 3
_PEAKS_PER_SLIP = 25  # one peak in so many may share its year with another
# From so many peaks, this share of them must follow a peak in the year before.
_UNBROKEN_SHARES = {20: 0.5, 8: 0.8, 0: 1.0}

YEARLY, QUARTERLY, MONTHLY = 12, 3, 1  # months
_FIRST_LOOK = 20  # dates that are enough to show that most series have no such stamps
_ALIKE_BY_CHANCE = 3  # so few dates can share a day in mid-month by chance

_FEWEST_FOR_STRAYS = 20  # among fewer dates, one that lies far off is no surprise


def gaps_of(times: np.ndarray) -> Floats:
    """In days."""
    ticks_in_day = np.datetime64(1, "D").astype(times.dtype).astype(np.int64)
    return np.asarray(np.diff(times.view(np.int64)) / ticks_in_day)  # NumPy is slow with times


def are_even(gaps: Floats) -> bool:
    """The quick answer for a record with no gap at all."""
    return bool(gaps.min() == gaps.max())


def longest_natural_gap(gaps: Floats) -> float:
    """The gap in days beyond which a record counts as interrupted."""
    usual = float(np.median(gaps[gaps > 0]))
    steady = np.mean(np.abs(gaps - usual) <= _STEP_TOLERANCE * usual)
    if steady >= _STEADY_AS_A_GAUGE and usual >= 1:  # every day, month or year
        return ONE_STEP * usual
    if steady >= _STEADY_AS_A_MARKET:  # trading days or hours: weekends and holidays belong
        return max(_LONGEST_CLOSURE, ONE_STEP * usual)
    return max(DAYS_PER_YEAR, _LONGEST_LULL * usual)  # events such as claims: a quiet season belongs


def steps_of(gaps: Floats) -> Floats:
    """The usual gap around each gap, since a gauge may change from hourly to ten-minute readings."""
    stretches = gaps.size // _STRETCH
    if stretches < _FEWEST_STRETCHES:
        return np.full(gaps.size, np.median(gaps))
    usual = np.sort(gaps[: stretches * _STRETCH].reshape(stretches, _STRETCH))[:, _STRETCH // 2]
    return np.repeat(np.append(usual, usual[-1]), _STRETCH)[: gaps.size]


def record_from_dates(times: np.ndarray, values: Floats | None = None) -> str:
    """Events come unevenly, maxima once a year, a gauge at a steady step, and a market on working days.

    `values`, in the same order, tell a gauge with many gaps from a list of wet days or floods.
    """
    gaps = gaps_of(times)
    most_share_a_date = 2 * np.count_nonzero(gaps) <= gaps.size
    if most_share_a_date:
        return "events"
    if peak_year_start(times):
        return "maxima"
    if are_even(gaps):
        return "regular"
    steps = steps_of(gaps)
    steady = np.mean((gaps > 0) & (np.abs(gaps - steps) <= _STEP_TOLERANCE * steps))
    step = np.median(steps[::_STRETCH])
    if steady >= _STEADY_AS_A_MARKET and step <= 1 and rests_each_week(times):
        return "market"
    if steady >= _STEADY_AS_A_GAUGE:
        return "regular"
    if steady < _STEADY_AT_ALL or steps.sum() < _LEAST_COVERED * gaps.sum():
        return "events"
    return "regular" if step < 1 or (values is not None and _reads_like_a_gauge(values)) else "events"


def _reads_like_a_gauge(values: Floats) -> bool:
    """Whether each reading is like the last, or dry days are listed too."""
    return bool(np.mean(values == 0) > _DRY_SHARE or memory_of(values) > _GAUGE_MEMORY)


def memory_of(values: Floats) -> float:
    """The correlation of each value's rank with the next one's: near 0 for claims, and near 1 for prices."""
    recent = values[-_MOST_RANKED:]
    ordered = np.sort(recent)
    ranks = np.searchsorted(ordered, recent) + np.searchsorted(ordered, recent, side="right")
    return lag_correlation(ranks.astype(float))


def lag_correlation(values: Floats) -> float:
    centred = values - values.mean()
    return float(centred[1:] @ centred[:-1] / (centred @ centred or 1.0))


def rests_each_week(times: np.ndarray) -> bool:
    """Whether there are rows on five days of the week or more, but on one day hardly ever."""
    days = times.astype("M8[D]").astype(np.int64)
    quietest, _, fifth_busiest, *_ = np.sort(np.bincount(days % 7, minlength=7))
    is_daily = days[-1] - days[0] >= _FORTNIGHT and fifth_busiest > _WORKING_DAY * days.size
    return bool(is_daily and quietest < _DAY_OF_REST * days.size)


def years_from(times: np.ndarray, first_month: int) -> np.ndarray:
    """Each date's year. One that starts after January is named by its end, as a water year is."""
    months = times.astype("M8[M]").astype(np.int64)
    return np.asarray(1970 + (months + (13 - first_month) % 12) // 12)


def peak_year_start(times: np.ndarray) -> int | None:
    """The month that starts a year, if there is one in which nearly every year has a single row.

    Floods in February and November of 1990 share a calendar year, but not a year that starts in October.
    """
    if times.size < _FEWEST_PEAKS or _outnumber_their_years(times):
        return None
    steps = {month: np.diff(years_from(times, month)) for month in _YEAR_STARTS}
    month = min(steps, key=lambda month: np.count_nonzero(steps[month] == 0))
    # A flood on the turn of the year, or one whose month is unknown, can fall on the wrong side.
    few_are_doubled = np.count_nonzero(steps[month] == 0) <= times.size // _PEAKS_PER_SLIP
    return month if few_are_doubled and np.mean(steps[month] == 1) >= _unbroken_share_needed(times) else None


def _outnumber_their_years(times: np.ndarray) -> bool:
    """The quick answer for most series. It allows for a slip in twenty, and for a part year at each end."""
    return bool(times.size > 1.05 * (times[-1] - times[0]) / _DAY / DAYS_PER_YEAR + 2)


def _unbroken_share_needed(times: np.ndarray) -> float:
    """A short list of events can have one a year by chance, so it must miss fewer years."""
    shares = [share for fewest, share in _UNBROKEN_SHARES.items() if times.size >= fewest]
    return min(_UNBROKEN_SHARES.values() if months_stamped(times) == YEARLY else shares)


def months_stamped(times: np.ndarray) -> int:
    """12, 3 or 1 where the dates name only a year, a quarter or a month; otherwise 0.

    Such dates all fall on one day of the month, or all on the last: 31 March and 30 June name quarters.
    """
    if not _on_one_day_of_the_month(times[:: 1 + times.size // _FIRST_LOOK]):
        return 0
    distinct = times[np.r_[True, gaps_of(times) != 0]]
    if not _on_one_day_of_the_month(distinct):
        return 0
    months = distinct.astype("M8[M]")
    in_mid_month = (distinct != months).any() and not _end_their_months(distinct)
    if distinct.size <= _ALIKE_BY_CHANCE and in_mid_month:
        return 0
    apart = np.diff(months.astype(np.int64))
    if apart.size == 0:  # a single date says "this year" only if it is New Year's Day
        return YEARLY if distinct[0] == distinct[0].astype("M8[Y]") else 0
    return next(size for size in (YEARLY, QUARTERLY, MONTHLY) if not (apart % size).any())


def _on_one_day_of_the_month(times: np.ndarray) -> bool:
    into_month = times - times.astype("M8[M]")
    return bool((into_month == into_month[0]).all() or _end_their_months(times))


def _end_their_months(times: np.ndarray) -> bool:
    return bool((times + _DAY == times.astype("M8[M]") + _MONTH).all())


def without_strays(times: np.ndarray) -> np.ndarray:
    """Without a date or two at either end that lie further off than all the others span: mistyped years.

    Among claims of 2011 to 2015, one dated 2051 is a stray. One within a year of the others never is.
    """
    if times.size < _FEWEST_FOR_STRAYS:
        return times
    span = max(times[-3] - times[2], 366 * _DAY)
    early = np.count_nonzero(times[2] - times[:2] > span)
    late = np.count_nonzero(times[-2:] - times[-3] > span)
    return times[early : times.size - late]
