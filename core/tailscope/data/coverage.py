"""What a file's rows are and how much time they cover: as the caller says, or else as they show."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from tailscope.cautions import Caution
from tailscope.data.kinds import is_two_sided
from tailscope.data.parsing import vocabulary as words
from tailscope.data.parsing.vocabulary import date_part, suggests
from tailscope.data.periods import Ends
from tailscope.data.roles import Roles
from tailscope.data.series import LossSeries
from tailscope.data.value_column import counts_rows
from tailscope.errors import InputError
from tailscope.record import observed_time, spacing
from tailscope.record.observed_time import Coverage, Period
from tailscope.record.time_order import is_sorted, no_time_order, sorting_of

# The steps in a year.
_STEPS = {"hour": 8766.0, "day": 365.25, "week": 52.18, "month": 12.0, "quarter": 4.0, "year": 1.0}
_STEP_TOLERANCE = 0.05  # how far a rate may be from one of those, and still be called by its name
_TRADING_DAYS = 200, 370  # in a year: from a market with many holidays to one that never closes
_MEANINGS = {
    "events": "events",
    "regular": "regular readings, whose gaps are no observed time",
    "maxima": "one peak for each calendar or water year",
    "market": "market data",
    "sample": "a sample with no time order",
}
_GAUGED = (words.FLOW, words.MEASUREMENT)
_ANNUAL_PEAKS = re.compile(r"(?:annual|yearly)[\W_]*(?:max|peak)|amax", re.IGNORECASE)
# Undated rows are a gauge's readings if each is like the last. A name such as "flow" lowers the bar.
_MEMORY_IF_GAUGED, _MEMORY_OTHERWISE = 0.2, 0.5
_FEWEST_READINGS = 30  # fewer cannot show that
_FEWEST_GAPS = 20  # fewer say too little of how long a quiet spell may be
_SHORTEST_QUIET = 360  # days; a shorter spell may be the quiet season
_MONTH = 30.5  # days
_MOST_NAMES = 50  # of the other columns, searched for a sign that the rows are claims


@dataclass(frozen=True)
class Stated:
    """The keywords of `read_series` that say what the record is."""

    record: str | None
    period: Ends
    per_year: float | None
    unit: str | None


def covered(series: LossSeries, roles: Roles, stated: Stated) -> LossSeries:
    sorting = "" if series.interleaved else sorting_of(series.losses) or _sorting_by_other(series)
    record = stated.record or _guess_record(series, roles, bool(sorting))
    period, per_year = _time_covered(series, record, stated.period)
    per_year = stated.per_year or per_year
    disorder = sorting or ("The rows are said to be a sample" if stated.record == "sample" else "")
    coverage = Coverage(record, per_year, period, disorder, typed=any(stated.period))
    warnings = [no_time_order(sorting)] if sorting else []
    if record == "events" and series.has_dates and stated.per_year is None:
        warnings += _long_quiet(series.losses.index)
    # What the notes say of undated rows does not hold for sorted ones.
    notes = [note for note in series.notes if not (disorder and getattr(note, "code", "") == "file_order")]
    if series.has_dates:
        notes.append(_record_note(record, period))
    return replace(
        series,
        losses=observed_time.with_coverage(series.losses, coverage),
        unit=series.unit if stated.unit is None else stated.unit.strip(),
        noun=_noun(series, record, per_year),
        warnings=(*series.warnings, *warnings),
        notes=(*notes, *warnings),
    )


def _record_note(record: str, period: Period | None) -> str:
    if record == "events" and period:
        days = " to ".join(f"{day:%Y-%m-%d}" for day in period)
        return f"The rows were read as events, counted over the whole of {days}."
    return f"The rows were read as {_MEANINGS[record]}."


def _sorting_by_other(series: LossSeries) -> str:
    """Expenses in a file that is sorted by its losses are in no time order either."""
    if not series.has_dates:
        for name, column in series.covariates.items():
            is_loss = suggests(name, words.LOSS) and not suggests(name, words.IDENTIFIER, words.DATE)
            if is_loss and column.dtype.kind == "f" and is_sorted(column.dropna().to_numpy()):
                return f"The rows are sorted by {name}"
    return ""


def _guess_record(series: LossSeries, roles: Roles, are_sorted: bool) -> str:
    name = series.column or ""
    if not series.has_dates:
        return "sample" if are_sorted else _undated_record(series)
    if series.kind != "values":
        return "market"
    losses = series.losses
    if series.interleaved:
        groups = series.covariates[series.group_column]
        losses = losses[(groups == groups.value_counts().idxmax()).to_numpy()]
    record = spacing.record_from_dates(losses.index.to_numpy(), losses.to_numpy())
    is_amount = suggests(name, words.LOSS) and not is_two_sided(losses)
    if record == "market" and (is_amount or suggests(name, *_GAUGED)):  # an office's working days
        return "events" if is_amount else "regular"
    may_be_gauge_with_blanks = not is_amount and not series.left_out.empty and roles.group_column is None
    if record == "events" and may_be_gauge_with_blanks:
        # Rows without a reading still show the gauge's rhythm.
        every_row = observed_time.sorted_times(pd.DatetimeIndex(roles.keys["date"]))
        return "regular" if spacing.record_from_dates(every_row) == "regular" else record
    return record


def _undated_record(series: LossSeries) -> str:
    name = series.column or ""
    if series.kind != "values":
        return "market"
    if _ANNUAL_PEAKS.search(name) or _counted_step(series) == "year":
        return "maxima"
    if _counted_step(series):
        return "regular"
    if suggests(name, words.LOSS, words.BURNED) or series.losses.size < _FEWEST_READINGS:
        return "sample"
    beyond_chance = 3 / np.sqrt(series.losses.size)  # three standard errors
    needed = max(_MEMORY_IF_GAUGED if suggests(name, *_GAUGED) else _MEMORY_OTHERWISE, beyond_chance)
    return "regular" if spacing.memory_of(series.losses.to_numpy()) > needed else "sample"


def _counted_step(series: LossSeries) -> str | None:
    """Such as "day", where a column of that name counts the rows."""
    for name, column in series.covariates.items():
        if (step := date_part(name)) in _STEPS and column.dtype.kind == "f":
            counts = column.dropna().to_numpy()
            if counts_rows(counts) and np.median(np.diff(counts)) == 1:
                return step
    return None


def _time_covered(series: LossSeries, record: str, typed: Ends) -> tuple[Period | None, float | None]:
    """The period and the rows in a year. An end that was typed replaces the one that the dates imply."""
    period, per_year = None, None
    if series.has_dates:
        period = observed_time.period_from_dates(series.values.index.to_numpy(), record)
        per_year = observed_time.rate_from_dates(series.losses.index.to_numpy(), record)
    elif record == "maxima":
        per_year = 1.0
    elif record == "regular" and (step := _counted_step(series)):
        per_year = _STEPS[step]
    first, last = (day or own for day, own in zip(typed, period or (None, None), strict=True))
    if not (any(typed) and first and last):
        return period, per_year
    if last < first:
        raise InputError(f"The period starts on {first:%Y-%m-%d}, after its end. Give both of its ends.")
    if record in ("events", "sample") or per_year is None:
        per_year = series.losses.size / observed_time.years_in((first, last))
    return (first, last), per_year


def _long_quiet(dates: pd.DatetimeIndex) -> list[Caution]:
    """Points out a gap between events so long that the record probably has a hole."""
    times = spacing.without_strays(dates.to_numpy())
    gaps = spacing.gaps_of(times)
    if gaps.size < _FEWEST_GAPS:
        return []
    empty = gaps.max() - _MONTH * spacing.months_stamped(times)  # a row dated by its year covers that year
    # The longest of n gaps at random is about log n mean gaps. Seasons and clusters are allowed thrice that.
    if empty < max(_SHORTEST_QUIET, 3 * np.log(gaps.size) * gaps.mean()):
        return []
    start, end = (pd.Timestamp(time) for time in times[gaps.argmax() :][:2])
    text = (
        f"There is no row between {start:%Y-%m-%d} and {end:%Y-%m-%d}. That time counts as quiet. If nothing "
        "was recorded then, the number a year is too low: use a period without the gap, or give the number."
    )
    return [Caution("long_gap", text)]


def _noun(series: LossSeries, record: str, per_year: float | None) -> str:
    """A word whose plural takes an s."""
    name = series.column or ""
    if record == "maxima":
        return "year"
    if record in ("regular", "market"):
        if series.interleaved and per_year:
            per_year /= series.covariates[series.group_column].nunique()
        return _step_noun(record, per_year or 0)
    if suggests(name, words.FLOW):
        return "flood" if record == "events" else "observation"
    others = " ".join(series.covariates.columns[:_MOST_NAMES])
    if suggests(name, words.CLAIM) or (series.kind == "values" and suggests(others, words.CLAIM)):
        return "claim"
    if suggests(name, words.LOSS) and not re.search("event|damage", f"{name} {others}", re.IGNORECASE):
        return "claim"
    return "event" if record == "events" else "observation"


def _step_noun(record: str, per_year: float) -> str:
    if record == "market" and _TRADING_DAYS[0] < per_year < _TRADING_DAYS[1]:
        return "day"
    steps = (step for step, count in _STEPS.items() if abs(per_year / count - 1) < _STEP_TOLERANCE)
    return next(steps, "reading" if record == "regular" else "observation")
