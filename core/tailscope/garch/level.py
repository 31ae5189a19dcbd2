"""The plain GARCH(1,1) of a whole record, and its long-run level: one definition for states and pages."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from tailscope.checks import Floats, as_floats
from tailscope.garch.filters import Dynamics, best_dynamics, fitted_sample
from tailscope.garch.fit import MIN_OBSERVATIONS
from tailscope.garch.likelihood import PLAIN
from tailscope.timeseries.stale import StaleRule, is_live, stillness
from tailscope.timeseries.volatility import check_length

MOST_FITTED = 20_000  # the latest observations: 80 years of trading days, and still a quick fit
_NEAR_AVERAGE = 1.25  # how far GARCH's own long-run variance may lie from the average, as a factor


@dataclass(frozen=True, eq=False)
class Volatility:
    centre: float  # the mean of the fitted values
    spread: float  # their standard deviation
    stale: StaleRule
    long_run_variance: float
    dynamics: Dynamics | None = field(default=None, repr=False)  # None when volatility is steady
    converged: bool = True

    def path(self, values: Floats) -> Floats:
        """The volatility before each value, and after the last."""
        if self.dynamics is None:
            return np.full(values.size + 1, self.spread)
        opening = self.dynamics.opening(self.centre, self.spread)
        return self.dynamics.paths(values, *opening, self.stale.so_far(values))[1]


@dataclass(frozen=True)
class VolatilityLevel:
    now: float  # of the next observation
    long_run: float

    @property
    def ratio(self) -> float:
        return self.now / self.long_run


def steady_volatility(values: Floats) -> Volatility:
    spread = float(values.std())
    return Volatility(float(values.mean()), spread, stillness(values).rule, spread**2)


def fit_volatility(values: Floats) -> Volatility:
    """The long-run variance is the one that GARCH returns to: omega / (1 - alpha - beta).

    Close to a persistence of 1, that is a ratio of two numbers near zero. So where it lies far from the
    average of the fitted variances, that average stands in.
    """
    x, centre, spread = fitted_sample(values)
    standard, best = best_dynamics(x, PLAIN)
    if not standard.responds:
        return steady_volatility(values[is_live(values)])
    implied = standard.omega / (1 - standard.persistence)
    average = float(np.mean(standard.standard_volatility(x) ** 2))
    is_believable = 1 / _NEAR_AVERAGE < implied / average < _NEAR_AVERAGE
    long_run = spread**2 * (implied if is_believable else average)
    dynamics = standard.rescaled(centre, spread)
    return Volatility(centre, spread, stillness(values).rule, long_run, dynamics, best.converged)


def volatility_level(losses: ArrayLike) -> VolatilityLevel:
    """The next volatility and the long-run one, whichever model makes the forecast."""
    values = as_floats(losses)[-MOST_FITTED:]
    check_length(values, MIN_OBSERVATIONS, "GARCH")
    model = fit_volatility(values)
    return VolatilityLevel(float(model.path(values)[-1]), math.sqrt(model.long_run_variance))
