"""The compiled likelihood of GJR and threshold GARCH, for losses with mean 0 and variance 1.

With e = loss - mu - phi * last loss, the volatility to the `power` (2 for GJR, 1 for threshold GARCH) is
omega + response * |e|**power + beta * its last value. Gains and losses each have a response of their own.
The search runs over memory = beta / (1 - the mean effect of a shock), which makes stationarity a bound.
"""

import math
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from tailscope.checks import Floats
from tailscope.garch.likelihood import NORMAL_CONSTANT, STARTS, student_terms
from tailscope.kernels import kernel
from tailscope.timeseries.optimiser import Optimum, maximise

MU, PHI, OMEGA, GAIN, LOSS, MEMORY, INVERSE_DOF = range(7)
MEAN_SIZE = 0.75  # of a unit-variance innovation: 0.80 if it is normal, and 0.71 for t with 4 degrees
_LOW = np.array([-10.0, -0.999, 2e-8, 0.0, 0.0, 0.0, 1 / 499])
_HIGH = np.array([10.0, 0.999, 9.9, 0.9999, 0.9999, 1 - 1e-6, 1 / 2.5])


@kernel
def _fill(
    x: Floats, values: Floats, rows: np.ndarray, squared: bool, constant: float, slope: float, scores: Floats
) -> float:
    """The log-likelihood. Each parameter's scores go to its row.

    A value that repeats the last two is a stale price. It moves the volatility, but does not count in the
    likelihood, which would otherwise grow without bound as the volatility shrank onto it.
    """
    mu, phi, omega, gain, loss, memory, inverse_dof = values
    exponent = 0.5 if squared else 1.0  # from the state to the volatility
    half = 0.5 if squared else 0.5 * MEAN_SIZE
    room = 1.0 - half * (gain + loss)
    beta = memory * room
    dof = 1.0 / inverse_dof
    state = omega + 1.0 - room + beta
    by_mu = by_phi = 0.0  # the state's derivatives
    by_omega = by_beta = 1.0
    by_gain = by_loss = half
    total = last = 0.0
    product = 1.0  # of the states, which saves a logarithm for each
    for t in range(x.size):
        shock = x[t] - mu - phi * last
        inverse = 1.0 / state
        precision = inverse if squared else inverse * inverse
        z2 = shock * shock * precision
        counted = 0.0 if t >= 2 and x[t] == x[t - 1] == x[t - 2] else 1.0
        if inverse_dof > 0.0:
            weight = (dof + 1.0) / (dof - 2.0 + z2)
            log_term = math.log(1.0 + z2 / (dof - 2.0))
            total += counted * (constant - 0.5 * (dof + 1.0) * log_term)
            by_dof = slope + 0.5 * (weight * z2 / (dof - 2.0) - log_term)
            scores[rows[INVERSE_DOF], t] = -counted * dof * dof * by_dof
        else:
            weight = 1.0
            total += counted * (constant - 0.5 * z2)
        product *= state if counted else 1.0
        if not 1e-100 < product < 1e100 or t == x.size - 1:
            total -= exponent * math.log(product)
            product = 1.0
        by_state = counted * exponent * inverse * (weight * z2 - 1.0)
        by_mean = counted * weight * shock * precision
        scores[rows[MU], t] = by_state * by_mu + by_mean
        if rows[PHI] >= 0:
            scores[rows[PHI], t] = by_state * by_phi + by_mean * last
        scores[rows[OMEGA], t] = by_state * by_omega
        scores[rows[LOSS], t] = 0.0
        scores[rows[GAIN], t] = by_state * (by_gain - half * memory * by_beta)
        scores[rows[LOSS], t] += by_state * (by_loss - half * memory * by_beta)
        scores[rows[MEMORY], t] = by_state * by_beta * room

        is_loss = 1.0 if shock > 0.0 else 0.0
        response = gain + (loss - gain) * is_loss
        size = shock * shock if squared else abs(shock)
        by_shock = response * (2.0 * shock if squared else 2.0 * is_loss - 1.0)
        by_mu = beta * by_mu - by_shock
        by_phi = beta * by_phi - by_shock * last
        by_omega = beta * by_omega + 1.0
        by_gain = beta * by_gain + size * (1.0 - is_loss)
        by_loss = beta * by_loss + size * is_loss
        by_beta = beta * by_beta + state
        state = omega + response * size + beta * state
        last = x[t]
    return total


@dataclass(frozen=True)
class Form:
    """Which of the family is meant."""

    power: int = 2
    asymmetric: bool = False
    student: bool = False
    autoregressive: bool = False

    @cached_property
    def free(self) -> list[int]:
        """The parameters that a point of the search holds."""
        fixed = {PHI: not self.autoregressive, LOSS: not self.asymmetric, INVERSE_DOF: not self.student}
        return [parameter for parameter in range(_LOW.size) if not fixed.get(parameter)]

    @cached_property
    def rows(self) -> np.ndarray:
        """Each parameter's place in a point, or -1 for one that is zero."""
        rows = np.full(_LOW.size, -1)
        rows[self.free] = np.arange(len(self.free))
        if not self.asymmetric:
            rows[LOSS] = rows[GAIN]
        return rows

    def values(self, point: Floats) -> Floats:
        """All seven parameters."""
        return np.where(self.rows < 0, 0.0, point[self.rows])

    def likelihood(self, x: Floats, point: Floats) -> tuple[float, Floats]:
        constant, slope = student_terms(1 / point[-1]) if self.student else (NORMAL_CONSTANT, 0.0)
        scores = np.empty((point.size, x.size))
        return _fill(x, self.values(point), self.rows, self.power == 2, constant, slope, scores), scores

    def best_point(self, x: Floats, start: Floats | None = None) -> Optimum:
        """The best of several searches, or the one from `start` if that ends at a clear optimum."""
        search = partial(maximise, partial(self.likelihood, x), low=_LOW[self.free], high=_HIGH[self.free])
        optima = [] if start is None else [search(start)]
        if optima and optima[0].converged and self._is_clear(optima[0].point):
            return optima[0]
        phi = float(x[1:] @ x[:-1]) / x.size if self.autoregressive else 0.0
        for response, memory in STARTS:
            omega = (1 - response) * (1 - memory) * (1 - phi**2) ** (self.power / 2)
            optima.append(search(np.array([0.0, phi, omega, response, response, memory, 0.15])[self.free]))
        return max(optima, key=lambda optimum: optimum.log_likelihood + 1e-3 * optimum.converged)

    def _is_clear(self, point: Floats) -> bool:
        """With no response to shocks the likelihood is flat, and often has a better peak elsewhere."""
        values = self.values(point)
        return bool(values[GAIN] + values[LOSS] > 0 and values[MEMORY] > 0)


GJR = Form(asymmetric=True, student=True)
