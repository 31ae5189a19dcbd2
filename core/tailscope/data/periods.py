"""Dates that the caller types."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from tailscope.data.parsing.day_month import FIRST_YEAR, LAST_YEAR
from tailscope.errors import InputError
from tailscope.record.observed_time import day_text

Ends = tuple[pd.Timestamp | None, pd.Timestamp | None]  # the first day and the last; None where not given
_YEARS = range(FIRST_YEAR, LAST_YEAR + 1)


def span_of(value: Any, name: str, years: range = _YEARS) -> pd.Period | None:
    """So that an end of "2020" or "2020-06-30" includes all of that year or day."""
    if value is None:
        return None
    try:
        span = pd.Period(day_text(value))
    except (ValueError, OverflowError):
        span = pd.NaT
    if span is pd.NaT or span.year not in years:
        raise InputError(f"The {name} {value!r} is not a date. Write it as 2020-12-31.")
    return span.asfreq("us") if span.freqstr == "ns" else span  # the end of a nanosecond can overflow


def typed_period(period: Sequence[Any] | None) -> Ends:
    if period is None:
        return None, None
    if not pd.api.types.is_list_like(period) or len(period) != 2:
        raise InputError(
            f'The period must be two dates, such as ("1988-01-01", "2001-12-31"), not {period!r}.'
        )
    first, last = span_of(period[0], "start of the period"), span_of(period[1], "end of the period")
    if first and last and last.end_time < first.start_time:
        raise InputError(f"The period ends ({last}) before it starts ({first}). Give its first day first.")
    return first and first.start_time.normalize(), last and last.end_time.normalize()
