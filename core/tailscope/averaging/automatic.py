"""The one threshold whose fit agrees best with the averaged estimate."""

import numpy as np

from tailscope.averaging.pool import Pool, central
from tailscope.averaging.ranked import Ranked, share_at
from tailscope.errors import InputError
from tailscope.tails import gpd
from tailscope.tails.anderson_darling import goodness_of_fit
from tailscope.tails.censoring import fit_censored
from tailscope.tails.gpd_fit import FEW_EXCEEDANCES, MIN_EXCEEDANCES
from tailscope.tails.rounding import SAME

_RARITIES = np.array([10, 1, 0.1])  # how often in the whole record the compared losses come
# Of fits that agree about equally, one with many more exceedances than this prices layers worse, and one with
# far fewer hands vague parameters to the models that use it.
_AMPLE = 120
_FEWEST_EVENTS = 15  # independent ones, for which a clustered series needs more exceedances
_TIE_BREAK = 0.01  # a count e times off weighs as much as a miss by a tenth of one interval's width


def automatic_threshold(pool: Pool, losses: Ranked, lowest_threshold: float | None) -> tuple[float, bool]:
    """The nearest fit that the test of fit accepts, and whether there was one.

    A fit's distance is the sum of ((its loss - the averaged loss) / the interval's width)**2 over the
    `_RARITIES`, plus a small charge for a count far from ample. Fits with few exceedances come last.
    """
    chances = _RARITIES / pool.size
    targets = [central(pool.loss_exceeded(chance)) for chance in chances]
    averaged = np.array([target.value for target in targets])
    widths = np.array([target.high - target.low or np.inf for target in targets])
    ample = max(_AMPLE, _FEWEST_EVENTS / pool.independent_share)

    def rank(threshold: float) -> tuple[float, float]:
        excesses, flags = losses.excesses(losses.recorded, threshold)
        rate = share_at(pool.body.angle_at(threshold))
        fitted = threshold + gpd.inverse_survival(chances / rate, *fit_censored(excesses, flags))
        known = excesses.size if flags is None else int(np.count_nonzero(~flags))
        distance = np.sum(((fitted - averaged) / widths) ** 2) + _TIE_BREAK * np.log(known / ample) ** 2
        return -min(known, FEW_EXCEEDANCES), float(distance)

    candidates = sorted(_candidates(pool, losses, lowest_threshold), key=rank)
    for threshold in candidates:
        if not goodness_of_fit(*losses.excesses(losses.recorded, threshold)).rejected:
            return threshold, True
    return candidates[0], False


def _candidates(pool: Pool, losses: Ranked, lowest_threshold: float | None) -> list[float]:
    """Near the ladder's counts, and midway between two recorded values, where rounding biases a fit least."""
    recorded = losses.recorded
    lowest_step = np.searchsorted(recorded, recorded[-pool.counts[0]] - SAME * abs(recorded[-pool.counts[0]]))
    top = recorded[max(lowest_step - 1, 0) :]
    steps = np.flatnonzero(np.diff(top) > SAME * np.abs(top[1:]))[:-1]  # above the last, all are equal
    above = top.size - 1 - steps
    middles = (top[steps] + top[steps + 1]) / 2
    usable = above >= MIN_EXCEEDANCES
    if lowest_threshold is not None:
        usable &= top[steps + 1] > lowest_threshold
        middles = np.maximum(middles, lowest_threshold)
    if not usable.any():
        raise InputError(
            "The largest losses take too few different values to show a tail. If they stopped at a limit, "
            "mark them as censored; otherwise check that the column is a size, and not a code or a class."
        )
    nearest = np.abs(above[usable] - pool.counts[:, None]).argmin(axis=1)
    return [float(middle) for middle in middles[usable][np.unique(nearest)]]
