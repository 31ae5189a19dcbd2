"""The likelihood of two GARCH-t recursions that run side by side (Haas, Mittnik and Paolella, 2004).

Both are fed the same shocks, and a hidden Markov chain says which of them gives each loss. The search runs
over mu; then omega, alpha, memory and 1/dof for each state, as in `garch.likelihood`; then each state's
probability of lasting another step. The losses have mean 0 and variance 1.
"""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from tailscope.checks import Floats
from tailscope.garch.filters import Dynamics
from tailscope.garch.likelihood import Form, student_terms
from tailscope.kernels import kernel
from tailscope.progress import Progress, no_progress
from tailscope.timeseries.optimiser import Optimum, best_of, maximise
from tailscope.timeseries.stale import Band, StaleRule, carry_lengths, stillness
from tailscope.timeseries.volatility import standardised

_GARCH_T = Form(student=True)
_OWN = 4  # the parameters that a state has to itself
STATE = (np.array([0, 1, 2, 3, 4]), np.array([0, 5, 6, 7, 8]))  # where each state's GARCH point lies
STAY = (9, 10)  # where each state's probability of staying lies
_SIZE = 11  # of a point; the compiler unrolls a loop whose length it knows
_SWAPPED = np.r_[STATE[1], STATE[0][1:], STAY[::-1]]

# A floor under omega keeps a state from collapsing onto repeated values, where the likelihood has no bound.
# Its ceiling leaves room for a rare state with many times the variance of the whole.
_LEAST_OMEGA, _MOST_OMEGA = 1e-5, 50.0
_LEAST_DOF = 2.2  # nearer to 2, a state's variance says little about the size of its usual loss
# A state lasts from 2 to 10,000 observations on average. A briefer one would be no regime.
_LEAST_STAY, _MOST_STAY = 0.5, 0.9999
LOW = np.r_[_GARCH_T.low[0], [_LEAST_OMEGA, *_GARCH_T.low[2:]] * 2, _LEAST_STAY, _LEAST_STAY]
HIGH = np.r_[_GARCH_T.high[0], [_MOST_OMEGA, *_GARCH_T.high[2:4], 1 / _LEAST_DOF] * 2, _MOST_STAY, _MOST_STAY]

# Each state's variance, alpha, memory and probability of staying. The likelihood has many peaks, so the
# starts range over states that are near or far apart, brief or lasting, and quick or slow to forget.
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
_FIRST_INVERSE_DOF = 0.12  # about 8 degrees of freedom
_NO_TRADE = 0.2  # a share of the rows, above which one value is taken for zero less a carry
_LEAST_CREEP = 3  # rows of a tiny carry, from which it says as little as zeros do. Two can be chance
LEAST_STATE_SIZE = 40  # observations, for a state to be more than a few losses and have a tail of its own
_NEXT_TO_NO_VOLATILITY = 0.05  # of a state that has only found a few nearly equal losses
_DECIMALS = 8  # of a standardised loss: far finer than any data, and far coarser than rounding error


def dynamics_of(point: Floats, state: int) -> Dynamics:
    """For standardised losses."""
    return Dynamics(*_GARCH_T.coefficients(point[STATE[state]]))


@dataclass(frozen=True)
class Idle:
    """The values that say nothing about the state.

    Losses of exactly zero come from stale prices and coarse ticks. If they counted, one state would shrink
    onto them and the likelihood would have no bound. The same holds for any value that is common in the
    fitted losses, or on which they went stale.
    """

    stale_values: tuple[float, ...] = ()
    common: Band | None = None

    def holds(self, values: Floats) -> np.ndarray:
        listed = np.isin(values, (0.0, *self.stale_values))
        return listed | self.common.holds(values) if self.common else listed


@dataclass(frozen=True, eq=False)
class Sample:
    """Losses with the mean and deviation that standardise them. A stale stretch moves neither variance."""

    values: Floats
    centre: float
    spread: float
    rule: StaleRule  # of the fitted losses
    no_news: Idle = field(default_factory=Idle)

    @classmethod
    def of(cls, values: Floats) -> Self:
        still = stillness(values)
        _, centre, spread = standardised(values[still.live])
        common = still.commonest if still.commonest.share > _NO_TRADE else None
        return cls(values, centre, spread, still.rule, Idle(tuple(np.unique(values[~still.live])), common))

    @cached_property
    def x(self) -> Floats:
        """Rounded, so that other units give the very same search even where the likelihood is flat."""
        return np.round((self.values - self.centre) / self.spread, _DECIMALS)

    @cached_property
    def live(self) -> np.ndarray:
        return self.rule.is_live(self.values)

    @cached_property
    def idle(self) -> np.ndarray:
        creeps = carry_lengths(self.values, self.rule.creep, self.rule.tolerance) >= _LEAST_CREEP
        return self.no_news.holds(self.values) | creeps | (self.stale > 0)

    @cached_property
    def _idle_rows(self) -> np.ndarray:
        return np.flatnonzero(self.idle)  # quicker than a mask, at every step of a search

    @cached_property
    def stale(self) -> np.ndarray:
        return self.rule.so_far(self.values)

    def filter(self, point: Floats) -> tuple[float, Floats, Floats, Floats]:
        """The log-likelihood, the scores, and the predicted and filtered probabilities of stress."""
        calm, calm_scores = self._log_densities(point[STATE[0]])
        stressed, stressed_scores = self._log_densities(point[STATE[1]])
        return _hamilton_filter(calm, stressed, calm_scores, stressed_scores, point)

    def probabilities(self, point: Floats) -> tuple[Floats, Floats]:
        """Those of `filter` with no hindsight, for losses past the fit: a run counts until it is stale."""
        calm, stressed = (
            _t_log_density(self.x - point[0], volatility, dynamics_of(point, state).dof)
            for state, volatility in enumerate(self.volatilities(point)[:, :-1])
        )
        return _filter_so_far(np.where(self.idle, 0.0, stressed - calm), self.stale, point)

    def likelihood(self, point: Floats) -> tuple[float, Floats]:
        return self.filter(point)[:2]

    def volatilities(self, point: Floats) -> Floats:
        """Each state's volatility before each observation and after the last, a row for each state."""
        states = (dynamics_of(point, state) for state in range(2))
        return np.array([each.paths(self.x, *each.opening(0.0, 1.0), self.stale)[1] for each in states])

    def solve(self, start: Floats | None = None, progress: Progress = no_progress) -> Optimum:
        """The best of several searches, or the one from `start` if that converges. Calm comes first."""
        optima: list[Optimum] = []

        def likelihood(point: Floats) -> tuple[float, Floats]:
            progress(len(optima) / (len(_STARTS) + 1))
            return self.likelihood(point)

        if start is not None:
            optima.append(maximise(likelihood, start, LOW, HIGH))
        if not (optima and optima[0].converged and not self._is_spurious(optima[0].point)):
            for states in _STARTS:
                optima.append(maximise(likelihood, _start_from(states), LOW, HIGH))
        proper = [each for each in optima if not self._is_spurious(each.point)]
        best = best_of(proper) if proper else replace(best_of(optima), converged=False)
        first, second = np.log(self.volatilities(best.point)).mean(axis=1)
        return best if first <= second else replace(best, point=best.point[_SWAPPED])

    def _is_spurious(self, point: Floats) -> bool:
        """Any mixture's likelihood has a spike where a state shrinks onto a few losses (Day, 1969)."""
        stressed = smoothed(*self.filter(point)[2:], point[STAY[1]])
        for weights, volatility in zip((1 - stressed, stressed), self.volatilities(point), strict=True):
            shrunk = weights[volatility[:-1] < _NEXT_TO_NO_VOLATILITY].sum()
            if shrunk > 1 and weights.sum() < LEAST_STATE_SIZE:
                return True
        return False

    def one_state(self) -> Optimum:
        """The best single GARCH-t, with the same losses counted."""

        def likelihood(point: Floats) -> tuple[float, Floats]:
            densities, scores = self._log_densities(point)
            return float(densities.sum()), scores

        return best_of(
            maximise(likelihood, at, _GARCH_T.low, _GARCH_T.high) for at in _GARCH_T.starts(self.x)
        )

    def _log_densities(self, point: Floats) -> tuple[Floats, Floats]:
        """Under one GARCH-t, with their scores. Both are zero for an idle loss."""
        densities = np.empty(self.x.size)
        if self.live.all():
            scores = _GARCH_T.likelihood(self.x, point, densities)[1]
        else:
            scores = np.empty((point.size, self.x.size))
            of_live = np.empty(np.count_nonzero(self.live))
            scores[:, self.live] = _GARCH_T.likelihood(self.x[self.live], point, of_live)[1]
            densities[self.live] = of_live
        densities[self._idle_rows] = 0.0
        scores[:, self._idle_rows] = 0.0
        return densities, scores


def _t_log_density(shocks: Floats, volatility: Floats, dof: float) -> Floats:
    """Of a t whose standard deviation is the volatility."""
    constant = student_terms(dof)[0]
    return constant - np.log(volatility) - (dof + 1) / 2 * np.log1p((shocks / volatility) ** 2 / (dof - 2))


def _start_from(states: tuple[tuple[float, float, float, float], ...]) -> Floats:
    garches = [
        (variance * (1 - alpha) * (1 - memory), alpha, memory, _FIRST_INVERSE_DOF)
        for variance, alpha, memory, _ in states
    ]
    return np.r_[0.0, *garches, [stay for *_, stay in states]]


@kernel
def _hamilton_filter(
    calm: Floats, stressed: Floats, calm_scores: Floats, stressed_scores: Floats, point: Floats
) -> tuple[float, Floats, Floats, Floats]:
    """Hamilton's (1989) filter, from each state's log densities and their scores.

    Each loss updates the probability p of stress by Bayes' rule, and the chain then moves it one step on:

        density = (1 - p) * f_calm + p * f_stressed
        after = p * f_stressed / density
        next p = leave_calm + (1 - leave_calm - leave_stressed) * after

    The first p is the long-run share of stress. Its derivatives are carried along, which gives the scores.
    """
    n = calm.size
    leave_calm = 1.0 - point[STAY[0]]
    leave_stressed = 1.0 - point[STAY[1]]
    carry = 1.0 - leave_calm - leave_stressed
    scores = np.empty((point.size, n))
    predicted = np.empty(n + 1)
    filtered = np.empty(n)
    p = leave_calm / (leave_calm + leave_stressed)
    slopes = np.zeros(point.size)  # of p
    slopes[STAY[0]] = (p - 1.0) / (leave_calm + leave_stressed)
    slopes[STAY[1]] = p / (leave_calm + leave_stressed)
    by_calm = np.zeros(point.size)  # the slopes of each state's log density
    by_stressed = np.zeros(point.size)
    total = 0.0
    for t in range(n):
        ratio = math.exp(-abs(calm[t] - stressed[t]))  # over the larger density, so that both cannot vanish
        f0, f1 = (1.0, ratio) if calm[t] > stressed[t] else (ratio, 1.0)
        density = (1.0 - p) * f0 + p * f1
        total += max(calm[t], stressed[t]) + math.log(density)
        f0, f1 = f0 / density, f1 / density
        after = p * f1
        by_calm[0], by_stressed[0] = calm_scores[0, t], stressed_scores[0, t]
        for i in range(1, 1 + _OWN):
            by_calm[i], by_stressed[i + _OWN] = calm_scores[i, t], stressed_scores[i, t]
        for i in range(_SIZE):
            score = (f1 - f0) * slopes[i] + (1.0 - after) * by_calm[i] + after * by_stressed[i]
            scores[i, t] = score
            slopes[i] = carry * (f1 * slopes[i] + after * (by_stressed[i] - score))
        slopes[STAY[0]] -= 1.0 - after
        slopes[STAY[1]] += after
        predicted[t], filtered[t] = p, after
        p = leave_calm + carry * after
    predicted[n] = p
    return total, scores, predicted, filtered


@kernel
def _filter_so_far(log_ratio: Floats, stale: np.ndarray, point: Floats) -> tuple[Floats, Floats]:
    """Hamilton's filter, which unlearns what a run taught it once that run is stale.

    With no news for k steps, the gap between p and its long-run share shrinks by carry**k.
    """
    leave_calm = 1.0 - point[STAY[0]]
    carry = point[STAY[1]] - leave_calm
    long_run = leave_calm / (1.0 - carry)
    predicted = np.full(log_ratio.size + 1, long_run)
    filtered = np.empty(log_ratio.size)
    for t in range(log_ratio.size):
        if stale[t]:
            filtered[t] = long_run + (predicted[t + 1 - stale[t]] - long_run) * carry ** (stale[t] - 1)
        else:
            filtered[t] = 1.0 / (1.0 + (1.0 / predicted[t] - 1.0) * math.exp(-log_ratio[t]))
        predicted[t + 1] = leave_calm + carry * filtered[t]
    return predicted, filtered


@kernel
def smoothed(predicted: Floats, filtered: Floats, stay_stressed: float) -> Floats:
    """Kim's (1994) backward pass: the probability of stress given the whole series.

    Each filtered probability is weighted by how much likelier hindsight made the states that it leads to.
    """
    hindsight = filtered.copy()
    for t in range(filtered.size - 2, -1, -1):
        stays = hindsight[t + 1] / predicted[t + 1]
        leaves = (1.0 - hindsight[t + 1]) / (1.0 - predicted[t + 1])
        hindsight[t] = min(filtered[t] * (stay_stressed * stays + (1.0 - stay_stressed) * leaves), 1.0)
    return hindsight
