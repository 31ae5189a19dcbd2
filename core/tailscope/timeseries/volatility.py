"""What the models of a series in time share: its labels, its scale and its recent volatility."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tailscope.checks import Floats, as_floats, check_count, check_varies
from tailscope.errors import InputError

VOLATILITY_WINDOW = 21  # a month of trading days
_BLOCK = 2_000_000  # values worked on at once, which bounds the memory to some 16 MB a copy


def in_time_order(losses: ArrayLike) -> pd.Series:
    """The losses with their own labels, or else their positions."""
    values = as_floats(losses)
    index = losses.index if isinstance(losses, pd.Series | pd.DataFrame) else None
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex) and not index.is_monotonic_increasing:
        raise InputError("The losses are not in time order. Sort them by date, oldest first.")
    return pd.Series(values, index, name="loss")


def check_length(values: Floats, least: int, model: str) -> None:
    if values.size < least:
        raise InputError(
            f"{model} needs at least {least:,} observations, and there are {values.size:,}. "
            "Use a longer record."
        )


def standardised(values: Floats) -> tuple[Floats, float, float]:
    """The values with mean 0 and variance 1, then the mean and the standard deviation taken out."""
    check_varies(values)
    centre, spread = float(values.mean()), float(values.std())
    return (values - centre) / spread, centre, spread


def trailing_deviations(values: Floats, window: int) -> Floats:
    """The standard deviation of each run of `window` values. A run of equal values gives exactly 0."""
    runs = np.lib.stride_tricks.sliding_window_view(values, window)
    blocks = np.array_split(runs, 1 + runs.size // _BLOCK)
    return np.concatenate([(block - block[:, :1]).std(axis=1, ddof=1) for block in blocks])


def rolling_volatility(losses: ArrayLike, window: int = VOLATILITY_WINDOW) -> pd.Series:
    """The standard deviation of the `window` losses before each one; NaN until there are so many."""
    series = in_time_order(losses)
    volatility = np.full(series.size, np.nan)
    if series.size > check_count(window, "The volatility window", minimum=2):
        volatility[window:] = trailing_deviations(series.to_numpy()[:-1], window)
    return pd.Series(volatility, series.index, name="volatility")
