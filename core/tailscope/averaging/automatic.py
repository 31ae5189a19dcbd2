"""The one threshold whose fit agrees best with the averaged estimate."""

import numpy as np

from tailscope.averaging.pool import Pool, central
from tailscope.checks import Floats
from tailscope.errors import InputError
from tailscope.tails import gpd
from tailscope.tails.gpd_fit import FEW_EXCEEDANCES, GpdFit, fit_gpd

_RARITIES = (10, 1, 0.1)  # how often in the whole record the compared losses come


def automatic_threshold(
    pool: Pool, values: Floats, censored: np.ndarray | None, lowest_threshold: float | None
) -> tuple[float, bool]:
    """The nearest fit that the test of fit accepts, and whether there was one."""
    fits = _candidate_fits(pool, values, censored, lowest_threshold)
    chances = [rarity / pool.size for rarity in _RARITIES]
    targets = {chance: central(pool.loss_exceeded(chance)) for chance in chances}

    def loss_exceeded(fit: GpdFit, chance: float) -> float:
        expected = chance * pool.size / (fit.count_inflation * fit.n_exceedances)
        return fit.threshold + float(gpd.inverse_survival(expected, fit.shape, fit.scale))

    def distance(fit: GpdFit) -> float:
        return sum(
            ((loss_exceeded(fit, chance) - target.value) / width) ** 2
            for chance, target in targets.items()
            if (width := target.high - target.low) > 0
        )

    ranked = sorted(fits, key=lambda fit: (-min(fit.n_exceedances, FEW_EXCEEDANCES), distance(fit)))
    accepted = next((fit for fit in ranked if not fit.goodness.rejected), None)
    return (accepted or ranked[0]).threshold, accepted is not None


def _candidate_fits(
    pool: Pool, values: Floats, censored: np.ndarray | None, lowest_threshold: float | None
) -> list[GpdFit]:
    """At the ladder's thresholds, each moved to lie midway between two recorded values."""
    lowest = pool.body.recorded[max(np.searchsorted(pool.body.loss, pool.thresholds[0]) - 1, 0)]
    beneath = pool.body.recorded[pool.body.recorded < lowest]
    kept = values >= (beneath[-1] if beneath.size else lowest)
    if censored is not None:
        kept[:] = True  # the rate depends on the losses that stopped below the threshold
    top, flags = values[kept], None if censored is None else censored[kept]
    levels = np.unique(top if flags is None else top[~flags])
    middles = (levels[1:] + levels[:-1]) / 2
    if lowest_threshold is not None:
        middles = np.maximum(middles, lowest_threshold)
    nearest = np.array([np.argmin(np.abs(middles - threshold)) for threshold in pool.thresholds])

    fits, failure = [], None
    # Coarse rounding can leave too little above each of the nearest, so the step below is kept in reserve.
    for position in np.unique(nearest), [max(nearest[0] - 1, 0)]:
        for threshold in middles[position]:
            try:
                fits.append(fit_gpd(top, threshold, censored=flags))
            except InputError as error:
                failure = error
        if fits:
            return fits
    raise InputError("The largest losses take too few different values to fit a tail.") from failure
