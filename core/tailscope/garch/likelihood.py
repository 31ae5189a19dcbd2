"""The compiled GARCH(1,1) likelihood, for losses with mean 0 and variance 1.

The search runs over (mu, omega, alpha, memory, 1/dof), with beta = memory * (1 - alpha), which turns
alpha + beta <= 1 into a plain bound. Normal innovations leave out the last. The variance and the squared
shock before the first observation are both taken as 1.
"""

import math
from functools import partial

import numpy as np

from tailscope.checks import Floats
from tailscope.kernels import kernel
from tailscope.timeseries.optimiser import Optimum, maximise

LOW = np.array([-10.0, 2e-8, 0.0, 0.0, 1 / 499])
HIGH = np.array([10.0, 9.9, 0.9999, 1 - 1e-6, 1 / 2.051])
NORMAL_CONSTANT = -0.5 * math.log(2 * math.pi)
STARTS = ((0.08, 0.97), (0.02, 0.995), (0.2, 0.5))  # alpha and memory


@kernel
def variance_path(
    shocks: Floats, first: float, omega: float, alpha: float, gamma: float, beta: float
) -> Floats:
    """The variance before each shock, and after the last. `gamma` is added to alpha for positive shocks."""
    variance = np.empty(shocks.size + 1)
    variance[0] = first
    for t in range(shocks.size):
        weight = alpha + gamma if shocks[t] > 0 else alpha
        variance[t + 1] = omega + weight * shocks[t] ** 2 + beta * variance[t]
    return variance


@kernel
def _fill(x: Floats, point: Floats, constant: float, slope: float, density: Floats, scores: Floats) -> None:
    mu, omega, alpha, memory = point[0], point[1], point[2], point[3]
    beta = memory * (1.0 - alpha)
    student = point.size == 5
    dof = 1.0 / point[4] if student else 0.0
    variance = square = 1.0
    shock = by_mu = by_omega = by_alpha = by_beta = 0.0  # the variance's derivatives
    for t in range(x.size):
        by_mu = beta * by_mu - 2.0 * alpha * shock
        by_omega = beta * by_omega + 1.0
        by_alpha = beta * by_alpha + square
        by_beta = beta * by_beta + variance
        variance = omega + alpha * square + beta * variance
        shock = x[t] - mu
        square, precision = shock * shock, 1.0 / variance
        z2, weight = square * precision, 1.0
        if student:
            weight = (dof + 1.0) / (dof - 2.0 + z2)
            log_term = math.log(1.0 + z2 / (dof - 2.0))
            density[t] = constant - 0.5 * (math.log(variance) + (dof + 1.0) * log_term)
            scores[4, t] = -dof * dof * (slope + 0.5 * (weight * z2 / (dof - 2.0) - log_term))
        else:
            density[t] = constant - 0.5 * (math.log(variance) + z2)
        by_variance = 0.5 * precision * (weight * z2 - 1.0)
        scores[0, t] = by_variance * by_mu + weight * shock * precision
        scores[1, t] = by_variance * by_omega
        scores[2, t] = by_variance * (by_alpha - memory * by_beta)
        scores[3, t] = by_variance * by_beta * (1.0 - alpha)


def student_terms(dof: float) -> tuple[float, float]:
    """The constant in the log density of a unit-variance t, and its derivative by the degrees of freedom."""
    from scipy.special import digamma

    constant = math.lgamma((dof + 1) / 2) - math.lgamma(dof / 2) - 0.5 * math.log(math.pi * (dof - 2))
    return constant, 0.5 * (digamma((dof + 1) / 2) - digamma(dof / 2) - 1 / (dof - 2))


def log_densities(x: Floats, point: Floats, idle: np.ndarray | None = None) -> tuple[Floats, Floats]:
    """Each observation's log density given those before it, and its derivatives.

    Those at the `idle` positions move the variance, but do not count in the likelihood.
    """
    constant, slope = student_terms(1 / point[4]) if point.size == 5 else (NORMAL_CONSTANT, 0.0)
    density, scores = np.empty(x.size), np.empty((point.size, x.size))
    _fill(x, point, constant, slope, density, scores)
    if idle is not None:
        density[idle], scores[:, idle] = 0.0, 0.0
    return density, scores


def likelihood(x: Floats, point: Floats, idle: np.ndarray | None = None) -> tuple[float, Floats]:
    density, scores = log_densities(x, point, idle)
    return float(density.sum()), scores


def best_point(
    x: Floats, student: bool, start: Floats | None = None, idle: np.ndarray | None = None
) -> Optimum:
    """The best of several searches, or the one from `start` if that ends at a clear optimum."""
    size = 5 if student else 4
    search = partial(maximise, partial(likelihood, x, idle=idle), low=LOW[:size], high=HIGH[:size])
    optima = [] if start is None else [search(start)]
    # On a bound, and above all at alpha = 0, the likelihood is flat and often has a better peak elsewhere.
    if optima and optima[0].converged and (optima[0].point[1:4] > LOW[1:4]).all():
        return optima[0]
    for alpha, memory in STARTS:
        optima.append(search(np.array([0.0, (1 - alpha) * (1 - memory), alpha, memory, 0.15][:size])))
    return max(optima, key=lambda optimum: optimum.log_likelihood + 1e-3 * optimum.converged)


def coefficients(point: Floats) -> tuple[float, float, float, float]:
    """mu, omega, alpha and beta."""
    mu, omega, alpha, memory = point[:4].tolist()
    return mu, omega, alpha, memory * (1 - alpha)
