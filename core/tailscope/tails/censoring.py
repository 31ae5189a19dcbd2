"""Losses that stopped at a limit, of which only "at least this much" is known."""

import math

import numpy as np
from numpy.typing import ArrayLike

from tailscope.cautions import Caution
from tailscope.checks import Floats
from tailscope.errors import InputError
from tailscope.tails import gpd
from tailscope.tails.gpd_likelihood import HIGHEST_T, LOWEST_T, fit_mle, h_and_derivatives, h_at

_GOLDEN_RATIO = (1 + math.sqrt(5)) / 2  # the fractional parts of its multiples spread evenly
# The fit's first grid is even in asinh(t), so it is finest near t = 0, where most fits lie. Each round then
# looks five times more closely around the best point, which leaves t good to about seven digits.
_FIRST_POINTS, _LATER_POINTS, _ROUNDS = 41, 11, 10


def as_flags(censored: ArrayLike | None, size: int) -> np.ndarray | None:
    """One flag for each loss, or None when no loss is censored."""
    if censored is None:
        return None
    flags = np.asarray(censored)
    if flags.shape != (size,):
        raise InputError(
            f"There are {size:,} losses and {flags.size:,} flags in censored. Give one flag for each loss."
        )
    try:
        valid = flags.dtype == bool or bool(((flags == 0) | (flags == 1)).all())
    except TypeError:  # pandas' missing value
        valid = False
    if not valid:
        raise InputError(
            "censored must hold only True and False, or 1 and 0, with none missing. "
            "For policy limits, pass losses >= limits."
        )
    return flags.astype(bool) if flags.any() else None


def ignored_by(method: str, censored: np.ndarray | None) -> tuple[Caution, ...]:
    """The warning of a method that takes censored losses at face value."""
    if censored is None or not np.any(censored):
        return ()
    text = (
        f"{method} cannot allow for losses that stopped at a limit ({np.count_nonzero(censored):,} here), "
        "so it understates the tail. Use the maximum-likelihood fit or the averaged estimate."
    )
    return (Caution("censoring_ignored", text),)


def in_ascending_order(values: Floats, censored: np.ndarray) -> tuple[Floats, np.ndarray]:
    """A censored loss is larger than an equal one that is not."""
    order = np.lexsort((censored, values))
    return values[order], censored[order]


def kaplan_meier(censored: np.ndarray) -> Floats:
    """The share of losses beyond each one, from the flags of losses in ascending order.

    Each loss known in full multiplies it by 1 - 1 / (the losses still at risk) (Kaplan and Meier, 1958).
    """
    at_risk = np.arange(censored.size, 0, -1)
    return np.cumprod(1 - ~censored / at_risk)


def count_inflation(values: Floats, censored: np.ndarray | None, threshold: float) -> float:
    """True exceedances for each one seen: a loss that stopped below the threshold may have passed it.

    Each such loss hands its weight to the r - 1 above it, which multiplies theirs by r / (r - 1). This is
    Efron's (1967) form of the Kaplan-Meier estimate.
    """
    if censored is None or not censored[below := values <= threshold].any():
        return 1.0
    flags = in_ascending_order(values[below], censored[below])[1]
    at_risk = values.size - np.flatnonzero(flags)
    return float(np.prod(at_risk / np.maximum(at_risk - 1, 1)))  # the largest loss leaves none at risk


def likelihood_terms(z: Floats, censored: np.ndarray | None, theta: Floats) -> tuple[Floats, Floats]:
    """h and g at each theta. Per uncensored excess, the cost is log(scale) + theta * h + g / scale.

    h is that of `gpd_likelihood`, over the uncensored excesses. g sums the same terms over all of them,
    and is the best scale.
    """
    if censored is None:
        h = h_at(z, theta)
        return h, h
    exact = z[~censored]
    return h_at(exact, theta), h_at(z, theta) * (z.size / exact.size)


def fit_censored(excesses: Floats, censored: np.ndarray | None) -> tuple[float, float]:
    """Maximum-likelihood shape and scale, with the shape kept at -1 or above."""
    if censored is None:
        return fit_mle(excesses)
    top = excesses.max()
    z = excesses / top
    t = np.sinh(np.linspace(math.asinh(LOWEST_T), math.asinh(HIGHEST_T), _FIRST_POINTS))
    for _ in range(_ROUNDS):
        theta = np.expm1(t)
        h, g = likelihood_terms(z, censored, theta)
        scale = np.minimum(g, -1 / np.minimum(theta, -1e-300))  # keeps theta * scale at -1 or above
        best = int(np.argmin(np.log(scale) + theta * h + g / scale))
        t = np.linspace(t[max(best - 1, 0)], t[min(best + 1, t.size - 1)], _LATER_POINTS)
    shape = float(theta[best] * scale[best])
    return (-1.0 if shape < -1 + 1e-9 else shape), float(top * scale[best])


def censored_covariance(
    excesses: Floats, censored: np.ndarray, shape: float, scale: float
) -> tuple[float, float, float]:
    """var(shape), cov(shape, scale) and var(scale), as `mle_covariance` gives them without censoring.

    The information is the matrix of second derivatives, in theta and the scale, of the cost in
    `likelihood_terms`.
    """
    top = excesses.max()
    z = excesses / top
    s = scale / top
    exact = z[~censored]
    theta = shape / s
    _, h_slope, h_curvature = h_and_derivatives(exact, theta)
    _, g_slope, g_curvature = np.multiply(h_and_derivatives(z, theta), z.size / exact.size)
    cross = -g_slope / s**2
    information = np.array([[2 * h_slope + theta * h_curvature + g_curvature / s, cross], [cross, s**-2]])
    if shape <= -0.5 or not np.linalg.det(information) > 0:
        return math.nan, math.nan, math.nan
    to_shape_and_scale = np.array([[s, theta], [0, top]])
    covariance = to_shape_and_scale @ np.linalg.inv(exact.size * information) @ to_shape_and_scale.T
    return float(covariance[0, 0]), float(covariance[0, 1]), float(covariance[1, 1])


def completed(excesses: Floats, censored: np.ndarray, shape: float, scale: float) -> Floats:
    """Ascending excesses, with the censored ones spread evenly over the fitted tail beyond their limits.

    Beyond a limit, the tail is a GPD with the same shape and the scale `scale + shape * limit`.
    """
    limits = np.sort(excesses[censored])
    evenly = np.argsort(np.arange(limits.size) * _GOLDEN_RATIO % 1)
    chances = (evenly + 0.5) / limits.size
    beyond = limits + gpd.inverse_survival(chances, shape, np.maximum(scale + shape * limits, 0))
    return np.sort(np.r_[excesses[~censored], beyond])
