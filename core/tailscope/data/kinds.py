"""Whether a column holds prices, returns or plain values, and on which side its risk lies."""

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
    two_sided = 0.2 < np.mean(values < 0) < 0.8
    if _GAINS_IN_BRACKETS.search(name):
        return "values"
    if suggests(name, words.PROFIT, words.RETURN) and (two_sided or _seldom_loses(name, values)):
        return "returns"
    if evidence.is_measured or suggests(name, words.LOSS, *_NOT_MARKETS):
        return "values"
    memory = memory_of(values)
    if two_sided:
        return "returns" if memory < 0.5 or evidence.percentages else "values"
    if evidence.is_candle or suggests(name, words.ADJUSTED, words.CLOSE):
        return "prices"
    if suggests(name, words.PRICE):
        return "prices" if memory > 0.4 or values.size < 30 else "values"
    # A river or the sea can wander as a price does, so that alone is not enough.
    on_trading_days = evidence.dates is not None and rests_each_week(evidence.dates)
    is_traded = on_trading_days or evidence.is_traded or suggests(name, words.TRADED)
    return "prices" if is_traded and _wanders_like_a_price(evidence) else "values"


def _seldom_loses(name: str, values: Floats) -> bool:
    """Tells a good desk's "Gain/Loss" from claims for "loss of profit" with a few recoveries among them."""
    negative = np.mean(values < 0)
    if not 0 < negative < 1 or suggests(name, *_NOT_MARKETS) or memory_of(values) > 0.9:
        return False
    if not suggests(name, words.LOSS):
        return True
    return bool(negative > 0.02 and suggests(name, words.PROFIT) and not re.search(r"(?i)loss[\W_]*of", name))


def doubt_about_kind(evidence: Evidence) -> list[Caution]:
    """For a column that was guessed to hold plain values."""
    is_known = evidence.is_measured or suggests(evidence.name, words.LOSS, *_NOT_MARKETS)
    if is_known or not _wanders_like_a_price(evidence):
        return []
    # Prices drift ever further from where they were. A level that keeps returning is no price.
    logs = np.log(evidence.values[evidence.values > 0])
    lag = max(logs.size // 20, 5)
    if np.var(logs[lag:] - logs[:-lag]) < 0.6 * lag * np.var(np.diff(logs)):
        return []
    text = (
        f"The column {evidence.name} wanders as a price does, but nothing else shows that it is one, so it "
        "was read as plain values. If it is a price, set its kind to prices."
    )
    return [Caution("kind_in_doubt", text)]


def are_fractions(returns: ArrayLike) -> bool:
    """Whether returns are written as 0.012 and not as 1.2, for 1.2%."""
    return bool(np.quantile(np.abs(returns), 0.9) < 0.2)


def guess_tail(name: str, kind: str, values: Floats) -> str:
    """A ledger may write every loss with a minus sign."""
    written_negative = suggests(name, words.LOSS, words.PROFIT) and np.mean(values < 0) > 20 * np.mean(
        values > 0
    )
    return "upper" if kind == "values" and not written_negative else "lower"


def _wanders_like_a_price(evidence: Evidence) -> bool:
    """Prices move a little, either way, with no memory in the moves. Rivers jump and then recede."""
    values = evidence.values
    if evidence.percentages or np.mean(values > 0) < 0.98 or values.size < 30 or memory_of(values) <= 0.85:
        return False
    moves = np.diff(np.log(values[values > 0]))
    moved = moves[moves != 0]
    if moved.size < 10:
        return False
    clipped = np.clip(moves, *np.quantile(moves, [0.02, 0.98]))
    balanced = abs(np.mean(moved > 0) - 0.53) < 0.07 + 1 / np.sqrt(moved.size)
    forgetful = abs(lag_correlation(clipped)) < 0.2 + 1.5 / np.sqrt(moves.size)
    return bool(np.median(np.abs(moves)) < 0.06 and balanced and forgetful)
