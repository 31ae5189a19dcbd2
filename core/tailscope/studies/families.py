"""Families of distributions with one parameter, whose quantiles and limiting shape are known."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from tailscope.checks import Floats
from tailscope.tails import gpd

SPLICED_SHARE = 5 / 6  # of "uniform_gpd" that lies in its GPD part


@dataclass(frozen=True)
class Family:
    title: str
    parameter: str  # what the one parameter is
    default: float
    limits: tuple[float, float]
    inverse_survival: Callable[[Floats, float], Floats]
    shape: Callable[[float], float] = lambda shape: shape  # which a GPD fit nears as the threshold rises
    # Where the family is exactly a GPD: that threshold, the scale there and the share above it.
    exact_tail: Callable[[float], tuple[float, float, float]] | None = None


def _uniform_then_gpd(p: Floats, shape: float) -> Floats:
    tail = 1 + gpd.inverse_survival(p / SPLICED_SHARE, shape, 0.5)
    return np.where(p <= SPLICED_SHARE, tail, 0.5 + 0.5 * (1 - p) / (1 - SPLICED_SHARE))


def _zero(parameter: float) -> float:
    return 0.0


_HEAVY, _ANY = (0.05, 2.0), (-0.9, 2.0)
FAMILIES = {
    "gpd": Family(
        "Generalised Pareto",
        "shape",
        0.3,
        _ANY,
        lambda p, shape: gpd.inverse_survival(p, shape, 1.0),
        exact_tail=lambda shape: (0.0, 1.0, 1.0),
    ),
    "uniform_gpd": Family(
        "Uniform, then GPD",
        "shape",
        0.1,
        _ANY,
        _uniform_then_gpd,
        exact_tail=lambda _: (1.0, 0.5, SPLICED_SHARE),
    ),
    "pareto": Family(
        "Pareto", "shape", 1.0, _HEAVY, lambda p, shape: p**-shape, exact_tail=lambda shape: (1.0, shape, 1.0)
    ),
    "frechet": Family("Fréchet", "shape", 0.5, _HEAVY, lambda p, shape: (-np.log1p(-p)) ** -shape),
    "burr": Family("Burr", "shape", 0.3, _HEAVY, lambda p, shape: (p**-0.5 - 1) ** (2 * shape)),
    "log_gamma": Family(
        "Log-gamma", "shape", 0.3, _HEAVY, lambda p, shape: np.exp(shape * special.gammainccinv(2, p))
    ),
    "student_t": Family(
        "Student t",
        "degrees of freedom",
        4.0,
        (1.0, 100.0),
        lambda p, df: -special.stdtrit(df, p),
        lambda df: 1 / df,
    ),
    "lognormal": Family(
        "Lognormal", "spread of the logs", 1.0, (0.05, 3.0), lambda p, s: np.exp(-s * special.ndtri(p)), _zero
    ),
    "weibull": Family("Weibull", "exponent", 0.7, (0.2, 10.0), lambda p, k: (-np.log(p)) ** (1 / k), _zero),
    "normal": Family(
        "Normal", "standard deviation", 1.0, (0.01, 100.0), lambda p, s: -s * special.ndtri(p), _zero
    ),
}
