"""Whether a column holds prices, returns or plain values, and on which side its risk lies.

The name decides where it can, and the numbers where it cannot. The limits are rules of thumb. They lean
toward plain values, since a river read as prices would be turned into returns.
"""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tailscope.cautions import Caution
from tailscope.checks import Floats
from tailscope.data.parsing import vocabulary as words
from tailscope.data.parsing.vocabulary import suggests
from tailscope.record.spacing import lag_correlation, memory_of, rests_each_week

_GAINS_IN_BRACKETS = re.compile(r"loss\w*\W*\((?:gain|profit)", re.IGNORECASE)  # so losses are positive
_NOT_MARKETS = (words.FLOW, words.PEAK, words.MEASUREMENT, words.BURNED)

_EACH_SIDE = 0.2  # of the values; returns are negative about half the time, and recoveries are far rarer
_LOSING_DAYS = 0.02  # even a good desk has more
_LEDGER_ODDS = 20  # negative entries for each positive one, where losses are written with a minus sign
_FRACTION = 0.2  # nine returns in ten are smaller than this as fractions, and hardly ever as percentages

# Memory is the correlation of each value's rank with the next one's.
_MOST_MEMORY_OF_RETURNS = 0.5  # anomalies of temperature have both signs too, but they persist
_MOST_MEMORY_OF_PROFITS = 0.9  # with more, it is a running total
_LEAST_MEMORY_OF_NAMED_PRICE = 0.4  # the prices of different goods have none
_LEAST_MEMORY_OF_PRICE = 0.85

_FEWEST_PRICES, _FEWEST_MOVES = 30, 10  # fewer show nothing of how a series behaves
_POSITIVE = 0.98  # of prices; the rest may be slips or zeros for holidays
_USUAL_MOVE = 0.06  # in the logarithm: more than even monthly prices usually make
_RISES, _RISES_LEEWAY = 0.53, 0.07  # the share of moves that go up; a river falls on most days
_MOVES_MEMORY = 0.2  # stale or averaged prices have a little
_CRASHES = 0.02  # of the moves at each end are clipped, so that a few cannot decide
_DRIFT = 0.6  # of a random walk's


@dataclass(frozen=True, eq=False)
class Evidence:
    """One series in time order, and what else the file says of it."""

    name: str
    values: Floats
    dates: np.ndarray | None
    percentages: bool
    is_candle: bool  # one of open, high, low and close
    is_traded: bool  # by a currency, or by the names of the other columns
    is_measured: bool  # has a physical unit


def guess_kind(evidence: Evidence) -> str:
    name, values = evidence.name, evidence.values
    two_sided = is_two_sided(values)
    if _GAINS_IN_BRACKETS.search(name):
        return "values"
    if suggests(name, words.PROFIT, words.RETURN) and (two_sided or _seldom_loses(name, values)):
        return "returns"
    if _is_surely_plain(evidence):
        return "values"
    memory = memory_of(values)
    if two_sided:
        return "returns" if memory < _MOST_MEMORY_OF_RETURNS or evidence.percentages else "values"
    if evidence.is_candle or suggests(name, words.ADJUSTED, words.CLOSE):
        return "prices"
    if suggests(name, words.PRICE):
        return "prices" if memory > _LEAST_MEMORY_OF_NAMED_PRICE or values.size < _FEWEST_PRICES else "values"
    # A river or the sea can wander as a price does, so that alone is not enough.
    on_trading_days = evidence.dates is not None and rests_each_week(evidence.dates)
    is_traded = on_trading_days or evidence.is_traded or suggests(name, words.TRADED)
    return "prices" if is_traded and _wanders_like_a_price(evidence) else "values"


def doubt_about_kind(evidence: Evidence) -> list[Caution]:
    """For a column that was guessed to hold plain values."""
    if _is_surely_plain(evidence) or not _wanders_like_a_price(evidence) or _keeps_returning(evidence.values):
        return []
    text = (
        f"The column {evidence.name} wanders as a price does, but nothing else shows that it is one, so it "
        "was read as plain values. If it is a price, set its kind to prices."
    )
    return [Caution("kind_in_doubt", text)]


def guess_tail(name: str, kind: str, values: Floats) -> str:
    """A ledger may write every loss with a minus sign."""
    mostly_negative = np.mean(values < 0) > _LEDGER_ODDS * np.mean(values > 0)
    written_negative = suggests(name, words.LOSS, words.PROFIT) and mostly_negative
    return "upper" if kind == "values" and not written_negative else "lower"


def is_two_sided(values: ArrayLike) -> bool:
    """Whether both signs are common, as among returns, or profits and losses."""
    return bool(_EACH_SIDE < np.mean(np.asarray(values) < 0) < 1 - _EACH_SIDE)


def are_fractions(returns: ArrayLike) -> bool:
    """Whether returns are written as 0.012 and not as 1.2, for 1.2%."""
    return bool(np.quantile(np.abs(returns), 0.9) < _FRACTION)


def _is_surely_plain(evidence: Evidence) -> bool:
    return evidence.is_measured or suggests(evidence.name, words.LOSS, *_NOT_MARKETS)


def _seldom_loses(name: str, values: Floats) -> bool:
    """Tells a good desk's "Gain/Loss" from claims for "loss of profit" with a few recoveries among them."""
    negative = np.mean(values < 0)
    if not 0 < negative < 1 or suggests(name, *_NOT_MARKETS) or memory_of(values) > _MOST_MEMORY_OF_PROFITS:
        return False
    if not suggests(name, words.LOSS):
        return True
    names_both_sides = suggests(name, words.PROFIT) and not re.search(r"(?i)loss[\W_]*of", name)
    return bool(negative > _LOSING_DAYS and names_both_sides)


def _wanders_like_a_price(evidence: Evidence) -> bool:
    """Prices move a little, either way, with no memory in the moves. Rivers jump and then recede."""
    values = evidence.values
    could_be_prices = not evidence.percentages and np.mean(values > 0) >= _POSITIVE
    if not could_be_prices or values.size < _FEWEST_PRICES or memory_of(values) <= _LEAST_MEMORY_OF_PRICE:
        return False
    moves = np.diff(np.log(values[values > 0]))
    moved = moves[moves != 0]
    if moved.size < _FEWEST_MOVES:
        return False
    clipped = np.clip(moves, *np.quantile(moves, [_CRASHES, 1 - _CRASHES]))
    # The terms in the square root allow for chance: two standard errors, and one and a half.
    balanced = abs(np.mean(moved > 0) - _RISES) < _RISES_LEEWAY + 1 / np.sqrt(moved.size)
    forgetful = abs(lag_correlation(clipped)) < _MOVES_MEMORY + 1.5 / np.sqrt(moves.size)
    return bool(np.median(np.abs(moves)) < _USUAL_MOVE and balanced and forgetful)


def _keeps_returning(values: Floats) -> bool:
    """Prices drift ever further from where they were. A level that keeps returning is no price.

    A random walk's change over k steps has k times the variance of one step. Here k is a twentieth of the
    record, and at least five.
    """
    logs = np.log(values[values > 0])
    lag = max(logs.size // 20, 5)
    return bool(np.var(logs[lag:] - logs[:-lag]) < _DRIFT * lag * np.var(np.diff(logs)))
