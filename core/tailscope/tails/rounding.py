"""Undoing the rounding of recorded values, whose ties a continuous model would take at face value.

Each run of equal values is spread over the step that was rounded to it, at even quantiles of a density that
is exponential across that step. The rule is our own, and uses no random numbers.
"""

import math

import numpy as np

from tailscope.checks import Floats
from tailscope.kernels import kernel

SAME = 1e-12  # values this close, for their size, differ only by floating-point error
_STEEPEST = 3.0  # fall of the log density across one step, since neighbouring counts can be few and noisy
_LEVEL = 1e-6  # a fall below this is none, and the tilted formula would be 0 / 0
_PAST_NEIGHBOURS = 1.01  # a step over the distance between its neighbours; just above 1, for rounding error


def spread_ties(ascending: Floats) -> Floats:
    """Spread each run of equal values across its rounding step. A mass at zero stays where it is."""
    spread: Floats = _spread_runs(ascending)
    spread.sort(kind="stable")  # a heap spreads past its neighbours
    return spread


@kernel
def _spread_runs(ascending: Floats) -> Floats:
    """Spread each run, leaving the values nearly in order.

    Where the log density changes by `tilt` across a step, its quantile at p lies a share
    log(1 + p * (exp(tilt) - 1)) / tilt of the way up.
    """
    starts = _run_starts(ascending)
    last = starts.size - 2
    spread = ascending.copy()
    for run in range(last + 1):
        if last == 0 or not _is_rounded(ascending, starts, run):
            continue
        start = starts[run]
        count = starts[run + 1] - start
        below, above = _half_steps(ascending, starts, run)
        # Across a coarse step the density falls, as the neighbouring counts show.
        lower = max(run - 1, 0)
        upper = min(run + 1, last)
        fall = math.log(_density(ascending, starts, upper) / _density(ascending, starts, lower))
        between = ascending[starts[upper]] - ascending[starts[lower]]
        tilt = min(max(fall * (below + above) / between, -_STEEPEST), _STEEPEST)
        if below + above > _PAST_NEIGHBOURS * between:  # a heap, with no such guide
            tilt = 0.0
        growth = math.expm1(tilt)
        for i in range(count):
            share = (i + 0.5) / count
            if abs(tilt) > _LEVEL:
                share = math.log1p(share * growth) / tilt
            spread[start + i] = ascending[start] - below + (below + above) * share
    return spread


@kernel
def _run_starts(ascending: Floats) -> np.ndarray:
    """The position of each run of equal values, and then the number of values."""
    starts = np.zeros(ascending.size + 1, np.int32)
    runs = 1
    for i in range(1, ascending.size):
        if ascending[i] - ascending[i - 1] > SAME * abs(ascending[i]):
            starts[runs] = i
            runs += 1
    starts[runs] = ascending.size
    return starts[: runs + 1]


@kernel
def _is_rounded(ascending: Floats, starts: np.ndarray, run: int) -> bool:
    """Whether the run is a tie, other than at zero."""
    exists = 0 <= run < starts.size - 1
    return exists and starts[run + 1] - starts[run] > 1 and ascending[starts[run]] != 0


@kernel
def _half_steps(ascending: Floats, starts: np.ndarray, run: int) -> tuple[float, float]:
    """How far a run's step reaches down and up: halfway to a tied neighbour, else by the finer gap."""
    lower = max(run, 1)
    upper = min(run + 1, starts.size - 2)
    down = ascending[starts[lower]] - ascending[starts[lower - 1]]
    up = ascending[starts[upper]] - ascending[starts[upper - 1]]
    below = down if _is_rounded(ascending, starts, run - 1) else min(down, up)
    above = up if _is_rounded(ascending, starts, run + 1) else min(down, up)
    # A heap at a round amount, among finer values, reaches further: by how many of them it outweighs.
    first, end = starts[run], starts[run + 1]
    others = (end - first) // 2
    heap = min(
        ascending[first] - ascending[max(first - others, 0)],
        ascending[min(end - 1 + others, ascending.size - 1)] - ascending[first],
    )
    return max(below, heap) / 2, max(above, heap) / 2


@kernel
def _density(ascending: Floats, starts: np.ndarray, run: int) -> float:
    below, above = _half_steps(ascending, starts, run)
    return (starts[run + 1] - starts[run]) / (below + above)


def unrounded_excesses(excesses: Floats) -> tuple[Floats, float]:
    """Ascending excesses with their ties spread, and the excess at which the lowest step starts.

    Above a threshold of 30, values rounded to whole numbers were at least 30.5.
    """
    spread = spread_ties(excesses)
    if spread[0] == excesses[0]:
        return spread, 0.0
    half_step = _half_steps(excesses, _run_starts(excesses), 0)[0]
    is_first_step = excesses[0] < 3 * half_step  # no whole step fits between it and the threshold
    return spread, float(excesses[0] - half_step) if is_first_step else 0.0
