"""Undoing the rounding of recorded values, whose ties a continuous model would take at face value."""

import numpy as np

from tailscope.checks import Floats

SAME = 1e-9  # values this close, for their size, differ only by floating-point error


def spread_ties(ascending: Floats) -> Floats:
    """Spread each run of equal values across its rounding step. A mass at zero stays where it is."""
    opens_run = np.r_[True, np.diff(ascending) > SAME * np.abs(ascending[1:])]
    starts = np.flatnonzero(opens_run)
    if starts.size in (1, ascending.size):
        return ascending
    levels, counts = ascending[starts], np.diff(starts, append=ascending.size)
    below, above = _half_steps(levels, counts)
    width = below + above
    # Across a coarse step the density falls, as the neighbouring counts show.
    log_density = np.log(counts / width)
    tilt = np.clip(np.gradient(log_density) / np.gradient(levels) * width, -3, 3)
    tilt[np.abs(tilt) < 1e-6] = 1e-6

    run = np.cumsum(opens_run) - 1
    share = (np.arange(ascending.size) - starts[run] + 0.5) / counts[run]
    spread = (levels - below)[run] + width[run] * np.log1p(share * np.expm1(tilt)[run]) / tilt[run]
    return np.where(((counts > 1) & (levels != 0))[run], spread, ascending)


def _half_steps(levels: Floats, counts: np.ndarray) -> tuple[Floats, Floats]:
    """How far each level's step reaches down and up: halfway to a tied neighbour, else by the finer gap."""
    gaps = np.diff(levels)
    down, up = np.r_[gaps[0], gaps], np.r_[gaps, gaps[-1]]
    finer = np.minimum(down, up)
    tied = (counts > 1) & (levels != 0)
    below = np.where(np.r_[False, tied[:-1]], down, finer)
    above = np.where(np.r_[tied[1:], False], up, finer)
    return below / 2, above / 2


def unrounded_excesses(excesses: Floats) -> tuple[Floats, float]:
    """Ascending excesses with their ties spread, and the excess at which the lowest step starts.

    Above a threshold of 30, values rounded to whole numbers were at least 30.5.
    """
    spread = spread_ties(excesses)
    step = excesses[np.searchsorted(excesses, excesses[0] * (1 + SAME), side="right") % excesses.size]
    step -= excesses[0]
    if spread[0] == excesses[0] or excesses[0] > 1.5 * step:
        return spread, 0.0
    return spread, float(excesses[0] - step / 2)
