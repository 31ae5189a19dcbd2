"""The one threshold whose fit agrees best with the averaged estimate."""

from contextlib import suppress

import numpy as np

from tailscope.averaging.ladder import counts_from
from tailscope.averaging.pool import Pool, central
from tailscope.checks import Floats
from tailscope.errors import InputError
from tailscope.tails import gpd
from tailscope.tails.gpd_fit import FEW_EXCEEDANCES, GpdFit, fit_gpd
from tailscope.tails.rounding import SAME

_RARITIES = (10, 1, 0.1)  # how often in the whole record the compared losses come
_TOO_FEW_LEVELS = (
    "The largest losses take too few different values to show a tail. Check that the column is a size, "
    "and not a code or a class."
)


def automatic_threshold(
    pool: Pool, values: Floats, censored: np.ndarray | None, lowest_threshold: float | None
) -> tuple[float, bool]:
    """The nearest fit that the test of fit accepts, and whether there was one.

    Fits with few exceedances come last, and so do those above a ladder that clusters cut short.
    """
    chances = [rarity / pool.size for rarity in _RARITIES]
    targets = {chance: central(pool.loss_exceeded(chance)) for chance in chances}

    def loss_exceeded(fit: GpdFit, chance: float) -> float:
        among_exceedances = chance * pool.size / (fit.count_inflation * fit.n_exceedances)
        return fit.threshold + float(gpd.inverse_survival(among_exceedances, fit.shape, fit.scale))

    def distance(fit: GpdFit) -> float:
        return sum(
            ((loss_exceeded(fit, chance) - target.value) / width) ** 2
            for chance, target in targets.items()
            if (width := target.high - target.low) > 0
        )

    enough = max(FEW_EXCEEDANCES, 0.9 * pool.counts[-1])
    fits = _candidate_fits(pool, values, censored, lowest_threshold)
    ranked = sorted(fits, key=lambda fit: (-min(fit.n_exceedances, enough), distance(fit)))
    accepted = next((fit for fit in ranked if not fit.goodness.rejected), None)
    return (accepted or ranked[0]).threshold, accepted is not None


def _candidate_fits(
    pool: Pool, values: Floats, censored: np.ndarray | None, lowest_threshold: float | None
) -> list[GpdFit]:
    """At the ladder's counts, with each threshold midway between two recorded values."""
    if censored is None:  # only the largest losses matter, down to the rounding step below the ladder
        recorded = pool.body.recorded
        beneath = recorded[
            recorded < recorded[max(np.searchsorted(pool.body.loss, pool.thresholds[0]) - 1, 0)]
        ]
        values = values[values >= beneath.max(initial=recorded[0])]
    levels, ties = np.unique(values if censored is None else values[~censored], return_counts=True)
    distinct = np.diff(levels) > SAME * np.abs(levels[1:])
    middles = ((levels[1:] + levels[:-1]) / 2)[distinct]
    above = (ties.sum() - np.cumsum(ties)[:-1])[distinct]
    if lowest_threshold is not None:
        middles = np.maximum(middles, lowest_threshold)
    if middles.size == 0:
        raise InputError(_TOO_FEW_LEVELS)
    nearest = [int(np.argmin(np.abs(above - count))) for count in counts_from(pool.counts[0])]

    # Coarse rounding can leave too little above each of the nearest, so the step below is kept in reserve.
    for positions in (np.unique(nearest), [max(nearest[0] - 1, 0)]):
        fits = []
        for threshold in middles[positions]:
            with suppress(InputError):
                fits.append(fit_gpd(values, threshold, censored=censored))
        if fits:
            return fits
    raise InputError(_TOO_FEW_LEVELS)
