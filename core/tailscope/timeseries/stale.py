"""Stale stretches: runs of one value, as when trading is suspended and the last price is carried on.

Such rows are not observations. Counted as calm days, they drag the volatility towards zero, and the
likelihood grows without bound as it shrinks onto them. So every model of volatility leaves them out of its
fit and its tail, and carries on after them from where it stood before.

Only a run of an ordinary value is stale. One of a low or high value is real: days without rain, a river at
its base flow, or a share that falls by its daily limit.
"""

import math
import sys

import numpy as np

from tailscope.cautions import Caution
from tailscope.checks import Floats
from tailscope.kernels import kernel

# Shorter runs come from a week of holidays, coarse ticks or a steady gauge, and count as in other tools.
STALE_RUN = 7
_LONG_SPELL = 10  # dry rows, over which a usual GARCH forgets more than half of its variance
_MANY_ZEROS = 0.2  # as a share of the losses: twice what holidays and coarse ticks give in old share prices
_TINY = sys.float_info.min

Middle = tuple[float, float]


def middle_of(values: Floats) -> Middle:
    """The quartiles of the distinct values, so that no run can draw one onto itself.

    A return between them is under about 0.7 standard deviations: one that lowers the volatility.
    """
    distinct = np.unique(values)
    quarter = distinct.size // 4
    low, high = float(distinct[quarter]), float(distinct[-1 - quarter])
    if distinct[0] < 0 < distinct[-1]:  # no change is ordinary, however lopsided the changes are
        return min(low, -_TINY), max(high, _TINY)
    return low, high


@kernel
def run_lengths(values: Floats) -> np.ndarray:
    """For each value, how many times in a row it has come so far."""
    lengths = np.ones(values.size, np.int64)
    for t in range(1, values.size):
        if values[t] == values[t - 1]:
            lengths[t] = lengths[t - 1] + 1
    return lengths


@kernel
def stale_so_far(values: Floats, middle: Middle) -> np.ndarray:
    """For each value, the length of the stale stretch that has reached it, or 0.

    Given the `middle` of the values that a model was fitted to, it does not look ahead.
    """
    lengths = run_lengths(values)
    for t in range(values.size):
        is_ordinary = middle[0] < values[t] < middle[1]
        if lengths[t] < STALE_RUN or not is_ordinary:
            lengths[t] = 0
    return lengths


def is_live(values: Floats, middle: Middle | None = None) -> np.ndarray:
    """Which values lie outside every stale stretch, with hindsight."""
    return _outside(stale_so_far(values, middle or middle_of(values)))


def is_in_long_run(values: Floats) -> np.ndarray:
    """Which values are stale, or in a real run as long."""
    return ~is_live(values, (-math.inf, math.inf))


@kernel
def _outside(stale: np.ndarray) -> np.ndarray:
    live = np.ones(stale.size, np.bool_)
    for t in range(stale.size):
        if stale[t]:
            for row in range(t + 1 - STALE_RUN, t + 1):
                live[row] = False
    return live


def stale_warnings(values: Floats) -> list[Caution]:
    longest = int(run_lengths(values).max())
    repeats = f"The series repeats one value up to {longest:,} times in a row"
    zeros = float(np.mean(values == 0))
    if stale := np.count_nonzero(~is_live(values)):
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
