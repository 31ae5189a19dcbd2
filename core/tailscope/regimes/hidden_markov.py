"""A two-state Gaussian hidden Markov model of volatility. State 0 is calm and state 1 is stressed."""

import math
from dataclasses import dataclass, replace

import numpy as np

from tailscope.checks import Floats
from tailscope.kernels import kernel
from tailscope.progress import Progress

STATES = ("calm", "stressed")
_SPLITS = (0.5, 0.75, 0.9)  # each starts a search with the volatility above this quantile as stressed
_RANDOM_STARTS = 2
_MOST_ITERATIONS = 500
_TOLERANCE = 1e-8  # in log-likelihood per observation
_SAME_OPTIMUM = 1e-5  # likewise
# In standard units. It keeps a state from collapsing onto repeated values.
_VARIANCE_PRIOR = 1e-2
_PRIOR_MOVES = 0.01  # each way, so that no state is for ever
_IMPOSSIBLE = -700.0  # a log ratio


@dataclass(frozen=True, eq=False)
class HiddenMarkov:
    means: Floats
    deviations: Floats
    transition: Floats  # from the row's state to the column's
    converged: bool
    floor: float = -math.inf  # volatility up to this is never stressed

    @property
    def durations(self) -> Floats:
        return 1 / (1 - self.transition.diagonal())

    @property
    def shares(self) -> Floats:
        """Of time in each state, in the long run."""
        return self.durations / self.durations.sum()

    def filtered(self, volatility: Floats) -> Floats:
        """P(stressed) from each volatility and those before it."""
        log_ratio = self._log_ratio(self._held_at_turn(volatility))
        return _forward(log_ratio, self.transition, self.shares[1])[0]

    def smoothed(self, volatility: Floats) -> Floats:
        """P(stressed) with hindsight. For describing history only."""
        return _backward(self.filtered(volatility), self.transition)[0]

    def _held_at_turn(self, volatility: Floats) -> Floats:
        """Past the turning point of the densities' ratio, the wider state would claim both extremes, and
        the quietest days would count as stressed."""
        weights = self.deviations**-2.0
        if weights[0] == weights[1]:
            return volatility
        turn = (weights[0] * self.means[0] - weights[1] * self.means[1]) / (weights[0] - weights[1])
        return (np.maximum if weights[0] > weights[1] else np.minimum)(volatility, turn)

    def _log_ratio(self, volatility: Floats) -> Floats:
        """Of the stressed state's density to the calm one's."""
        calm, stressed = (((volatility - self.means[k]) / self.deviations[k]) ** 2 for k in range(2))
        ratio = (calm - stressed) / 2 + math.log(self.deviations[0] / self.deviations[1])
        return np.where(volatility > self.floor, ratio, _IMPOSSIBLE)


@kernel
def _forward(log_ratio: Floats, transition: Floats, prior: float) -> tuple[Floats, float]:
    """The filtered probabilities, and the log-likelihood over that of staying calm throughout."""
    filtered = np.empty(log_ratio.size)
    total = 0.0
    product = 1.0  # of the latest densities, which saves a logarithm for each
    for t in range(log_ratio.size):
        smaller = math.exp(-abs(log_ratio[t]))
        calm, stressed = (smaller, 1.0) if log_ratio[t] > 0 else (1.0, smaller)
        density = (1 - prior) * calm + prior * stressed
        filtered[t] = prior * stressed / density
        prior = filtered[t] * transition[1, 1] + (1 - filtered[t]) * transition[0, 1]
        total += max(log_ratio[t], 0.0)
        product *= density
        if product < 1e-200:
            total += math.log(product)
            product = 1.0
    return filtered, total + math.log(product)


@kernel
def _backward(filtered: Floats, transition: Floats) -> tuple[Floats, Floats]:
    """The smoothed probabilities, and the expected number of moves from each state to each."""
    smoothed = filtered.copy()
    moves = np.zeros((2, 2))
    for t in range(filtered.size - 2, -1, -1):
        prior = filtered[t] * transition[1, 1] + (1 - filtered[t]) * transition[0, 1]
        to_calm, to_stressed = (1 - smoothed[t + 1]) / (1 - prior), smoothed[t + 1] / prior
        leaves = filtered[t] * transition[1, 0] * to_calm
        stays = filtered[t] * transition[1, 1] * to_stressed
        moves[0, 0] += (1 - filtered[t]) * transition[0, 0] * to_calm
        moves[0, 1] += (1 - filtered[t]) * transition[0, 1] * to_stressed
        moves[1, 0] += leaves
        moves[1, 1] += stays
        smoothed[t] = min(leaves + stays, 1.0)
    return smoothed, moves


def fit_hidden_markov(
    volatility: Floats, rng: np.random.Generator, progress: Progress, floor: float | None = None
) -> HiddenMarkov:
    """The best of several EM searches. A random start wins only with a clearly better optimum.

    Volatility is skewed, so a stressed state with a spread of its own grows wide and takes in ordinary
    steps. With a `floor`, both states have one spread, and no volatility up to the floor is stressed.
    """
    splits = [*_SPLITS, *rng.uniform(0.1, 0.98, _RANDOM_STARTS)]
    searches = []
    for i, split in enumerate(splits):
        progress(i / len(splits))
        searches.append(_search(volatility, split, floor))
    best, highest = searches[0]
    for model, log_likelihood in searches[1:]:
        if log_likelihood > highest + _SAME_OPTIMUM * volatility.size:
            best, highest = model, log_likelihood
    if best.means[0] <= best.means[1]:
        return best
    return replace(
        best,
        means=best.means[::-1].copy(),
        deviations=best.deviations[::-1].copy(),
        transition=best.transition[::-1, ::-1].copy(),
    )


def _search(volatility: Floats, split: float, floor: float | None) -> tuple[HiddenMarkov, float]:
    """Baum and Welch's algorithm from one start: the model, and its log-likelihood."""
    prior = _VARIANCE_PRIOR * volatility.var()
    halves = np.split(np.sort(volatility), [int(split * volatility.size)])
    model = HiddenMarkov(
        means=np.array([half.mean() for half in halves]),
        deviations=np.sqrt([half.var() + prior for half in halves]),
        transition=np.array([[0.95, 0.05], [0.05, 0.95]]),
        converged=False,
        floor=-math.inf if floor is None else floor,
    )
    reached = -math.inf
    for _ in range(_MOST_ITERATIONS):
        filtered, gain = _forward(model._log_ratio(volatility), model.transition, 0.5)
        calm = (volatility - model.means[0]) / model.deviations[0]
        before, reached = reached, gain - calm @ calm / 2 - calm.size * math.log(model.deviations[0])
        model = _reestimated(model, volatility, filtered, prior, one_spread=floor is not None)
        if reached - before < _TOLERANCE * volatility.size:
            return replace(model, converged=True), reached
    return model, reached


def _reestimated(
    model: HiddenMarkov, volatility: Floats, filtered: Floats, prior: float, one_spread: bool
) -> HiddenMarkov:
    stressed, moves = _backward(filtered, model.transition)
    weights = np.array([1 - stressed, stressed])
    steps = np.maximum(weights.sum(axis=1), 1e-300)
    means = weights @ volatility / steps
    squares = np.array([weights[k] @ (volatility - means[k]) ** 2 for k in range(2)])
    variances = np.full(2, (prior + squares.sum()) / steps.sum()) if one_spread else (prior + squares) / steps
    moves += _PRIOR_MOVES
    return replace(
        model, means=means, deviations=np.sqrt(variances), transition=moves / moves.sum(axis=1, keepdims=True)
    )
