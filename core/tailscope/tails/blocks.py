"""Maxima of blocks, leaving out blocks too incomplete to have a trustworthy maximum."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tailscope.checks import Floats, as_floats, check_choice, check_count, check_positive
from tailscope.errors import InputError
from tailscope.record import observed_time, spacing
from tailscope.record.observed_time import dates_of, gaps_in_days, longest_natural_gap

BLOCKS_PER_YEAR = {"year": 1, "water_year": 1, "quarter": 4, "month": 12}
_PERIODS = {"year": "Y", "water_year": "Y-SEP", "quarter": "Q", "month": "M"}
_COMPLETE_SHARE = 0.8  # a rule of thumb: it trades the blocks lost against maxima that are too low
_FEWEST_FOR_YEARLY, MOST_FOR_YEARLY = 0.8, 1.25  # maxima a year, since their dates fall unevenly
_PLAUSIBLE_YEARS = 1000, 2200  # of labels that are numbers; row numbers start lower


@dataclass(frozen=True, eq=False)
class Blocks:
    maxima: Floats
    years: Floats | None  # of each maximum; a whole number stands for the middle of its year
    per_year: float | None  # blocks that have a maximum
    left_out: list[str] = field(default_factory=list)
    n_empty: int = 0


def block_maxima(losses: ArrayLike, blocks: str | int | None, per_year: float | None = None) -> Blocks:
    """Of calendar blocks, or of blocks of a given size. With None, the losses are maxima already."""
    values = as_floats(losses, "maxima" if blocks is None else "losses")
    if per_year is not None and not isinstance(blocks, str):
        per_year = check_positive(per_year, "number of observations per year")
    if isinstance(blocks, str):
        check_choice(blocks, "blocks", BLOCKS_PER_YEAR)
        if observed_time.record_of(losses) == "maxima":
            # Each is the peak of its own year, wherever that starts.
            return Blocks(values, _years_of(losses), 1.0)
        return _by_calendar(losses, values, blocks)

    years = _years_of(losses)
    if blocks is None:
        if per_year is None:
            dated = observed_time.observations_per_year(losses)
            per_year = 1.0 if dated is None or _FEWEST_FOR_YEARLY < dated < MOST_FOR_YEARLY else dated
        return Blocks(values, years, per_year)
    count, rest = divmod(values.size, check_count(blocks, "The block size"))
    per_year = per_year or observed_time.observations_per_year(losses)
    return Blocks(
        values[: count * blocks].reshape(count, blocks).max(axis=1),
        None if years is None else years[: count * blocks].reshape(count, blocks).mean(axis=1),
        None if per_year is None else per_year / blocks,
        [f"the last {rest:,} observations"] if rest else [],
    )


def _years_of(losses: ArrayLike) -> Floats | None:
    dates = dates_of(losses)
    if dates is None:
        labels = losses.index.to_numpy() if isinstance(losses, pd.Series) else np.zeros(1)
        first, last = _PLAUSIBLE_YEARS
        are_years = labels.dtype.kind in "iuf" and labels.min() >= first and labels.max() <= last
        return labels.astype(float) if are_years else None
    if dates.hasnans:
        return None
    if observed_time.record_of(losses) == "maxima":
        first_month = spacing.peak_year_start(observed_time.sorted_times(dates)) or 1
        return spacing.years_from(dates.to_numpy(), first_month).astype(float)
    return np.asarray(dates.year + (dates.day_of_year - 183) / 366)  # from the middle of the year


def _by_calendar(losses: ArrayLike, values: Floats, blocks: str) -> Blocks:
    dates = dates_of(losses)
    if dates is None or dates.nunique() < 2:
        raise InputError("Calendar blocks need dates. Give a block size instead, such as 365.")
    by_block = pd.Series(values, dates.to_period(_PERIODS[blocks])).groupby(level=0).max()
    period = observed_time.period_of(losses)
    if period is not None and observed_time.record_of(losses) == "events":
        # A block without an event was watched too.
        by_block = by_block.reindex(pd.period_range(*period, freq=_PERIODS[blocks]))
        first, last = by_block.index.start_time.to_numpy(), by_block.index.end_time.to_numpy()
        start, end = period[0].to_numpy(), (period[1] + pd.Timedelta(days=1)).to_numpy()
        share = (np.minimum(last, end) - np.maximum(first, start)) / (last - first)
    else:
        share = _observed_share(dates.dropna().sort_values(), by_block.index)
    complete = by_block[share >= _COMPLETE_SHARE]
    maxima = complete.dropna()
    per_year = BLOCKS_PER_YEAR[blocks]
    years = np.asarray(maxima.index.year, float)
    if per_year > 1:  # a period is labelled by its last month, so go back to its middle
        years = years + (np.asarray(maxima.index.month) - 6 / per_year) / 12 - 0.5
    return Blocks(
        maxima.to_numpy(),
        years,
        per_year * maxima.size / max(complete.size, 1),
        list(by_block.index[share < _COMPLETE_SHARE].astype(str)),
        complete.size - maxima.size,
    )


def _observed_share(dates: pd.DatetimeIndex, periods: pd.PeriodIndex) -> np.ndarray:
    """The share of each period that lies outside the record's holes and within its ends."""
    gaps = gaps_in_days(dates)
    natural = gaps <= longest_natural_gap(gaps)
    step = gaps[natural].mean()

    def day(when: pd.DatetimeIndex) -> np.ndarray:
        return np.asarray((when - dates[0]) / pd.Timedelta(days=1))

    # Each stretch of record is taken to reach one usual step past either end.
    starts, ends = day(dates)[np.r_[True, ~natural]] - step, day(dates)[np.r_[~natural, True]] + step
    knots = np.maximum.accumulate(np.column_stack([starts, ends]).ravel())
    # The days observed so far rise within each stretch, and stay level across each hole.
    observed = np.r_[0, np.cumsum(np.diff(knots) * (np.arange(knots.size - 1) % 2 == 0))]
    first, last = day(periods.start_time), day(periods.end_time)
    return (np.interp(last, knots, observed) - np.interp(first, knots, observed)) / (last - first)
