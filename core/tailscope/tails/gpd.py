"""The generalised Pareto distribution. Every function broadcasts and is smooth through shape 0."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tailscope.checks import Floats


def _over_shape(function: np.ufunc, shape: ArrayLike, x: ArrayLike) -> Floats:
    """function(shape * x) / shape, for expm1 or log1p. Both tend to x as the shape tends to 0."""
    shape, x = np.asarray(shape, dtype=float), np.asarray(x, dtype=float)
    with np.errstate(all="ignore"):
        return np.where(np.abs(shape) < 1e-100, x, function(shape * x) / shape)


def inverse_survival(probability: ArrayLike, shape: ArrayLike, scale: ArrayLike) -> Floats:
    """The excess that is exceeded with this probability."""
    with np.errstate(divide="ignore"):
        return np.multiply(scale, _over_shape(np.expm1, shape, -np.log(probability)))


def cumulative_hazard(excess: ArrayLike, shape: ArrayLike, scale: ArrayLike) -> Floats:
    """Minus the log survival: standard exponential under the model, infinite past an upper end point."""
    z = np.divide(excess, scale)
    return np.where(np.multiply(shape, z) <= -1, np.inf, _over_shape(np.log1p, shape, z))


def survival(excess: ArrayLike, shape: ArrayLike, scale: ArrayLike) -> Floats:
    return np.exp(-cumulative_hazard(np.maximum(excess, 0.0), shape, scale))


def log_density(excess: ArrayLike, shape: ArrayLike, scale: ArrayLike) -> Floats:
    z = np.divide(excess, scale)
    power = np.add(shape, 1.0)
    with np.errstate(invalid="ignore"):
        decay = np.where(power == 0, 0.0, power * cumulative_hazard(excess, shape, scale))
    return np.where((z < 0) | (np.multiply(shape, z) < -1), -np.inf, -np.log(scale) - decay)


def simulate(rng: np.random.Generator, shape: ArrayLike, scale: ArrayLike, size: Any) -> Floats:
    return np.multiply(scale, _over_shape(np.expm1, shape, rng.standard_exponential(size)))


def value_at_risk(
    level: ArrayLike, threshold: ArrayLike, shape: ArrayLike, scale: ArrayLike, rate: ArrayLike
) -> Floats:
    """The loss quantile when a share `rate` of losses exceed the threshold. Holds for 1 - level <= rate."""
    return np.add(threshold, inverse_survival(np.subtract(1.0, level) / rate, shape, scale))


def expected_shortfall(
    level: ArrayLike, threshold: ArrayLike, shape: ArrayLike, scale: ArrayLike, rate: ArrayLike
) -> Floats:
    """The mean loss beyond the value at risk; infinite for a shape of 1 or more."""
    excess = value_at_risk(level, 0.0, shape, scale, rate)
    with np.errstate(all="ignore"):
        mean = np.add(threshold, np.add(excess, scale) / np.subtract(1.0, shape))
    return np.where(np.less(shape, 1), mean, np.inf)
