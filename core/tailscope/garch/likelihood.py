"""The compiled likelihood of GARCH, GJR and threshold GARCH, for losses with mean 0 and variance 1.

Volatility keeps a share of its last value and responds to the last shock. With the shock
e[t] = loss[t] - mu - phi * loss[t-1] and the state s = volatility**power,

    s[t+1] = omega + response * |e[t]|**power + beta * s[t]

A power of 2 is GARCH (Bollerslev, 1986), or GJR if gains and losses each have a response of their own
(Glosten, Jagannathan and Runkle, 1993). A power of 1 is threshold GARCH (Zakoian, 1994).

Shocks fade if beta + reaction <= 1, where the reaction is the mean response times the mean of |z|**power
for an innovation z. The search turns that into plain bounds, by giving each term a share of what is left:

    reaction = mean |z|**power * (response to a gain + response to a loss) / 2
    response to a loss = its parameter * (1 - response to a gain / 2), in GJR
    beta = memory * (1 - reaction)

It runs over 1/dof, in which the likelihood does not flatten as the t nears the normal.

The first state is omega + reaction + beta, as if the one before had been the sample's own. An AR(1) mean
takes the first loss as given. Both are as in arch with `backcast=1`.
"""

import math
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy.special import digamma

from tailscope.checks import Floats
from tailscope.kernels import kernel
from tailscope.timeseries.optimiser import Optimum, best_of, maximise
from tailscope.timeseries.stale import share_of_one_value

MU, PHI, OMEGA, GAIN, LOSS, MEMORY, INVERSE_DOF = range(7)  # GAIN and LOSS give the two responses
# The mean of |z|**power. That of |z| is 0.80 for a normal z, and 0.71 for a t with 4 degrees of freedom.
MEAN_SIZE = (1.0, 0.75, 1.0)  # by power
# How far the response to a loss gives way to that to a gain, by power. Threshold GARCH's bounds need none.
_GIVE = (0.0, 0.0, 0.5)

# For a power of 2 the bounds lie just inside arch's, so that it can take any point as its start.
_LOW = np.array([-10.0, -0.999, 2e-8, 0.0, 0.0, 0.0, 1 / 499])
_HIGH = {
    2: np.array([10.0, 0.999, 9.9, 0.9999, 1.9998, 1 - 1e-6, 1 / 2.051]),
    # With fewer degrees of freedom, the mean of |z| would fall far below MEAN_SIZE.
    1: np.array([10.0, 0.999, 9.9, 0.9999, 0.9999, 1 - 1e-6, 1 / 2.5]),
}
# The response and memory of each start: usual for daily returns, slow to move, and quick to forget.
_STARTS = ((0.08, 0.97), (0.02, 0.995), (0.2, 0.5))
_FIRST_INVERSE_DOF = 0.15  # about 7 degrees of freedom, also usual for daily returns
# The gain in log-likelihood over a steady volatility, above which a higher second peak was all but never
# found in 5,000 windows of shares, indices and oil. A normal's gains grow with the kurtosis.
_SURE_GAIN_OF_T, _SURE_GAIN_PER_KURTOSIS = 25.0, 7.0
_LONG_MEMORY = 0.9  # about midway between the two peaks
_MOST_OF_ONE_VALUE = 0.4  # of the rows. At two thirds, the likelihood of a t with 2 dof has no bound
_NO_SHOCK = 1e-9  # of 1,000 shocks, one is this small by chance in about one sample in a million
_NORMAL_CONSTANT = -0.5 * math.log(2 * math.pi)
_MOST_PRODUCT = 1e100  # of the states, or of their inverses, which leaves a float room for another
_UNWANTED = np.empty(0)


@dataclass(frozen=True)
class Form:
    """Which of the family is meant. A point of its search holds only the parameters that are `free`."""

    power: int = 2
    asymmetric: bool = False
    student: bool = False
    autoregressive: bool = False

    @cached_property
    def free(self) -> list[int]:
        optional = {PHI: self.autoregressive, LOSS: self.asymmetric, INVERSE_DOF: self.student}
        return [parameter for parameter in range(_LOW.size) if optional.get(parameter, True)]

    @cached_property
    def rows(self) -> np.ndarray:
        """Each parameter's place in a point, or -1 for one that is zero. Equal responses share a place."""
        rows = np.full(_LOW.size, -1)
        rows[self.free] = np.arange(len(self.free))
        if not self.asymmetric:
            rows[LOSS] = rows[GAIN]
        return rows

    @cached_property
    def low(self) -> Floats:
        return _LOW[self.free]

    @cached_property
    def high(self) -> Floats:
        return _HIGH[self.power][self.free]

    def coefficients(self, point: Floats) -> tuple[float, float, float, float, float, float, float]:
        """mu, phi, omega, alpha, gamma, beta and dof. A gain's response is alpha, and a loss adds gamma."""
        mu, phi, omega, gain, loss, memory, inverse_dof = (
            0.0 if row < 0 else float(point[row]) for row in self.rows.tolist()
        )
        if self.asymmetric:
            loss *= 1 - _GIVE[self.power] * gain
        beta = memory * (1 - MEAN_SIZE[self.power] * (gain + loss) / 2)
        return mu, phi, omega, gain, loss - gain, beta, 1 / inverse_dof if self.student else math.inf

    def likelihood(self, x: Floats, point: Floats, densities: Floats = _UNWANTED) -> tuple[float, Floats]:
        """The log-likelihood, and each loss's scores with a row for each parameter.

        `densities`, if given, is filled with each loss's log density given those before it.
        """
        constant, slope = student_terms(1 / point.item(-1)) if self.student else (_NORMAL_CONSTANT, 0.0)
        scores = np.empty((point.size, x.size - 1 if self.autoregressive else x.size))
        return _recursion(x, point, self.rows, self.power, constant, slope, scores, densities), scores

    def starts(self, x: Floats) -> list[Floats]:
        """Points whose long-run volatility is about that of the sample's shocks."""
        phi = float(x[1:] @ x[:-1]) / x.size if self.autoregressive else 0.0
        usual_state = (1 - phi**2) ** (self.power / 2)
        points = []
        for response, memory in _STARTS:
            omega = (1 - response) * (1 - memory) * usual_state
            loss = response / (1 - _GIVE[self.power] * response)
            points.append(np.array([0.0, phi, omega, response, loss, memory, _FIRST_INVERSE_DOF]))
        return [point[self.free] for point in points]

    def best_point(self, x: Floats, start: Floats | None = None) -> Optimum:
        """The best of several searches. With a `start`, others run only if a higher peak is likely."""
        high = self.high.copy()
        if self.student and not suits_a_t(x):
            high[-1] = self.low[-1]  # as good as normal
        first, *others = self.starts(x) if start is None else [start]
        best = self._search(x, high, first)
        for rival in others or self._rival_starts(x, best):
            best = best_of([best, self._search(x, high, rival, known=best)])
        return best

    def _search(self, x: Floats, high: Floats, start: Floats, known: Optimum | None = None) -> Optimum:
        """Threshold GARCH responds to |shock|, so its likelihood has a kink wherever a shock is zero.

        The peak can lie on one, where the slope by the mean never vanishes. The mean is then held there.
        """
        likelihood = partial(self.likelihood, x)
        found = maximise(likelihood, start, self.low, high, known=known)
        if found.converged or not self._is_on_a_kink(x, found.point):
            return found
        is_mean = np.isin(self.free, [MU, PHI])
        low, high = (np.where(is_mean, found.point, bound) for bound in (self.low, high))
        return maximise(likelihood, found.point, low, high)

    def _is_on_a_kink(self, x: Floats, point: Floats) -> bool:
        mu, phi, *_ = self.coefficients(point)
        shocks = x - mu - phi * np.r_[0.0, x[:-1]]
        return self.power == 1 and bool(np.abs(shocks).min() < _NO_SHOCK)

    def _rival_starts(self, x: Floats, warm: Optimum) -> list[Floats]:
        """Where changing volatility explains little, a slow and a quick model can each have a peak.

        A warm start stays on the last window's peak after the other has overtaken it, and the two
        forecasts can differ by half.
        """
        if not self._is_clear(warm):
            return self.starts(x)
        gain = warm.log_likelihood - self.likelihood(x, self._steady(warm.point))[0]
        if not self.student:
            kurtosis = np.mean(np.square(x * x))
            return self.starts(x) if gain < _SURE_GAIN_PER_KURTOSIS * kurtosis else []
        if gain >= _SURE_GAIN_OF_T:
            return []
        _, slow, quick = self.starts(x)  # a t's searches cost more, and the far start nearly always serves
        return [quick if warm.point[self.rows[MEMORY]] > _LONG_MEMORY else slow]

    def _steady(self, point: Floats) -> Floats:
        """The same mean and innovations, with a volatility that never changes."""
        phi = point[self.rows[PHI]] if self.autoregressive else 0.0
        steady = point.copy()
        steady[self.rows[[GAIN, LOSS, MEMORY]]] = 0.0
        steady[self.rows[OMEGA]] = (1 - phi**2) ** (self.power / 2)
        return steady

    def _is_clear(self, optimum: Optimum) -> bool:
        """With no response, memory or constant, the likelihood often has a better peak elsewhere."""
        omega, gain, loss, memory = optimum.point[self.rows[OMEGA:INVERSE_DOF]].tolist()
        return bool(optimum.converged and gain + loss > 0 and memory > 0 and omega > _LOW[OMEGA])


PLAIN = Form()
GJR = Form(asymmetric=True, student=True)


def suits_a_t(values: Floats) -> bool:
    """Where one value is common, a t spikes on it: its dof falls to 2, and its volatility means nothing.

    The normal likelihood has no such spike, and still finds the volatility (Bollerslev and Wooldridge, 1992).
    """
    return share_of_one_value(values) <= _MOST_OF_ONE_VALUE


def student_terms(dof: float) -> tuple[float, float]:
    """The constant in the log density of a unit-variance t, and its derivative by the degrees of freedom."""
    constant = math.lgamma((dof + 1) / 2) - math.lgamma(dof / 2) - 0.5 * math.log(math.pi * (dof - 2))
    return constant, 0.5 * (digamma((dof + 1) / 2) - digamma(dof / 2) - 1 / (dof - 2))


@kernel
def _recursion(
    x: Floats,
    point: Floats,
    rows: Any,
    power: int,
    constant: float,
    slope: float,
    scores: Floats,
    densities: Floats,
) -> float:
    """The log-likelihood. It fills the `scores`, and the `densities` unless they are empty.

    A loss's log density is that of its innovation z = shock / volatility, less log(volatility):

        normal            constant - z**2 / 2
        unit-variance t   constant - (dof + 1) / 2 * log(1 + z**2 / (dof - 2))

    The scores follow by the chain rule. The state's derivative by each parameter obeys the state's own
    recursion: beta times its last value, plus the derivative of what the step adds.
    """
    mu_row, phi_row, omega_row, gain_row, loss_row, memory_row, dof_row = rows
    autoregressive = phi_row >= 0
    asymmetric = loss_row != gain_row
    student = dof_row >= 0
    squared = power == 2
    mu = point[mu_row]
    phi = point[phi_row] if autoregressive else 0.0
    omega = point[omega_row]
    gain = point[gain_row]
    memory = point[memory_row]
    dof = 1.0 / point[dof_row] if student else math.inf
    t2_per_z2 = 1.0 / (dof - 2.0)  # worked out once, since a division is slow
    exponent = 1.0 / power  # from the state to the volatility
    half_size = 0.5 * MEAN_SIZE[power]  # each response meets half of the shocks
    left_by_gains = 1.0 - _GIVE[power] * gain
    loss_share = point[loss_row]
    loss = loss_share * left_by_gains if asymmetric else gain
    reaction = half_size * (gain + loss)
    beta = memory * (1.0 - reaction)

    last = x[0] if autoregressive else 0.0
    counted = x[1:] if autoregressive else x
    total = 0.0
    product = 1.0  # of the latest states, which saves a logarithm for each
    state = omega + reaction + beta
    by_mu = by_phi = 0.0  # the state's derivatives
    by_omega = by_beta = 1.0
    by_gain = by_loss = half_size
    for t in range(counted.size):
        shock = counted[t] - mu - phi * last
        inverse = 1.0 / state
        precision = inverse if squared else inverse * inverse
        z2 = shock * shock * precision
        if student:
            t2 = z2 * t2_per_z2
            weight = (dof + 1.0) * t2_per_z2 / (1.0 + t2)  # the t takes less notice of a large shock
            log_term = math.log(1.0 + t2)
            density = constant - 0.5 * (dof + 1.0) * log_term
            score_of_dof = slope + 0.5 * (weight * t2 - log_term)
            scores[dof_row, t] = -dof * dof * score_of_dof
        else:
            weight = 1.0
            density = constant - 0.5 * z2
        total += density
        product *= state
        if not 1.0 / _MOST_PRODUCT < product < _MOST_PRODUCT:
            total -= exponent * math.log(product)
            product = 1.0
        if densities.size:
            densities[t] = density - exponent * math.log(state)

        score_of_state = exponent * inverse * (weight * z2 - 1.0)
        score_of_mean = weight * shock * precision
        scores[mu_row, t] = score_of_state * by_mu + score_of_mean
        if autoregressive:
            scores[phi_row, t] = score_of_state * by_phi + score_of_mean * last
        scores[omega_row, t] = score_of_state * by_omega
        scores[memory_row, t] = score_of_state * by_beta * (1.0 - reaction)
        through_beta = half_size * memory * by_beta  # at a given memory, a larger response lowers beta
        score_of_gain = score_of_state * (by_gain - through_beta)
        score_of_loss = score_of_state * (by_loss - through_beta)
        if asymmetric:
            scores[gain_row, t] = score_of_gain - _GIVE[power] * loss_share * score_of_loss
            scores[loss_row, t] = left_by_gains * score_of_loss
        else:
            scores[gain_row, t] = score_of_gain + score_of_loss

        is_loss = 1.0 if shock > 0.0 else 0.0  # a number, since a branch on a random sign is slow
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
        last = counted[t]
    return total - exponent * math.log(product)
