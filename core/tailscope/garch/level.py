"""Volatility against its long-run level: the one definition, for every page that states it."""

import math
from dataclasses import dataclass

from numpy.typing import ArrayLike

from tailscope.checks import as_floats
from tailscope.garch.arch_search import NO_RESPONSE
from tailscope.garch.fit import MIN_OBSERVATIONS
from tailscope.garch.likelihood import best_point, coefficients, variance_path
from tailscope.timeseries.volatility import check_length, standardised

MOST_FITTED = 20_000  # the latest observations
_NEAR_AVERAGE = 1.25  # how far GARCH's own long-run variance may lie from the average, as a factor


@dataclass(frozen=True)
class VolatilityLevel:
    now: float  # of the next observation
    long_run: float

    @property
    def ratio(self) -> float:
        return self.now / self.long_run


def long_run_variance(implied: float, average: float) -> float:
    """The variance that GARCH returns to, or the average of its path where that is not to be believed.

    Close to a persistence of 1, the implied variance is a ratio of two numbers near zero.
    """
    return implied if 1 / _NEAR_AVERAGE < implied / average < _NEAR_AVERAGE else average


def volatility_level(losses: ArrayLike) -> VolatilityLevel:
    """By a plain GARCH(1,1) of the whole record, whichever model makes the forecast."""
    values = as_floats(losses)[-MOST_FITTED:]
    check_length(values, MIN_OBSERVATIONS, "GARCH")
    x, _, spread = standardised(values)
    mu, omega, alpha, beta = coefficients(best_point(x, student=False).point)
    if alpha < NO_RESPONSE:
        return VolatilityLevel(spread, spread)
    path = variance_path(x - mu, omega + alpha + beta, omega, alpha, 0.0, beta)
    usual = long_run_variance(omega / (1 - alpha - beta), float(path.mean()))
    return VolatilityLevel(spread * math.sqrt(path[-1]), spread * math.sqrt(usual))
