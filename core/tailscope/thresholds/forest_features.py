"""What the forest sees of a sample, and the thresholds it chooses among. No feature has units."""

import math

import numpy as np

from tailscope.checks import Floats
from tailscope.tails import gpd
from tailscope.tails.gpd_likelihood import fit_mle

LEVELS = (0.0, 0.1, 0.2, 0.35, 0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.93, 0.95, 0.97, 0.98, 0.99, 0.995)
FEWEST_EXCEEDANCES = 15
_PROBED = (0.0, 0.2, 0.5, 0.8, 0.93, 0.98)  # the levels whose fits are features; each costs a fit


def candidate_thresholds(ascending: Floats) -> Floats:
    """The loss at each of `LEVELS`, lowered where too few losses would exceed it."""
    distinct_top = ascending[np.searchsorted(ascending, ascending[-1]) - 1]
    kth_largest = min(ascending[-min(FEWEST_EXCEEDANCES, ascending.size)], distinct_top)
    highest = max(int(np.searchsorted(ascending, kth_largest)) - 1, 0)
    return ascending[np.minimum((np.array(LEVELS) * ascending.size).astype(int), highest)]


def excesses_above(ascending: Floats, threshold: float) -> Floats:
    return ascending[np.searchsorted(ascending, threshold, side="right") :] - threshold


def features_of(ascending: Floats) -> dict[str, float]:
    """Size, skewness and kurtosis, then how a GPD fit looks and changes as its threshold rises.

    Logarithms and asinh draw in the features' long tails. A change here outdates the training table.
    """
    z = (ascending - ascending[ascending.size // 2]) / np.ptp(ascending)
    z = (z - z.mean()) / z.std()
    features = {
        "log_size": math.log10(z.size),
        "skewness": math.asinh(np.mean(z * z * z)),
        "kurtosis": math.log(np.mean(np.square(z * z))),
    }
    thresholds = candidate_thresholds(ascending)
    below = None
    for level in _PROBED:
        excesses = excesses_above(ascending, thresholds[LEVELS.index(level)])
        shape, scale = fit_mle(excesses)
        name = f"{100 * level:g}"
        features[f"shape_{name}"] = shape
        features[f"misfit_{name}"] = _misfit(excesses, shape, scale)
        if below is not None:  # roughly in standard errors, (1 + shape) / sqrt(n) down to a shape of -1/2
            features[f"drift_{name}"] = math.asinh((shape - below) * excesses.size**0.5 / max(1 + shape, 0.5))
        below = shape
    return features


def _misfit(excesses: Floats, shape: float, scale: float) -> float:
    """The logarithm of the Cramér-von Mises statistic, 1 / (12 n) + sum((F(y[i]) - (i - 1/2) / n)**2)."""
    n = excesses.size
    gaps = 1 - gpd.survival(excesses, shape, scale) - (np.arange(n) + 0.5) / n
    return math.log(1 / (12 * n) + gaps @ gaps)
