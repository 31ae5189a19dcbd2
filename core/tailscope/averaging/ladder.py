"""The thresholds that the estimate is averaged over."""

import numpy as np

from tailscope.checks import Floats
from tailscope.errors import InputError
from tailscope.tails.gpd_fit import MIN_EXCEEDANCES

_LARGEST_SHARE = 0.25
_MOST = 750
_FEWEST = 12
_STEP = 0.7
_WANTED = 30  # a short record gives up to half of its values to reach this


def ladder_counts(ascending: Floats, lowest_threshold: float | None, independent_share: float) -> np.ndarray:
    """How many of the values lie above each threshold, from the lowest threshold up.

    Clustered values carry less information each, so the ladder starts from more of them.
    """
    n = ascending.size
    if n <= MIN_EXCEEDANCES:
        raise InputError(
            f"There are only {n} losses known in full, and the estimate needs more than {MIN_EXCEEDANCES}. "
            "Use a longer record."
        )
    positives = n - int(np.searchsorted(ascending, 0, "right"))
    zeros = n - positives - int(np.searchsorted(ascending, 0, "left"))
    usable = positives if zeros > 1 and positives else n - 1  # no threshold lies within a mass at zero
    most = max(min(_LARGEST_SHARE * n, usable / 2), min(_WANTED, n / 2), MIN_EXCEEDANCES)
    if usable < MIN_EXCEEDANCES:
        raise InputError(
            f"Only {usable} of the losses are above zero, and the estimate needs {MIN_EXCEEDANCES}. "
            "Use a longer record, or check which tail holds the risk."
        )
    if lowest_threshold is not None:
        usable = min(usable, n - int(np.searchsorted(ascending, lowest_threshold, "right")))
        if usable < MIN_EXCEEDANCES:
            raise InputError(
                f"Only {usable} losses exceed the lowest allowed threshold, {lowest_threshold:.6g}, and the "
                f"estimate needs {MIN_EXCEEDANCES}. Check the reporting threshold and the index."
            )
    most = min(most, usable, _MOST / independent_share)
    steps = int(np.log(min(_FEWEST / most, 1)) / np.log(_STEP))
    counts = np.round(most * _STEP ** np.arange(steps + 1)).astype(int)
    counts = counts[ascending[n - counts] < ascending[-1]]
    if counts.size == 0:
        raise InputError(
            "The largest losses are all equal, so they show no tail. If they stopped at a limit, mark them "
            "as censored."
        )
    return counts


def thresholds_at(ascending: Floats, counts: np.ndarray) -> Floats:
    """Midway between two order statistics."""
    return (ascending[-counts] + ascending[-counts - 1]) / 2
