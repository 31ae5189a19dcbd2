"""What in a portfolio's weights and prices would make its figures mislead."""

import numpy as np
import pandas as pd

from tailscope.cautions import Caution
from tailscope.observed_time import day_text
from tailscope.portfolio.holdings import CASH, some_of

_HIGH_LEVERAGE = 5
_STALE_DAYS = 10
_NEARBY = 25
_WILD = 6  # times the move that an asset passes on one day in ten


def weight_warnings(sizes: pd.Series, are_weights: bool) -> list[Caution]:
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
    if are_weights and abs(net - 1) > 0.005:
        text = (
            f"The weights add up to {100 * net:,.1f}%, and were scaled to 100%. If the difference is cash or "
            f'borrowing, enter it as a holding named "{CASH}".'
        )
        return [Caution("weights_scaled", text)]
    return []


def price_warnings(returns: pd.DataFrame, sizes: pd.Series) -> list[Caution]:
    return [*(_jumps(returns) or _slips(returns, sizes[returns.columns].to_numpy())), *_stale(returns)]


def _jumps(returns: pd.DataFrame) -> list[Caution]:
    """A price that changes by a whole factor, as after a split or a slipped decimal point."""
    ratios = 1 + returns.to_numpy()
    rows, columns = np.nonzero((ratios > 1.9) | (ratios < 1 / 1.9))
    factors = np.maximum(ratios[rows, columns], 1 / ratios[rows, columns])
    whole = np.abs(factors / np.round(factors) - 1) < 0.04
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
        if is_wild and abs(moves[row] + moves[row + 1]) < 0.1 * abs(moves[row]):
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
