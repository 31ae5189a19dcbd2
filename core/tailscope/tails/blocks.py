"""Maxima of blocks, leaving out blocks too incomplete to have a trustworthy maximum."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tailscope.checks import as_floats, check_choice, check_count
from tailscope.errors import InputError
from tailscope.observed_time import dates_of, gaps_in_days, longest_natural_gap

BLOCKS_PER_YEAR = {"year": 1, "water_year": 1, "quarter": 4, "month": 12}
_PERIODS = {"year": "Y", "water_year": "Y-SEP", "quarter": "Q", "month": "M"}
COMPLETE_SHARE = 0.8


def block_maxima(losses: ArrayLike, blocks: str | int) -> tuple[pd.Series, list[str]]:
    """The maxima of calendar blocks or of blocks of a given size, and the names of the blocks left out."""
    values = as_floats(losses)
    if not isinstance(blocks, str):
        count, rest = divmod(values.size, check_count(blocks, "The block size"))
        maxima = values[: count * blocks].reshape(count, blocks).max(axis=1)
        return pd.Series(maxima), [f"the last {rest:,} observations"] if rest else []

    check_choice(blocks, "blocks", BLOCKS_PER_YEAR)
    dates = dates_of(losses)
    if dates is None or dates.nunique() < 2:
        raise InputError("Calendar blocks need dates. Give a block size instead, such as 365.")
    by_block = pd.Series(values, dates.to_period(_PERIODS[blocks])).groupby(level=0).max()
    complete = _observed_share(dates.dropna().sort_values(), by_block.index) >= COMPLETE_SHARE
    return by_block[complete], list(by_block.index[~complete].astype(str))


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
    observed = np.r_[0, np.cumsum(np.diff(knots) * (np.arange(knots.size - 1) % 2 == 0))]
    first, last = day(periods.start_time), day(periods.end_time)
    return (np.interp(last, knots, observed) - np.interp(first, knots, observed)) / (last - first)
