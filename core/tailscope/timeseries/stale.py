"""Stale stretches: runs of one value, as when trading is suspended and the last price is carried on.

Such rows are not observations. Counted as calm days, they drag the volatility towards zero, and the
likelihood grows without bound as it shrinks onto them. So every model of volatility leaves them out of its
fit and its tail, and carries on after them from where it stood before.

A run at the record's least or greatest value is a dry spell, like days without rain. Those rows are real.
"""

import math

import numpy as np

from tailscope.cautions import Caution
from tailscope.checks import Floats
from tailscope.kernels import kernel

# Shorter runs come from a week of holidays, coarse ticks or a steady gauge, and count as in other tools.
STALE_RUN = 7
_LONG_SPELL = 10  # dry rows, over which a usual GARCH forgets more than half of its variance
_MANY_ZEROS = 0.2  # as a share of the losses: twice what holidays and coarse ticks give in old share prices

Extremes = tuple[float, float]


@kernel
def extremes_of(values: Floats) -> Extremes:
    least = greatest = values[0]
    for value in values:
        least = min(least, value)
        greatest = max(greatest, value)
    return least, greatest


@kernel
def run_lengths(values: Floats) -> np.ndarray:
    """For each value, how many times in a row it has come so far."""
    lengths = np.ones(values.size, np.int64)
    for t in range(1, values.size):
        if values[t] == values[t - 1]:
            lengths[t] = lengths[t - 1] + 1
    return lengths


@kernel
def stale_so_far(values: Floats, extremes: Extremes) -> np.ndarray:
    """For each value, the length of the stale stretch that has reached it, or 0.

    Given the `extremes` of the values that a model was fitted to, it does not look ahead.
    """
    lengths = run_lengths(values)
    for t in range(values.size):
        is_dry = values[t] == extremes[0] or values[t] == extremes[1]
        if lengths[t] < STALE_RUN or is_dry:
            lengths[t] = 0
    return lengths


def is_live(values: Floats, extremes: Extremes | None = None) -> np.ndarray:
    """Which values lie outside every stale stretch, with hindsight."""
    return _outside(stale_so_far(values, extremes or extremes_of(values)))


def count_outside_runs(values: Floats) -> int:
    """The values that are neither stale nor in a dry spell as long."""
    return int(np.count_nonzero(is_live(values, (-math.inf, math.inf))))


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
