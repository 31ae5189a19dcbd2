"""What a file's rows are and how much time they cover: as the caller says, or else as they show."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from tailscope import date_spacing as spacing
from tailscope import observed_time
from tailscope.checks import check_positive
from tailscope.data.parsing.table import Table
from tailscope.data.roles import Roles
from tailscope.data.series import LossSeries
from tailscope.errors import InputError
from tailscope.observed_time import Coverage, day_text
from tailscope.time_order import order_caution

Ends = tuple[pd.Timestamp | None, pd.Timestamp | None]
_STEPS = {
    "hour": (8700, 8800),
    "day": (230, 370),
    "week": (50, 54),
    "month": (11.5, 12.5),
    "quarter": (3.9, 4.1),
    "year": (0.95, 1.05),
}


@dataclass(frozen=True)
class Stated:
    record: str | None
    period: Ends
    per_year: float | None
    unit: str | None


def typed_period(period: Sequence[Any] | None) -> Ends:
    if period is None:
        return None, None
    try:
        first, last = (None if end is None else pd.Period(day_text(end)) for end in period)
    except (ValueError, TypeError, OverflowError):
        raise InputError(f"The period {period!r} is not two dates.") from None
    return first and first.start_time.normalize(), last and last.end_time.normalize()


def covered(series: LossSeries, table: Table, roles: Roles, stated: Stated) -> LossSeries:
    losses = series.losses
    dates = observed_time.dates_of(losses)
    caution = order_caution(losses)
    record = stated.record or ("market" if series.kind != "values" else observed_time.record_of(losses))
    if not stated.record and dates is None and record == "sample" and not caution:
        record = "regular" if spacing.memory_of(losses.to_numpy()) > 0.2 else "sample"
    per_year, period = None, None
    if dates is not None:
        per_year = observed_time.rate_from_dates(dates.to_numpy(), record)
        period = observed_time.period_from_dates(dates.to_numpy(), record)
    first, last = (typed or own for typed, own in zip(stated.period, period or (None, None), strict=True))
    if first and last and any(stated.period):
        period = first, last
        if record in ("events", "sample") or dates is None:
            per_year = losses.size / observed_time.years_in(period)
    if stated.per_year is not None:
        per_year = check_positive(stated.per_year, "number of observations per year")
    noun = next(
        (step for step, (low, high) in _STEPS.items() if low <= (per_year or 0) <= high), "observation"
    )
    cautions = (caution,) if caution else ()
    return replace(
        series,
        losses=observed_time.with_coverage(
            losses, Coverage(record, per_year, period, typed=any(stated.period))
        ),
        unit=stated.unit or "",
        noun={"events": "claim", "sample": "observation"}.get(record, noun),
        warnings=(*cautions, *series.warnings),
        notes=(*series.notes, *cautions),
    )
