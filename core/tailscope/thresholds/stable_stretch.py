"""Choosing k from a stable stretch of the Hill plot."""

import numpy as np
from numpy.typing import ArrayLike

from tailscope.tails.gpd_fit import MIN_EXCEEDANCES
from tailscope.tails.hill import log_spacings, positive_descending

_LEVEL_Z = 1.35
_BROKEN_Z = 4.5


def k_from_stretch(first: int, last: int) -> int:
    """The type 8 quantile at 0.75 of the k values in a stretch."""
    return round(float(np.quantile(np.arange(first, last + 1), 0.75, method="median_unbiased")))


def find_stable_stretch(losses: ArrayLike) -> tuple[int, int]:
    """The first and last k of the Hill plot's first stable stretch, by Tailscope's own rule.

    The Hill plot is the running mean of the log spacings, so it is level while they show no trend. The
    stretch starts at k = 10. It ends at the last k with no sign of a trend (|z| <= 1.35) before the
    first k with an unmistakable one (|z| > 4.5).
    """
    spacings = log_spacings(positive_descending(losses))
    k = np.arange(1.0, spacings.size + 1)
    total = np.cumsum(spacings)
    with np.errstate(all="ignore"):
        trend = np.abs(np.sqrt(3 / k) * (2 * np.cumsum(k * spacings) / total - (k + 1)))
    trend[:MIN_EXCEEDANCES] = 0
    broken = np.flatnonzero(trend > _BROKEN_Z)
    level = np.flatnonzero(trend[: broken[0] if broken.size else None] <= _LEVEL_Z)
    return MIN_EXCEEDANCES, int(level[-1]) + 1
