"""Volatility filters: each takes a window of losses to its residuals and its next mean and volatility."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from tailscope.cautions import Caution
from tailscope.checks import Floats, check_varies
from tailscope.errors import InputError
from tailscope.garch.likelihood import GAIN, LOSS, MEAN_SIZE, MEMORY, OMEGA, Form, suits_a_t
from tailscope.kernels import kernel
from tailscope.timeseries.optimiser import Optimum, reached
from tailscope.timeseries.stale import Stillness, run_lengths, stillness
from tailscope.timeseries.volatility import standardised

EWMA_DECAY = 0.94  # RiskMetrics' for daily returns
INTEGRATED = 0.9999  # a persistence from which shocks never fade
NO_RESPONSE = 1e-3  # a response to shocks that is as good as none
_HEAVY_DOF = 2.2  # a t has a variance only above 2
_CHANCE_GAIN = 3.0  # in log-likelihood: two idle parameters gain more than this one time in twenty
_COLLAPSED = 1e-3  # a volatility over the window's first, which only nearly equal values lead to
_EWMA_START = 30  # the observations that give its first variance, about twice its memory
_LEAST_OUTSIDE_RUNS = 50  # observations: half of the shortest window
_FEW_VALUES = 30  # distinct ones, of which the top tenth of a sample then holds about ten or fewer
_NO_TICK = 1e-9  # a gap between losses, over the widest, that is only a float's error
_KEPT_OF_RUN = 2  # rows, too few for a t likelihood to gain by shrinking onto them
_MANY_REPEATS = 0.02  # the share of rows past those; holidays and coarse ticks give well under that


def half_life(persistence: float) -> float:
    """Observations until half of a shock has faded: the h for which persistence**h = 1/2."""
    if persistence >= INTEGRATED:
        return math.inf
    return math.log(0.5) / math.log(persistence) if persistence > 0 else 0.0


@dataclass(frozen=True)
class Dynamics:
    """With e = loss - mean and s = volatility**power, in the losses' units:

    mean[t] = mu + phi * loss[t-1]
    s[t] = omega + (alpha + gamma * (e[t-1] > 0)) * |e[t-1]|**power + beta * s[t-1]
    """

    mu: float
    phi: float
    omega: float
    alpha: float
    gamma: float
    beta: float
    dof: float = math.inf  # of the innovations that it was fitted with
    power: int = 2

    @property
    def persistence(self) -> float:
        """The share of s that the next step keeps, on average, if half of the shocks are losses."""
        return (self.alpha + self.gamma / 2) * MEAN_SIZE[self.power] + self.beta

    @property
    def half_life(self) -> float:
        return half_life(self.persistence)

    @property
    def responds(self) -> bool:
        return self.alpha + abs(self.gamma) >= NO_RESPONSE

    def rescaled(self, centre: float, spread: float) -> "Dynamics":
        """The same model for centre + spread * loss."""
        mu = centre * (1 - self.phi) + spread * self.mu
        omega = self.omega * spread**self.power
        return Dynamics(mu, self.phi, omega, self.alpha, self.gamma, self.beta, self.dof, self.power)

    def opening(self, centre: float, spread: float) -> tuple[float, float]:
        """The first mean and volatility, as if the step before had been an average one of the sample."""
        state = self.omega + self.persistence * spread**self.power
        return self.mu + self.phi * centre, state ** (1 / self.power)

    def paths(
        self, losses: Floats, first_mean: float, first_volatility: float, stale: np.ndarray
    ) -> tuple[Floats, Floats]:
        """The mean and volatility before each loss, and after the last. `stale` is `StaleRule.so_far`.

        Once a run is long enough to be stale, both go back to what they were before it.
        """
        coefficients = self.mu, self.phi, self.omega, self.alpha, self.gamma, self.beta
        means, states = _paths(
            losses, stale, first_mean, first_volatility**self.power, coefficients, self.power
        )
        return means, np.sqrt(states) if self.power == 2 else states

    def standard_volatility(self, x: Floats) -> Floats:
        """The volatility of `paths` for standardised losses, none of which is stale."""
        return self.paths(x, *self.opening(0.0, 1.0), np.zeros(x.size, np.int64))[1]


def innovation_warnings(dynamics: Dynamics) -> list[Caution]:
    if dynamics.dof >= _HEAVY_DOF:
        return []
    text = (
        "The t innovations are at the edge of having a variance, so the volatility is poorly defined, and "
        "the t's own VaR can be far too low. Use normal innovations with a fitted tail."
    )
    return [Caution("heavy_innovations", text)]


@kernel
def _paths(
    losses: Floats, stale: np.ndarray, mean: float, state: float, coefficients: tuple[float, ...], power: int
) -> tuple[Floats, Floats]:
    mu, phi, omega, alpha, gamma, beta = coefficients
    means = np.full(losses.size + 1, mean)
    states = np.full(losses.size + 1, state)
    for t in range(losses.size):
        if stale[t]:
            mean = means[t + 1 - stale[t]]
            state = states[t + 1 - stale[t]]
        else:
            shock = losses[t] - mean
            size = shock * shock if power == 2 else abs(shock)
            mean = mu + phi * losses[t]
            state = omega + (alpha + gamma * (shock > 0)) * size + beta * state
        means[t + 1] = mean
        states[t + 1] = state
    return means, states


@dataclass(frozen=True, eq=False)
class Filtered:
    """A window of losses under its fitted dynamics."""

    dynamics: Dynamics
    losses: Floats = field(repr=False)
    means: Floats = field(repr=False)  # before each loss, and after the last
    volatility: Floats = field(repr=False)  # likewise
    optimum: Floats | None = field(default=None, repr=False)  # from which the next window's search starts

    @cached_property
    def still(self) -> Stillness:
        return stillness(self.losses)

    @cached_property
    def residuals(self) -> Floats:
        """(loss - mean) / volatility, for the losses that are not stale."""
        size = self.losses.size
        live = self.still.live
        shocks, volatility = (self.losses - self.means[:size])[live], self.volatility[:size][live]
        # Coarse ticks under a steady volatility leave a few tied values, to which no tail can be fitted.
        may_be_few = self.still.commonest.share >= 1 / _FEW_VALUES  # saves a sort in most windows
        if may_be_few and 1 < np.unique(shocks / volatility).size <= _FEW_VALUES:
            shocks = shocks + _lost_in_rounding(self.losses[live])
        return shocks / volatility

    @property
    def next_mean(self) -> float:
        return float(self.means[-1])

    @property
    def next_volatility(self) -> float:
        return float(self.volatility[-1])

    def ahead(self, later: Floats) -> tuple[Floats, Floats]:
        """The mean and volatility before each loss since the window, and after the last."""
        start = self.still.last_move  # retraced from there, since later losses may make those rows stale
        losses = np.concatenate((self.losses[start:], later))
        stale = self.still.rule.so_far(losses)
        means, volatility = self.dynamics.paths(losses, self.means[start], self.volatility[start], stale)
        return means[-later.size - 1 :], volatility[-later.size - 1 :]

    def after(self, later: Floats) -> "Filtered":
        """With the same residuals, and paths that run on through these further losses."""
        size = self.losses.size
        means, volatility = self.ahead(later)
        return replace(
            self, means=np.r_[self.means[:size], means], volatility=np.r_[self.volatility[:size], volatility]
        )


def _lost_in_rounding(losses: Floats) -> Floats:
    """Amounts that spread the losses evenly over their tick, as they were before rounding."""
    gaps = np.diff(np.unique(losses))
    tick = gaps[gaps > _NO_TICK * gaps.max()].min()
    return tick * np.random.default_rng(0).uniform(-0.5, 0.5, losses.size)


def fitted_sample(losses: Floats, student: bool = False) -> tuple[Floats, float, float]:
    """What a model of volatility is fitted to: the losses that are not stale, as `standardised` gives them.

    A t forgives the shock that ends a run of equal values. So its volatility would also collapse onto dry
    spells, or onto many short runs. It is then fitted to the first rows of each run, though all of them
    still move the volatility and have residuals.
    """
    still = stillness(losses)
    if (count := np.count_nonzero(~still.in_long_run)) < _LEAST_OUTSIDE_RUNS:
        check_varies(losses)
        raise InputError(
            f"Only {count} observations lie outside runs of one value, and volatility needs "
            f"{_LEAST_OUTSIDE_RUNS}. Use a period or a source in which the values move."
        )
    live = still.evened
    if student:
        repeats = run_lengths(live, still.rule.tolerance) > _KEPT_OF_RUN
        if np.count_nonzero(repeats) > _MANY_REPEATS * live.size and suits_a_t(live):
            return standardised(live[~repeats])
    return still.standardised


def best_dynamics(x: Floats, form: Form, start: Floats | None = None) -> tuple[Dynamics, Optimum]:
    """The maximum-likelihood model of standardised losses, and how its search ended.

    With no response to shocks, beta only bends the path away from its first value, and can land anywhere
    by chance. The volatility is then taken as constant, unless the bend gains more than chance would.
    """
    best = form.best_point(x, start)
    dynamics = Dynamics(*form.coefficients(best.point), form.power)
    if dynamics.responds:
        return dynamics, best
    volatility = dynamics.standard_volatility(x)
    constant = best.point.copy()
    constant[form.rows[[GAIN, LOSS, MEMORY]]] = 0.0
    constant[form.rows[OMEGA]] = np.mean(volatility[:-1] ** form.power)
    constant = np.clip(constant, form.low, form.high)
    if form.likelihood(x, constant)[0] > best.log_likelihood - _CHANCE_GAIN:
        return Dynamics(*form.coefficients(constant), form.power), best
    return dynamics, best


def fit_filter(window: Floats, form: Form, start: Floats | None = None) -> Filtered:
    """A GARCH, GJR or threshold GARCH by maximum likelihood. Raises InputError if the search fails."""
    x, centre, spread = fitted_sample(window, form.student)
    standard, best = best_dynamics(x, form, start)
    dynamics = standard.rescaled(centre, spread)
    return _filtered(window, dynamics, *dynamics.opening(centre, spread), reached(best))


def ewma_filter(window: Floats, autoregressive: bool = False) -> Filtered:
    """RiskMetrics' variance, about the window's mean or its least-squares AR(1)."""
    x, centre, spread = fitted_sample(window)
    phi = float(x[1:] @ x[:-1]) / x.size if autoregressive else 0.0
    dynamics = Dynamics(centre * (1 - phi), phi, 0.0, 1 - EWMA_DECAY, 0.0, EWMA_DECAY)
    shocks = x[1:] - phi * x[:-1]
    # Half from the whole window, in case it opens on a very quiet spell.
    first = spread * math.sqrt((np.mean(shocks[:_EWMA_START] ** 2) + np.mean(shocks**2)) / 2)
    return _filtered(window, dynamics, centre, first)


def _filtered(
    window: Floats, dynamics: Dynamics, mean: float, volatility: float, optimum: Floats | None = None
) -> Filtered:
    means, path = dynamics.paths(window, mean, volatility, stillness(window).so_far)
    if not path.min() > _COLLAPSED * volatility:
        raise InputError("The volatility collapsed to zero in a spell of equal or nearly equal values.")
    return Filtered(dynamics, window, means, path, optimum)
