"""What kind of record a series is, and how much time it covers.

The reader writes its decision into the losses' `attrs`, with the count and the ends of the rows that it
holds for. It survives whatever leaves those rows in place: rescaling, another resolution or time zone, a
round trip through a file. A slice or a filtered subset is judged afresh from its own dates.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tailscope.record import spacing
from tailscope.record.spacing import DAYS_PER_YEAR as DAYS_PER_YEAR
from tailscope.record.spacing import longest_natural_gap as longest_natural_gap

RECORDS = ("events", "regular", "maxima", "market", "sample")
Period = tuple[pd.Timestamp, pd.Timestamp]  # the first day and the last, both included
_KEY = "tailscope"
_DAY = pd.Timedelta(days=1)
_MICROSECONDS_IN_DAY = 86_400 * 10**6
_FULL_YEAR = 0.99  # of a gauge's readings; a leap day or a few lost ones do not make a part year
# Nanoseconds reach from 1677 to 2262, and a difference holds 292 years. Within these, nothing overflows.
_SAFE_IN_NANOSECONDS = pd.Timestamp("1900"), pd.Timestamp("2150")


@dataclass(frozen=True)
class Coverage:
    record: str
    per_year: float | None
    period: Period | None
    disorder: str = ""  # why the rows are no time order, where the values alone cannot show it
    typed: bool = False  # whether the user gave the period


def dates_of(values: object) -> pd.DatetimeIndex | None:
    """The local dates that label a pandas object, if it has any, in a resolution that can hold their span."""
    index = getattr(values, "index", None)
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if not isinstance(index, pd.Index) or index.dtype.kind != "M":
        return None
    dates = index if isinstance(index, pd.DatetimeIndex) else pd.DatetimeIndex(index)  # from Arrow's type
    dates = dates if dates.tz is None else dates.tz_localize(None)
    earliest, latest = _SAFE_IN_NANOSECONDS
    if dates.unit == "ns" and (dates.min() < earliest or dates.max() > latest):
        return dates.as_unit("us")
    return dates


def day_text(time: object) -> str:
    """A date, with its time unless that is midnight."""
    return str(time).removesuffix(" 00:00:00")


def gaps_in_days(dates: pd.DatetimeIndex) -> np.ndarray:
    return spacing.gaps_of(sorted_times(dates))


def sorted_times(dates: pd.DatetimeIndex) -> np.ndarray:
    return dates.to_numpy() if dates.is_monotonic_increasing else np.sort(dates.dropna().to_numpy())


def record_of(losses: object) -> str:
    """One of `RECORDS`. Undated values are a "sample"; `time_order` says whether their order may be used."""
    if (stated := _stated(losses)) is not None:
        return str(stated["record"])
    inherited = _inherited(losses).get("record")
    dates = dates_of(losses)
    if inherited == "sample":
        return "sample"
    if dates is None or dates.isna().all():
        return str(inherited) if inherited and _is_unbroken(losses) else "sample"
    values = np.asarray(losses) if dates.is_monotonic_increasing else None
    is_numeric = values is not None and values.ndim == 1 and values.dtype.kind in "fiu"
    record = spacing.record_from_dates(sorted_times(dates), values if is_numeric else None)
    return "market" if inherited == "market" and record in ("regular", "maxima") else record


def observations_per_year(values: object) -> float | None:
    """Observations in a year of observed time, or None where nothing says how long the record is."""
    if (stated := _stated(values)) is not None:
        return None if stated["per_year"] is None else float(stated["per_year"])
    dates = dates_of(values)
    record = record_of(values)
    if dates is not None:
        return rate_from_dates(sorted_times(dates), record)
    return _inherited(values).get("per_year") if record in ("regular", "market", "maxima") else None


def period_of(losses: object) -> Period | None:
    """The first and the last day that the record covers, as typed or as the dates imply."""
    if (stated := _stated(losses)) is not None:
        days = stated["period"]
        return None if days is None else (pd.Timestamp(days[0]), pd.Timestamp(days[1]))
    dates = dates_of(losses)
    return None if dates is None else period_from_dates(sorted_times(dates), record_of(losses))


def period_is_typed(losses: object) -> bool:
    return bool((_stated(losses) or {}).get("typed"))


def observed_years(losses: object) -> pd.Series | None:
    """The share of each calendar year of the period that was observed, by year. None without a period.

    A year without events is observed. A gauge's gaps are not, nor is a year without its peak; peaks go by
    their own years, so a water year counts under the year in which it ends.
    """
    if (period := period_of(losses)) is None:
        return None
    years = pd.RangeIndex(period[0].year, period[1].year + 1, name="year")
    start, end = _in_years(period[0]), _in_years(period[1] + _DAY)
    shares = np.minimum(years + 1, end) - np.maximum(years, start)
    record = record_of(losses)
    dates = dates_of(losses)
    per_year = observations_per_year(losses)
    if dates is not None and record == "maxima":
        times = sorted_times(dates)
        shares = np.isin(years, spacing.years_from(times, spacing.peak_year_start(times) or 1))
    elif dates is not None and record == "regular" and per_year:
        filled = dates.year.value_counts().reindex(years, fill_value=0).to_numpy() / per_year
        shares = np.where(filled < _FULL_YEAR * shares, filled, shares)
    return pd.Series(np.asarray(shares, float), years, name="observed")


def years_in(period: Period) -> float:
    """By the calendar, so that whole years give a whole number."""
    return _in_years(period[1] + _DAY) - _in_years(period[0])


def rate_from_dates(times: np.ndarray, record: str) -> float | None:
    """Rows in a year of observed time: a year divided by the mean gap between rows.

    Every gap between events counts. A gauge's or a market's interruptions are left out of the mean.
    """
    if record == "maxima":
        return 1.0
    if record == "sample" or times.size == 0:
        return None
    if record == "events":
        times = spacing.without_strays(times)
        if spacing.months_stamped(times):
            return times.size / years_in(_period_of_events(times))
        days = float(spacing.gaps_of(times[[0, -1]])[0])
        return DAYS_PER_YEAR / (days / (times.size - 1)) if days else None
    gaps = spacing.gaps_of(times)
    if not gaps.any():
        return None
    if spacing.are_even(gaps):
        return DAYS_PER_YEAR / float(gaps[0])
    if record == "regular" and (steps := spacing.steps_of(gaps)).all():
        gaps = gaps[gaps <= spacing.ONE_STEP * steps]
    else:
        gaps = gaps[gaps <= longest_natural_gap(gaps)]
    return DAYS_PER_YEAR / float(gaps.mean())


def period_from_dates(times: np.ndarray, record: str) -> Period | None:
    """A row that stands for a year, a quarter or a month covers all of it."""
    if times.size == 0:
        return None
    if record == "events":
        return _period_of_events(spacing.without_strays(times))
    if record == "maxima":
        return _whole_blocks(times, spacing.YEARLY, spacing.peak_year_start(times) or 1)
    if record == "regular" and (months := spacing.months_stamped(times)):
        return _whole_blocks(times, months)
    return pd.Timestamp(times[0]).normalize(), pd.Timestamp(times[-1]).normalize()


def with_coverage(losses: pd.Series, coverage: Coverage) -> pd.Series:
    """A copy that carries the coverage. Plain values only, since pandas writes `attrs` to Parquet as JSON."""
    marked = losses.copy(deep=False)
    marked.attrs[_KEY] = {
        "record": coverage.record,
        "per_year": coverage.per_year,
        "period": coverage.period and [day.date().isoformat() for day in coverage.period],
        "disorder": coverage.disorder,
        "typed": coverage.typed,
        "dated": dates_of(losses) is not None,
        "rows": " ".join(map(str, _count_and_ends(losses))),
    }
    return marked


def stated_disorder(losses: object) -> str:
    """Rows that are no time order stay so in any part of them, until each has a date of its own."""
    inherited = _inherited(losses)
    dates = dates_of(losses)
    if not inherited:
        return ""
    dates_give_order = dates is not None and inherited["record"] != "sample" and dates.is_unique
    return "" if dates_give_order else str(inherited["disorder"])


def _period_of_events(times: np.ndarray) -> Period:
    """Watching began before the first event and went on after the last: by one mean gap in all.

    That gap is shared between the two ends in proportion to what is left of their calendar years, and
    reaches no further than those.
    """
    if months := spacing.months_stamped(times):
        return _whole_blocks(times, months)
    first, last = pd.Timestamp(times[0]), pd.Timestamp(times[-1])
    opening, closing = _whole_blocks(times, spacing.YEARLY)
    before, after = first - opening, closing + _DAY - last
    share = min((last - first) / max(times.size - 1, 1) / (before + after), 1.0)
    start = min((first - share * before).round("D"), first.normalize())
    return start, max((last + share * after).round("D") - _DAY, last.normalize())


def _whole_blocks(times: np.ndarray, months: int, first_month: int = 1) -> Period:
    """The whole years, quarters or months that hold the dates. A year may start in any month."""
    ends = times[[0, -1]].astype("M8[M]").astype(np.int64)  # months since January 1970
    first, last = ends - (ends - first_month + 1) % months
    opening, next_opening = np.array([first, last + months]).astype("M8[M]")
    return pd.Timestamp(opening), pd.Timestamp(next_opening) - _DAY


def _in_years(day: pd.Timestamp) -> float:
    """2 July 2020 is 2020.5."""
    return float(day.year + (day.day_of_year - 1) / (366 if day.is_leap_year else 365))


def _inherited(losses: object) -> dict[str, Any]:
    """What the reader said of the series that these losses come from, unless dates were added or removed."""
    if not isinstance(losses, pd.Series):
        return {}
    said: dict[str, Any] = losses.attrs.get(_KEY, {})
    return said if said.get("dated") == (dates_of(losses) is not None) else {}


def _stated(losses: Any) -> dict[str, Any] | None:
    """The same, if these are still its rows: as many, and with neither end moved by as much as a day.

    Every subset has fewer rows. Another time zone or a coarser resolution moves the ends by less than a day.
    """
    if not (inherited := _inherited(losses)):
        return None
    said = [int(number) for number in inherited["rows"].split()]
    count, *ends = _count_and_ends(losses)
    if said[:1] != [count]:
        return None
    moves = (abs(end - before) for end, before in zip(ends, said[1:], strict=False))
    return inherited if all(move < _MICROSECONDS_IN_DAY for move in moves) else None


def _count_and_ends(losses: pd.Series) -> list[int]:
    """The number of rows; then their first and last date, if they have any, in microseconds since 1970."""
    dates = dates_of(losses)
    if dates is None or dates.empty:
        return [losses.size]
    ends = np.array([dates.asi8.min(), dates.asi8.max()]).view(dates.dtype)
    return [losses.size, *ends.astype("M8[us]").view(np.int64).tolist()]


def _is_unbroken(losses: Any) -> bool:
    """Whether undated rows are one stretch of those read. An index from 0 may be a filter's, renumbered."""
    index = losses.index
    return bool(index.dtype.kind == "i" and index.size and index[0] > 0 and (np.diff(index) == 1).all())
