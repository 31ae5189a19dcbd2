"""The Hamilton filter for two GARCH-t recursions that run side by side (Haas, Mittnik and Paolella).

The search runs over mu; then omega, alpha, memory and 1/dof for each state, as in `garch.likelihood`;
then each state's probability of lasting another step. The losses have mean 0 and variance 1.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from tailscope.checks import Floats
from tailscope.garch import likelihood as garch
from tailscope.kernels import kernel
from tailscope.progress import Progress, no_progress
from tailscope.timeseries.optimiser import Optimum, maximise
from tailscope.timeseries.volatility import standardised

STATE = (np.array([0, 1, 2, 3, 4]), np.array([0, 5, 6, 7, 8]))  # where each state's GARCH point lies
SWAPPED = np.array([0, 5, 6, 7, 8, 1, 2, 3, 4, 10, 9])
# A floor under omega keeps a state from collapsing onto repeated values, where the likelihood has no bound.
# A state lasts two observations on average or more; a briefer one would be no regime.
LOW = np.r_[garch.LOW[0], [1e-5, *garch.LOW[2:]] * 2, 0.5, 0.5]
HIGH = np.r_[garch.HIGH[0], [50.0, *garch.HIGH[2:4], 1 / 2.2] * 2, 0.9999, 0.9999]
# Each state's variance, alpha, memory and probability of staying.
_STARTS = (
    ((0.4, 0.03, 0.9, 0.99), (2.0, 0.08, 0.9, 0.98)),
    ((0.3, 0.02, 0.5, 0.98), (2.5, 0.05, 0.5, 0.95)),
    ((0.5, 0.04, 0.98, 0.998), (1.5, 0.12, 0.95, 0.998)),
    ((0.6, 0.03, 0.98, 0.95), (3.0, 0.15, 0.9, 0.8)),
    ((0.3, 0.1, 0.8, 0.995), (1.5, 0.05, 0.98, 0.995)),
    ((0.7, 0.05, 0.95, 0.995), (5.0, 0.05, 0.7, 0.95)),
    ((0.9, 0.02, 0.98, 0.99), (1.5, 0.12, 0.99, 0.99)),
    ((0.3, 0.1, 0.98, 0.6), (1.5, 0.1, 0.995, 0.7)),
)


@kernel
def _filter(
    calm: Floats, stressed: Floats, calm_scores: Floats, stressed_scores: Floats, point: Floats
) -> tuple[float, Floats, Floats, Floats]:
    """The log-likelihood, the scores, and the second state's predicted and filtered probabilities."""
    n = calm.size
    leave_calm, leave_stressed = 1.0 - point[9], 1.0 - point[10]
    scores = np.empty((11, n))
    predicted, filtered = np.empty(n + 1), np.empty(n)
    p = leave_calm / (leave_calm + leave_stressed)
    slopes, by_calm, by_stressed = np.zeros(11), np.zeros(11), np.zeros(11)  # of p, and of the log densities
    slopes[9], slopes[10] = (p - 1.0) / (leave_calm + leave_stressed), p / (leave_calm + leave_stressed)
    carry = 1.0 - leave_calm - leave_stressed
    total = 0.0
    for t in range(n):
        ratio = math.exp(-abs(calm[t] - stressed[t]))
        f0, f1 = (1.0, ratio) if calm[t] > stressed[t] else (ratio, 1.0)
        density = (1.0 - p) * f0 + p * f1
        total += max(calm[t], stressed[t]) + math.log(density)
        f0, f1 = f0 / density, f1 / density
        after = p * f1
        by_calm[0], by_stressed[0] = calm_scores[0, t], stressed_scores[0, t]
        for i in range(1, 5):
            by_calm[i], by_stressed[i + 4] = calm_scores[i, t], stressed_scores[i, t]
        for i in range(11):
            score = (f1 - f0) * slopes[i] + (1.0 - after) * by_calm[i] + after * by_stressed[i]
            scores[i, t] = score
            slopes[i] = carry * (f1 * slopes[i] + after * (by_stressed[i] - score))
        slopes[9] -= 1.0 - after
        slopes[10] += after
        predicted[t], filtered[t] = p, after
        p = leave_calm + carry * after
    predicted[n] = p
    return total, scores, predicted, filtered


@kernel
def smoothed(predicted: Floats, filtered: Floats, stay_stressed: float) -> Floats:
    """Kim's backward pass: the second state's probability given the whole series."""
    hindsight = filtered.copy()
    for t in range(filtered.size - 2, -1, -1):
        stays, leaves = (
            hindsight[t + 1] / predicted[t + 1],
            (1.0 - hindsight[t + 1]) / (1.0 - predicted[t + 1]),
        )
        hindsight[t] = min(filtered[t] * (stay_stressed * stays + (1.0 - stay_stressed) * leaves), 1.0)
    return hindsight


@dataclass(frozen=True, eq=False)
class Sample:
    """Losses with the mean and standard deviation that standardise them.

    Losses of exactly zero say nothing about the state. They come from stale prices and coarse ticks, and
    if they counted, one state would shrink onto them and the likelihood would have no bound.
    """

    values: Floats
    centre: float
    spread: float

    @classmethod
    def of(cls, values: Floats) -> Self:
        return cls(values, *standardised(values)[1:])

    @cached_property
    def x(self) -> Floats:
        """Rounded, so that other units give the very same search even where the likelihood is flat."""
        return np.round((self.values - self.centre) / self.spread, 8)

    @cached_property
    def idle(self) -> np.ndarray:
        return np.flatnonzero(self.values == 0)

    def filter(self, point: Floats) -> tuple[float, Floats, Floats, Floats]:
        calm, stressed = (garch.log_densities(self.x, point[at], self.idle) for at in STATE)
        return _filter(calm[0], stressed[0], calm[1], stressed[1], point)

    def likelihood(self, point: Floats) -> tuple[float, Floats]:
        return self.filter(point)[:2]

    def variances(self, point: Floats) -> Floats:
        """Each state's variance before each observation and after the last, a row for each state."""
        paths = []
        for at in STATE:
            mu, omega, alpha, beta = garch.coefficients(point[at])
            paths.append(garch.variance_path(self.x - mu, omega + alpha + beta, omega, alpha, 0.0, beta))
        return np.array(paths)

    def solve(self, start: Floats | None = None, progress: Progress = no_progress) -> Optimum:
        """The best of several searches, or the one from `start` if that converges. Calm comes first."""
        optima: list[Optimum] = []

        def likelihood(point: Floats) -> tuple[float, Floats]:
            progress(len(optima) / (len(_STARTS) + 1))
            return self.likelihood(point)

        if start is not None:
            optima.append(maximise(likelihood, start, LOW, HIGH))
        if not (optima and optima[0].converged):
            for states in _STARTS:
                garches = [(level * (1 - a) * (1 - m), a, m, 0.12) for level, a, m, _ in states]
                optima.append(
                    maximise(likelihood, np.r_[0.0, *garches, states[0][3], states[1][3]], LOW, HIGH)
                )
        best = max(optima, key=lambda optimum: optimum.log_likelihood + 1e-3 * optimum.converged)
        first, second = np.log(self.variances(best.point)).mean(axis=1)
        return best if first <= second else replace(best, point=best.point[SWAPPED])
