"""The plain GARCH(1,1) whose volatility the states follow. It needs no standard errors, so it skips arch."""

from dataclasses import dataclass

import numpy as np

from tailscope.cautions import Caution
from tailscope.checks import Floats
from tailscope.garch.level import long_run_variance
from tailscope.garch.likelihood import best_point, coefficients, variance_path
from tailscope.timeseries.volatility import stale_warnings, standardised

_NO_RESPONSE = 1e-3  # of the variance to a shock; beta alone only traces a path from the starting value
_FEW_STEPS = 500


@dataclass(frozen=True, eq=False)
class Volatility:
    """`point` belongs to the signal less `centre`, over `spread`. It is None when volatility is steady."""

    centre: float
    spread: float
    point: Floats | None = None
    warnings: tuple[Caution, ...] = ()

    def variances(self, values: Floats) -> Floats:
        """The variance before each step, and before the one after the last."""
        if self.point is None:
            return np.full(values.size + 1, self.spread**2)
        mu, omega, alpha, beta = coefficients(self.point)
        shocks = (values - self.centre) / self.spread - mu
        return self.spread**2 * variance_path(shocks, omega + alpha + beta, omega, alpha, 0.0, beta)

    def long_run(self, variances: Floats) -> float:
        """The long-run variance, given the path over the fitted steps."""
        if self.point is None:
            return self.spread**2
        _, omega, alpha, beta = coefficients(self.point)
        return long_run_variance(self.spread**2 * omega / (1 - alpha - beta), float(variances.mean()))


def steady_volatility(values: Floats) -> Volatility:
    return Volatility(float(values.mean()), float(values.std()))


def fit_volatility(values: Floats) -> Volatility:
    x, centre, spread = standardised(values)
    best = best_point(x, student=False)
    if best.point[2] < _NO_RESPONSE:
        return steady_volatility(values)
    warnings = []
    if not best.converged:
        text = "The search for the volatility did not settle. Check the data for errors."
        warnings.append(Caution("failed_fit", text))
    if values.size < _FEW_STEPS:
        text = f"There are only {values.size} steps, and volatility is rough below {_FEW_STEPS}."
        warnings.append(Caution("short_record", text))
    return Volatility(centre, spread, best.point, (*warnings, *stale_warnings(values)))
