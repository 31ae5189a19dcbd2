"""Estimators of the shape from the k largest losses, for every k at once.

X(1) >= X(2) >= ... are the losses in `top`. Each estimator gives k, the shape and its large-sample variance.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tailscope.checks import Floats, as_floats, check_choice, check_varies
from tailscope.errors import InputError
from tailscope.tails.gpd_fit import MIN_EXCEEDANCES


@dataclass(frozen=True, eq=False)
class ShapeByCount:
    """A shape and its standard error for each k. `threshold` is the (k+1)-th largest loss."""

    k: np.ndarray
    threshold: Floats
    shape: Floats
    shape_se: Floats


def positive_descending(losses: ArrayLike) -> Floats:
    values = as_floats(losses)
    check_varies(values)
    top = np.sort(values[values > 0])[::-1]
    if top.size <= MIN_EXCEEDANCES or top[0] == top[-1]:
        raise InputError(
            f"The Hill estimator takes logarithms, so it needs more than {MIN_EXCEEDANCES} positive losses "
            f"that differ; there are {np.unique(top).size}. Check the tail, or use the GPD fit."
        )
    return top


def log_spacings(top: Floats) -> Floats:
    """i * log(X(i) / X(i+1)): independent exponentials with the shape as mean, under a Pareto tail."""
    return np.arange(1.0, top.size) * np.log(top[:-1] / top[1:])


def _hill(top: Floats) -> tuple[np.ndarray, Floats, Floats]:
    """Hill (1975): the mean of log(X(i) / X(k+1)) over i up to k, which is that of the log spacings."""
    k = np.arange(1, top.size)
    shape = np.cumsum(log_spacings(top)) / k
    return k, shape, shape**2 / k


def _smoothed_hill(top: Floats) -> tuple[np.ndarray, Floats, Floats]:
    """The mean of the Hill estimates from k + 1 to 2k (Resnick and Stărică, 1997)."""
    totals = np.cumsum(_hill(top)[1])
    k = np.arange(1, totals.size // 2 + 1)
    shape = (totals[2 * k - 1] - totals[k - 1]) / k
    return k, shape, shape**2 * 2 * (1 - np.log(2)) / k


def _pickands(top: Floats) -> tuple[np.ndarray, Floats, Floats]:
    """Pickands (1975): log2((X(m) - X(2m)) / (X(2m) - X(4m))), which holds for any shape.

    It is indexed by k = 4m, the number of losses it spans, so that it shares the others' axis.
    """
    m = np.arange(1, (top.size - 1) // 4 + 1)
    shape = np.log2((top[m - 1] - top[2 * m - 1]) / (top[2 * m - 1] - top[4 * m - 1]))
    x = np.where(shape == 0, 1e-8, shape)  # the variance's formula is 0 / 0 there
    return 4 * m, shape, x**2 * (2 ** (2 * x + 1) + 1) / (2 * (2**x - 1) * np.log(2)) ** 2 / m


def _moment(top: Floats) -> tuple[np.ndarray, Floats, Floats]:
    """Dekkers, Einmahl and de Haan (1989), which also holds for light tails.

    With M1 and M2 the means of log(X(i) / X(k+1)) and of its square, it is M1 + 1 - 1 / (2 (1 - M1**2 / M2)).
    Written with the `spread` M2 - M1**2, which is free of X(k+1), running sums give it for every k.
    """
    k, first, _ = _hill(top)
    logs = np.log(top[:-1] / top[0])
    spread = np.cumsum(logs**2) / k - (np.cumsum(logs) / k) ** 2
    x = first + 0.5 - 0.5 * first**2 / spread
    light = (1 - x) ** 2 * (1 - 2 * x) * (1 - x + 6 * x**2) / ((1 - 3 * x) * (1 - 4 * x))
    return k, x, np.where(x >= 0, 1 + x**2, light) / k


SHAPE_ESTIMATORS = {"hill": _hill, "smoothed": _smoothed_hill, "pickands": _pickands, "moment": _moment}


def shape_by_count(losses: ArrayLike, estimator: str = "hill") -> ShapeByCount:
    """The Hill plot or one of its relatives, over the positive losses. Ties can leave a k out."""
    check_choice(estimator, "estimator", SHAPE_ESTIMATORS)
    top = positive_descending(losses)
    with np.errstate(all="ignore"):
        k, shape, variance = SHAPE_ESTIMATORS[estimator](top)
    keep = np.isfinite(shape) & np.isfinite(variance)
    return ShapeByCount(k[keep], top[k[keep]], shape[keep], np.sqrt(variance[keep]))


@dataclass(frozen=True)
class HillFit:
    """A Pareto tail above a positive threshold."""

    threshold: float
    k: int
    n_observations: int
    shape: float

    @property
    def shape_se(self) -> float:
        return self.shape / self.k**0.5

    def value_at_risk(self, level: float) -> float:
        """Weissman's (1978) quantile."""
        return self.threshold * (self.k / (self.n_observations * (1 - level))) ** self.shape


def fit_hill(losses: ArrayLike, threshold: float) -> HillFit:
    """Hill's estimate from the losses above `threshold`, against the largest loss not above it."""
    top = positive_descending(losses)
    k = int(np.count_nonzero(top > threshold))
    if threshold <= 0 or k == 0:
        raise InputError("The Hill estimator needs a threshold above zero and below the largest loss.")
    reference = float(top[k]) if k < top.size else threshold
    return HillFit(reference, k, np.size(losses), float(np.log(top[:k] / reference).mean()))
