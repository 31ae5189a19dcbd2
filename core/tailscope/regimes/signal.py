"""The series whose volatility is followed: the losses, their totals by period, or a separate market.

Claims come at irregular dates, several a day or with none. A `Recipe` turns them into evenly treated
steps, and says how many of those steps were over before each loss.
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tailscope.cautions import Caution
from tailscope.checks import check_choice, check_count, check_varies
from tailscope.errors import InputError
from tailscope.record.observed_time import dates_of, gaps_in_days, longest_natural_gap
from tailscope.record.time_order import order_caution
from tailscope.timeseries.suitability import lag_correlation
from tailscope.timeseries.volatility import in_time_order

PERIODS = {"day": "D", "week": "W", "month": "M", "quarter": "Q"}
_LEVEL_CORRELATION = 0.5  # beyond it, the changes of a series vary less than it does, so it is a level
_LEAST_COVERED = 0.8  # of a first or last period, for its total to count
LEAST_OVERLAP = 20  # losses within the dates of a market series; fewer point to the wrong series
_LEAST_OF_A_SIGN = 0.1  # the share of returns on each side of zero; amounts have a few refunds at most


@dataclass(frozen=True, eq=False)
class Signal:
    values: pd.Series = field(repr=False)
    steps_before: np.ndarray = field(repr=False)  # for each loss; -1 where the signal does not reach


@dataclass(frozen=True)
class Recipe:
    """Settled once from the data, and then held fixed so that later data change no earlier step."""

    period: str | int | None = None
    from_market: bool = False
    lag_market: bool = True
    longest_gap: float = math.inf  # in days; a longer one is a hole in the record, not a quiet spell
    transform: str = "none"  # or "log", or "asinh": a logarithm that allows zeros
    typical: float = 1.0
    differenced: bool = False

    def signal(self, losses: ArrayLike, market: ArrayLike | None = None) -> Signal:
        if self.from_market != (market is not None):
            raise InputError("Pass a market series if, and only if, the regimes were fitted to one.")
        raw = self._steps(_dated(in_time_order(losses)), market)
        if self.transform == "log" and raw.values.min() <= 0:
            raise InputError("The series was fitted as a price, and now reaches zero. Fit the regimes again.")
        values = self._transformed(raw.values)
        return Signal(values.diff().fillna(0.0) if self.differenced else values, raw.steps_before)

    def _transformed(self, values: pd.Series) -> pd.Series:
        if self.transform == "none":
            return values
        return (np.log if self.transform == "log" else np.arcsinh)(values / self.typical)

    def _steps(self, losses: pd.Series, market: ArrayLike | None) -> Signal:
        if market is not None:
            return self._market_steps(losses, _known_values(market, losses))
        if isinstance(self.period, str):
            return self._period_totals(losses, PERIODS[self.period])
        size = self.period or 1
        whole = losses.iloc[: losses.size // size * size]
        totals = pd.Series(whole.to_numpy().reshape(-1, size).sum(axis=1), whole.index[size - 1 :: size])
        return Signal(totals, np.arange(losses.size) // size)

    def _period_totals(self, losses: pd.Series, frequency: str) -> Signal:
        dates = losses.index
        periods = dates.to_period(frequency)
        every = pd.period_range(periods[0], periods[-1])
        totals = losses.groupby(periods).sum().reindex(every, fill_value=0.0)
        starts, ends = every.start_time, every.end_time
        keep = np.ones(every.size, bool)
        for hole in np.flatnonzero(gaps_in_days(dates) > self.longest_gap):
            keep[(starts > dates[hole]) & (ends < dates[hole + 1])] = False
        spare = (1 - _LEAST_COVERED) * (ends[0] - starts[0]) + pd.Timedelta(days=1)
        keep[0] &= dates[0] - starts[0] <= spare
        keep[-1] &= ends[-1] - dates[-1] <= spare
        return Signal(totals.set_axis(starts)[keep], ends[keep].searchsorted(dates.as_unit(ends.unit)))

    def _market_steps(self, losses: pd.Series, market: pd.Series) -> Signal:
        times = losses.index
        first, last = market.index[0], market.index[-1]
        if isinstance(times, pd.DatetimeIndex) and self.longest_gap < math.inf:
            last += pd.Timedelta(days=self.longest_gap)
        covered = (times >= first) & (times <= last)
        if covered.sum() < LEAST_OVERLAP:
            raise InputError(
                f"The market series overlaps only {covered.sum()} of the losses. "
                "Choose one that covers their dates."
            )
        market = market[market.index <= times[-1]]
        if self.differenced:  # a monthly figure repeated on daily rows changes once a month
            market = market[market.diff() != 0]
        before = np.searchsorted(
            market.index.to_numpy(), times.to_numpy(), "left" if self.lag_market else "right"
        )
        return Signal(market, np.where(covered, before, -1))


def recipe_for(
    losses: ArrayLike, period: str | int | None, market: ArrayLike | None, lag_market: bool
) -> Recipe:
    series = _dated(in_time_order(losses))
    if period is not None and market is not None:
        raise InputError("Volatility comes from totals by period or from a market series. Pass only one.")
    if isinstance(period, str):
        check_choice(period, "period", PERIODS)
        if dates_of(series) is None:
            raise InputError("The losses have no dates, so they have no periods. Sum a fixed number instead.")
    elif period is not None:
        check_count(period, "The number of losses in a period")
    dates = dates_of(series if market is None else _known_values(market, series))
    gaps = np.zeros(1) if dates is None else gaps_in_days(dates)
    recipe = Recipe(
        period, market is not None, lag_market, longest_natural_gap(gaps) if gaps.any() else math.inf
    )
    raw = recipe._steps(series, market).values
    if raw.size < 3:
        return recipe
    check_varies(raw.to_numpy(), "losses" if market is None else "market values")
    are_returns = _LEAST_OF_A_SIGN < np.mean(raw < 0) < 1 - _LEAST_OF_A_SIGN
    if not are_returns:
        # Amounts. Heavy-tailed ones may have no variance, but their logarithms do.
        recipe = replace(recipe, transform="asinh", typical=float(raw[raw != 0].abs().median()))
    if lag_correlation(recipe._transformed(raw).to_numpy()) > _LEVEL_CORRELATION:
        recipe = replace(recipe, differenced=True, transform="log" if raw.min() > 0 else recipe.transform)
    return recipe


def order_warnings(
    losses: ArrayLike, period: str | int | None, market: ArrayLike | None
) -> tuple[Caution, ...]:
    """Says so if the steps would follow rows that are no time order. Totals by date ignore it."""
    dates = dates_of(losses)
    has_days = dates is not None and dates.nunique() > dates.year.nunique()
    if dates_of(market) is not None or (has_days and isinstance(period, str)):
        return ()
    if (caution := order_caution(losses)) is None:
        return ()
    text = f"{caution} Volatility is taken as steady, and every step as calm. States need each row's date."
    return (Caution("sorted", text),)


def _dated(series: pd.Series) -> pd.Series:
    """Labelled by local dates, or else by position."""
    dates = dates_of(series)
    if dates is not None:
        # Local time runs backwards for an hour each autumn.
        return series.set_axis(pd.DatetimeIndex(np.maximum.accumulate(dates.to_numpy())))
    ordered = series.index.dtype.kind in "iu" and series.index.is_monotonic_increasing
    return series if ordered else series.reset_index(drop=True)


def _known_values(market: ArrayLike, losses: pd.Series) -> pd.Series:
    """The market's last value at each of its dates. One without dates must match the losses row for row."""
    try:
        values = (market if isinstance(market, pd.Series) else pd.Series(np.asarray(market))).astype(float)
    except (TypeError, ValueError):
        raise InputError(
            "The market series is not one column of numbers. Pass its prices or returns."
        ) from None
    if (dates := dates_of(values)) is not None:
        if dates_of(losses) is None:
            raise InputError("The losses have no dates, so a dated market series cannot be matched to them.")
        values = values.set_axis(dates).sort_index(kind="stable")
    elif values.size == losses.size:
        values = values.set_axis(losses.index)
    else:
        raise InputError("The market series has no dates, so it needs one value for each loss.")
    values = values[np.isfinite(values)]
    if values.empty:
        raise InputError("The market series has no values. Choose another column.")
    return values[~values.index.duplicated(keep="last")]
