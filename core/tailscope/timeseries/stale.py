"""Stale stretches: runs of one value, as when trading is suspended and the last price is carried on.

Such rows are not observations. Counted as calm days, they drag the volatility towards zero, and the
likelihood grows without bound as it shrinks onto them. So every model of volatility leaves them out of its
fit and its tail, and carries on after them from where it stood before.

Only a run of an ordinary value is stale. One of a low or high value is real: days without rain, a river at
its base flow, or a share that falls by its daily limit.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, wraps
from typing import TypeVar

import numpy as np

from tailscope.cautions import Caution
from tailscope.checks import Floats
from tailscope.kernels import kernel

# Shorter runs come from a week of holidays, coarse ticks or a steady gauge, and count as in other tools.
STALE_RUN = 7
_BY_CHANCE = 1e-5  # for each row, so that chance gives a run as long in one window of 1,000 in a hundred
# A steady carry, worked out from prices, differs in its last digits. Values are the same within this share
# of a large step, which is taken high enough to outlast a window that is mostly stale.
_SAME, _LARGE_STEP = 1e-3, 0.9
_BARELY_MOVING = 30  # tolerances, or about 0.07 standard deviations: a cent on a price of ten
_LONG_SPELL = 10  # dry rows, over which a usual GARCH forgets more than half of its variance
_MANY_ZEROS = 0.2  # as a share of the losses: twice what holidays and coarse ticks give in old share prices

R = TypeVar("R")


def _remembered(function: Callable[[Floats], R]) -> Callable[[Floats], R]:
    """Each member of an ensemble asks the same of a window several times: a quarter of a refit's time."""

    @lru_cache(maxsize=4)
    def of_content(content: bytes) -> R:
        return function(np.frombuffer(content).copy())

    return wraps(function)(lambda values: of_content(np.asarray(values, float).tobytes()))


@dataclass(frozen=True)
class StaleRule:
    """Which runs are stale. It is set by the values that a model is fitted to, and holds for later ones."""

    low: float = -math.inf  # ordinary values lie strictly between these two
    high: float = math.inf
    tolerance: float = 0.0
    least_run: int = STALE_RUN

    @staticmethod
    @_remembered
    def of(values: Floats) -> "StaleRule":
        tolerance = _tolerance(values)
        lengths = run_lengths(values, tolerance)
        low, high = _ordinary_range(values[lengths == 1])
        return StaleRule(low, high, tolerance, _least_run(values[lengths <= STALE_RUN], tolerance))

    def so_far(self, values: Floats) -> np.ndarray:
        """For each value, the length of the stale stretch that has reached it, or 0. It never looks ahead."""
        return _stale_so_far(values, run_lengths(values, self.tolerance), self.low, self.high, self.least_run)

    def is_live(self, values: Floats) -> np.ndarray:
        """Which values lie outside every stale stretch, with hindsight."""
        return _outside(self.so_far(values))


def is_live(values: Floats) -> np.ndarray:
    return StaleRule.of(values).is_live(values)


def is_in_long_run(values: Floats) -> np.ndarray:
    """Which values lie in a run of `STALE_RUN` or more, whether it is stale or real."""
    return ~StaleRule(tolerance=StaleRule.of(values).tolerance).is_live(values)


@_remembered
def commonest(values: Floats) -> tuple[float, float]:
    """The value that comes most often, at the top of its tolerance, and its share of the rows."""
    value, count = _densest(np.sort(values), _tolerance(values))
    return float(value), count / values.size


def _tolerance(values: Floats) -> float:
    steps = np.abs(values[1:] - values[:-1])
    rank = int(_LARGE_STEP * steps.size)
    return _SAME * float(np.partition(steps, rank)[rank]) if steps.size else 0.0


@kernel
def _densest(ascending: Floats, tolerance: float) -> tuple[float, int]:
    """The top of the most values that lie within the tolerance of each other, and their number."""
    top, most, first = ascending[0], 0, 0
    for last in range(ascending.size):
        while ascending[last] - ascending[first] > tolerance:
            first += 1
        if last - first + 1 > most:
            top, most = ascending[last], last - first + 1
    return top, most


def _ordinary_range(values: Floats) -> tuple[float, float]:
    """The quartiles of the distinct values, so that no repeated value can draw one onto itself.

    A return between them is under about 0.7 standard deviations: one that lowers the volatility.
    """
    distinct = np.unique(values)
    quarter = distinct.size // 4
    low, high = distinct[quarter], distinct[-1 - quarter]
    if distinct[0] < 0 < distinct[-1]:  # no change is ordinary, however lopsided the changes are
        low, high = min(low, distinct[distinct < 0][-1]), max(high, distinct[distinct > 0][0])
    return float(low), float(high)


def _least_run(values: Floats, tolerance: float) -> int:
    """Coarse ticks and thin trading give one value a share p, and so k in a row with the chance p**k."""
    share = _densest(np.sort(values), tolerance)[1] / (values.size + 1)
    return max(STALE_RUN, math.ceil(math.log(_BY_CHANCE, share)))


@kernel
def run_lengths(values: Floats, tolerance: float) -> np.ndarray:
    """For each value, how many in a row so far lie within the tolerance of the first of them."""
    lengths = np.ones(values.size, np.int64)
    for t in range(1, values.size):
        if abs(values[t] - values[t - lengths[t - 1]]) <= tolerance:
            lengths[t] = lengths[t - 1] + 1
    return lengths


@kernel
def _stale_so_far(values: Floats, lengths: np.ndarray, low: float, high: float, least_run: int) -> np.ndarray:
    stale = np.zeros(values.size, np.int64)
    for t in range(values.size):
        first = values[t + 1 - lengths[t]]
        if lengths[t] >= least_run and low < first < high:
            stale[t] = lengths[t]
    return stale


@kernel
def _outside(stale: np.ndarray) -> np.ndarray:
    live = np.ones(stale.size, np.bool_)
    left = 0  # rows of the stretch, going back from its end
    for t in range(stale.size - 1, -1, -1):
        left = max(left - 1, stale[t])
        live[t] = left == 0
    return live


def _quiet_ending(values: Floats, rule: StaleRule) -> int:
    """How many of the last values are next to no change, yet too unequal to be stale. Levels have none."""
    if not values.size or not values.min() < 0 < values.max():
        return 0
    return int(np.argmax(np.abs(values[::-1]) > _BARELY_MOVING * rule.tolerance))


def stale_warnings(values: Floats) -> list[Caution]:
    rule = StaleRule.of(values)
    longest = int(run_lengths(values, rule.tolerance).max())
    repeats = f"The series repeats one value up to {longest:,} times in a row"
    zeros = float(np.mean(values == 0))
    live = rule.is_live(values)
    if (quiet := _quiet_ending(values[live], rule)) >= _LONG_SPELL:
        text = (
            f"The last {quiet:,} values barely move, as when a suspended price accrues. Volatility, and so "
            "the forecast, may be far too low. If they are not real quotes, remove them."
        )
    elif stale := np.count_nonzero(~live):
        text = (
            f"{repeats}. Models of volatility take {stale:,} such rows for stale, like suspended prices or a "
            "stuck gauge, and leave them out. They do not allow for a jump when the values move again."
        )
    elif longest >= _LONG_SPELL or zeros >= _MANY_ZEROS:
        cause = repeats if longest >= _LONG_SPELL else f"{zeros:.0%} of the losses are exactly zero"
        text = (
            f"{cause}. Volatility is understated after such spells. If they are stale prices or days without "
            "trading, remove them."
        )
    else:
        return []
    return [Caution("stale_values", text)]
