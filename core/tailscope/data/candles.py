"""Four columns that behave as open, high, low and close, whatever they are called."""

from itertools import combinations

import numpy as np

from tailscope.data.parsing.table import Table

_MOST_SEARCHED = 12
_REACH = 5  # the four stand together, with at most one other among them


def candle_columns(table: Table, names: list[str], dates: np.ndarray | None) -> list[str]:
    """The close and then the other three, or nothing."""
    names = [name for name in names[:_MOST_SEARCHED] if np.mean(table.sample(name) > 0) > 0.5]
    in_time = slice(None) if dates is None else np.argsort(dates[table.sample_rows], kind="stable")
    for start, first in enumerate(names):
        for others in combinations(names[start + 1 : start + _REACH], 3):
            four = [first, *others]
            prices = np.array([table.sample(name)[in_time] for name in four])
            if (close := _close_among(prices[:, np.isfinite(prices).all(axis=0)])) is not None:
                return [four.pop(close), *four]
    return []


def _close_among(prices: np.ndarray) -> int | None:
    if prices.shape[1] < 10 or prices.min() < 0:
        return None
    on_top = np.mean(prices == prices.max(axis=0), axis=1)
    at_bottom = np.mean(prices == prices.min(axis=0), axis=1)
    high, low = int(on_top.argmax()), int(at_bottom.argmax())
    if high == low or min(on_top[high], at_bottom[low]) < 0.95:
        return None
    left, right = (position for position in range(4) if position not in (high, low))
    rises, falls = np.mean(prices[right] > prices[left]), np.mean(prices[right] < prices[left])
    spread = np.median((prices[high] - prices[low]) / np.maximum(prices[high], 1e-300))
    if min(rises, falls) < 0.1 or spread > 0.15:  # four different things, or a day's temperatures
        return None
    # Each open lies near the close before it. Where that does not show, the close is written last.
    if_right_closes = np.median(np.abs(prices[left, 1:] - prices[right, :-1]))
    if_left_closes = np.median(np.abs(prices[right, 1:] - prices[left, :-1]))
    if np.median(prices[high] - prices[low]) > 10 * max(if_right_closes, if_left_closes):
        return None
    return left if if_left_closes < 0.75 * if_right_closes else right
