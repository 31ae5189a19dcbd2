"""Volatility filters: each takes a window of losses to its residuals and its next mean and volatility."""

import math
from dataclasses import dataclass, field

import numpy as np

from tailscope.checks import Floats
from tailscope.errors import InputError
from tailscope.garch import likelihood as plain
from tailscope.garch.general_likelihood import MEAN_SIZE, Form
from tailscope.kernels import kernel
from tailscope.timeseries.optimiser import reached
from tailscope.timeseries.volatility import standardised

EWMA_DECAY = 0.94
INTEGRATED = 0.9999  # a persistence from which shocks never fade
_COLLAPSED = 1e-3  # a volatility over the window's own
_EWMA_START = 30  # the observations that give its first variance


def half_life(persistence: float) -> float:
    """Observations until half of a shock has faded."""
    if persistence >= INTEGRATED:
        return math.inf
    return math.log(0.5) / math.log(persistence) if persistence > 0 else 0.0


@kernel
def _state_path(sizes: Floats, first: float, beta: float) -> Floats:
    states = np.empty(sizes.size + 1)
    states[0] = first
    for t in range(sizes.size):
        states[t + 1] = sizes[t] + beta * states[t]
    return states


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
    power: int = 2
    dof: float = math.inf  # of the innovations that it was fitted with

    @property
    def persistence(self) -> float:
        return (self.alpha + self.gamma / 2) * (1.0 if self.power == 2 else MEAN_SIZE) + self.beta

    @property
    def half_life(self) -> float:
        return half_life(self.persistence)

    def impact(self, shocks: Floats) -> Floats:
        """What each shock and the constant add to the next s."""
        sizes = shocks**2 if self.power == 2 else np.abs(shocks)
        return self.omega + (self.alpha + self.gamma * (shocks > 0)) * sizes

    def paths(self, losses: Floats, first_mean: float, first_volatility: float) -> tuple[Floats, Floats]:
        """The mean and volatility before each loss, and after the last."""
        means = np.concatenate(([first_mean], self.mu + self.phi * losses))
        states = _state_path(self.impact(losses - means[:-1]), first_volatility**self.power, self.beta)
        return means, np.sqrt(states) if self.power == 2 else states


@dataclass(frozen=True, eq=False)
class Filtered:
    """A window of losses under its fitted dynamics."""

    dynamics: Dynamics
    residuals: Floats = field(repr=False)
    volatility: Floats = field(repr=False)  # before each loss, and after the last
    next_mean: float
    optimum: Floats | None = field(default=None, repr=False)  # from which the next window's search starts

    @property
    def next_volatility(self) -> float:
        return float(self.volatility[-1])

    def ahead(self, later: Floats) -> tuple[Floats, Floats]:
        """The mean and volatility before each loss since the window, and after the last."""
        return self.dynamics.paths(later, self.next_mean, self.next_volatility)


def fit_filter(window: Floats, form: Form, start: Floats | None = None) -> Filtered:
    """A GARCH, GJR or threshold GARCH by maximum likelihood. Raises InputError if the search fails."""
    x, centre, spread = standardised(window)
    if form == Form(student=form.student):  # the plain model has a leaner likelihood of its own
        point = reached(plain.best_point(x, form.student, start))
        mu, omega, alpha, beta = plain.coefficients(point)
        phi = gamma = 0.0
    else:
        point = reached(form.best_point(x, start))
        mu, phi, omega, alpha, after_loss, memory, _ = form.values(point).tolist()
        gamma = after_loss - alpha
        beta = memory * (1 - (alpha + gamma / 2) * (1.0 if form.power == 2 else MEAN_SIZE))
    dynamics = Dynamics(
        mu=centre * (1 - phi) + spread * mu,
        phi=phi,
        omega=omega * spread**form.power,
        alpha=alpha,
        gamma=gamma,
        beta=beta,
        power=form.power,
        dof=1 / float(point[-1]) if form.student else math.inf,
    )
    first = spread * (omega + dynamics.persistence) ** (1 / form.power)
    return _filtered(window, dynamics, dynamics.mu + phi * centre, first, point)


def ewma_filter(window: Floats, autoregressive: bool = False) -> Filtered:
    """RiskMetrics' variance, about the window's mean or its least-squares AR(1)."""
    x, centre, spread = standardised(window)
    phi = float(x[1:] @ x[:-1]) / x.size if autoregressive else 0.0
    dynamics = Dynamics(centre * (1 - phi), phi, 0.0, 1 - EWMA_DECAY, 0.0, EWMA_DECAY)
    shocks = x[1:] - phi * x[:-1]
    # Half from the whole window, in case it opens on a run of equal values.
    first = spread * math.sqrt((np.mean(shocks[:_EWMA_START] ** 2) + np.mean(shocks**2)) / 2)
    return _filtered(window, dynamics, centre, first)


def _filtered(
    window: Floats, dynamics: Dynamics, mean: float, volatility: float, optimum: Floats | None = None
) -> Filtered:
    means, path = dynamics.paths(window, mean, volatility)
    if not path.min() > _COLLAPSED * volatility:
        raise InputError("The volatility collapsed to zero on a run of equal values.")
    return Filtered(dynamics, (window - means[:-1]) / path[:-1], path, float(means[-1]), optimum)
