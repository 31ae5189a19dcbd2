"""Holdings joined to their prices, and what in either would make the figures mislead."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from tailscope.cautions import Caution
from tailscope.checks import check_choice
from tailscope.data.doubts import LEAST_SPLIT, SPLIT_TOLERANCE
from tailscope.data.parsing.files import Readable
from tailscope.errors import InputError
from tailscope.portfolio.holdings import CASH, MEASURES, matched, net_value, some_of
from tailscope.portfolio.price_file import PriceTable, one_row_a_date, read_prices
from tailscope.portfolio.shared_dates import SharedReturns, shared_returns
from tailscope.record.observed_time import day_text

NAME = "Portfolio"
_HIGH_LEVERAGE = 5  # times the net value; a 130/30 fund has 1.6
_ROUNDED_WEIGHTS = 0.005  # how far from 1 their sum may be
_STALE_DAYS = 10  # two weeks of trading
_NEARBY = 25  # days on either side of a move, which show whether it came in a crisis
_WILD = 6  # times the move that an asset passes on one day in ten
_LEFT_OVER = 0.1  # of a wild move, after the next has undone it


@dataclass(frozen=True, eq=False)
class Book:
    sizes: pd.Series  # weights or money by asset, with any cash and any holding of zero
    measure: str
    shared: SharedReturns  # of the assets that are held
    warnings: tuple[Caution, ...]

    @property
    def weights(self) -> pd.Series:
        return self.sizes / net_value(self.sizes)

    @property
    def value(self) -> float | None:
        """In money, which weights do not tell."""
        return None if self.measure == "weights" else net_value(self.sizes)

    @cached_property
    def asset_losses(self) -> pd.DataFrame:
        """What each holding loses each day, as a share of the whole portfolio's value."""
        returns = self.shared.returns
        parts = 0.0 - returns.to_numpy() * self.weights[returns.columns].to_numpy()
        return pd.DataFrame(parts, returns.index, returns.columns, copy=False)

    @cached_property
    def losses(self) -> pd.Series:
        return pd.Series(self.asset_losses.to_numpy().sum(axis=1), self.shared.returns.index, name=NAME)


def build_book(prices: PriceTable, positions: Mapping[Any, float], measure: str) -> Book:
    check_choice(measure, "measure", MEASURES)
    frame = prices.frame
    if not isinstance(positions, Mapping | pd.Series):
        raise InputError('The weights must name their assets, as in {"AAPL": 0.6, "MSFT": 0.4}.')
    if others := [name for name in prices.other_columns if positions.get(name)]:
        raise InputError(
            f"The numbers under {some_of(others)} do not behave as prices, which are above zero and move a "
            "little at a time. If they are returns, turn them into prices."
        )
    sizes = matched(positions, frame.columns)
    held = [asset for asset in sizes.index[sizes != 0] if asset in frame.columns]
    shared = shared_returns(_numeric(frame[held]))
    if measure == "quantities":
        sizes[held] *= frame[held].ffill().iloc[-1]
    net_value(sizes)
    warnings = (
        *_weight_warnings(sizes, measure == "weights"),
        *shared.warnings,
        *prices.warnings,
        *_price_warnings(shared.returns, sizes),
    )
    return Book(sizes, measure, shared, warnings)


def book_of(prices: "pd.DataFrame | Readable", weights: Mapping[Any, float], options: dict[str, Any]) -> Book:
    """From the arguments of a public call."""
    if isinstance(prices, pd.DataFrame) and not options and _is_tidy(prices):
        table = PriceTable(one_row_a_date(prices[prices.index.notna()]))
    else:
        table = read_prices(prices, **options)
    # A caller's numbers may be weights or money, so their sum is no cause for a warning.
    return build_book(table, weights, "amounts")


def _numeric(prices: pd.DataFrame) -> pd.DataFrame:
    if prices.columns.has_duplicates:
        repeated = some_of(prices.columns[prices.columns.duplicated()].unique())
        raise InputError(f"The prices have several columns for {repeated}. Keep one for each asset.")
    return prices.astype(float)


def _is_tidy(prices: pd.DataFrame) -> bool:
    """Numbers only, a column to an asset, and rows labelled by time or by position."""
    is_ordered = isinstance(prices.index, pd.PeriodIndex) or prices.index.dtype.kind in "iuM"
    return is_ordered and prices.columns.nlevels == 1 and all(kind.kind in "fiu" for kind in prices.dtypes)


def _weight_warnings(sizes: pd.Series, are_weights: bool) -> list[Caution]:
    net, gross = sizes.sum(), sizes.drop(CASH, errors="ignore").abs().sum()
    cure = f'Add the capital behind it as a holding named "{CASH}".'
    if net < 0:
        text = f"The portfolio is short on balance, so losses are shares of that net short position. {cure}"
        return [Caution("leverage", text)]
    if gross > _HIGH_LEVERAGE * net:
        text = (
            f"The longs and shorts come to {gross / net:,.0f} times the portfolio's net value, which makes "
            f"losses very large as shares of it. {cure}"
        )
        return [Caution("leverage", text)]
    if are_weights and abs(net - 1) > _ROUNDED_WEIGHTS:
        text = (
            f"The weights add up to {100 * net:,.1f}%, and were scaled to 100%. If the difference is cash or "
            f'borrowing, enter it as a holding named "{CASH}".'
        )
        return [Caution("weights_scaled", text)]
    return []


def _price_warnings(returns: pd.DataFrame, sizes: pd.Series) -> list[Caution]:
    return [*(_jumps(returns) or _slips(returns, sizes[returns.columns].to_numpy())), *_stale(returns)]


def _jumps(returns: pd.DataFrame) -> list[Caution]:
    """A price that changes by a whole factor, as after a split or a slipped decimal point."""
    ratios = 1 + returns.to_numpy()
    rows, columns = np.nonzero((ratios > LEAST_SPLIT) | (ratios < 1 / LEAST_SPLIT))
    factors = np.maximum(ratios[rows, columns], 1 / ratios[rows, columns])
    whole = np.abs(factors / np.round(factors) - 1) < SPLIT_TOLERANCE
    if not whole.any():
        return []
    places = some_of(
        f"{returns.columns[column]} on {day_text(returns.index[row])}"
        for row, column in zip(rows[whole], columns[whole], strict=True)
    )
    text = (
        f"A price changes by about a whole factor in one step: {places}. It counts as a real move. If it "
        "is a share split or a slip, use adjusted or corrected prices."
    )
    return [Caution("price_jump", text)]


def _slips(returns: pd.DataFrame, sizes: np.ndarray) -> list[Caution]:
    """Among the portfolio's largest moves, those made by one asset's wild move that the next day undoes."""
    values = returns.to_numpy()
    places = []
    for row in np.sort(np.argsort(-np.abs(values[:-1] @ sizes))[: len(values) // 100]):
        column = np.abs(values[row] * sizes).argmax()
        moves = np.log1p(values[:, column])
        nearby = moves[max(row - _NEARBY, 0) : row + _NEARBY]  # in a crisis, such moves are real
        usual = max(np.quantile(np.abs(moves), 0.9), np.quantile(np.abs(nearby), 0.9))
        is_wild = abs(moves[row]) > _WILD * usual > 0
        if is_wild and abs(moves[row] + moves[row + 1]) < _LEFT_OVER * abs(moves[row]):
            places.append(f"{returns.columns[column]} on {day_text(returns.index[row])}")
    if not places:
        return []
    text = (
        f"A very large move is undone on the next date, as a mistyped price is: {some_of(places)}. It counts "
        "among the portfolio's extremes. Check it."
    )
    return [Caution("price_jump", text)]


def _stale(returns: pd.DataFrame) -> list[Caution]:
    moves = np.cumsum(returns.to_numpy() != 0, axis=0, dtype=np.int32)
    is_stale = (moves[_STALE_DAYS:] == moves[:-_STALE_DAYS]).any(axis=0)
    if not is_stale.any():
        return []
    text = (
        f"The prices of {some_of(returns.columns[is_stale])} stand still for {_STALE_DAYS} dates or more in "
        "a row. Stale prices make the risk look lower, and the holdings less alike. Check them."
    )
    return [Caution("stale_values", text)]
