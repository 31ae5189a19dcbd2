"""A two-state Gaussian hidden Markov model of volatility. State 0 is calm and state 1 is stressed.

It is fitted by Baum and Welch's algorithm, whose steps hmmlearn takes. Where that is not installed, as on a
Python for which it has no wheels, `_own_step` takes the same steps.

The search is steered from here, since hmmlearn also reports convergence when its iterations run out or the
likelihood falls. With priors the likelihood may well fall: what each step must raise is the posterior.
"""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from tailscope.checks import Floats
from tailscope.kernels import kernel
from tailscope.progress import Progress
from tailscope.timeseries.volatility import standardised

STATES = ("calm", "stressed")
_SPLITS = (0.5, 0.75, 0.9, 0.99)  # each starts a search with the volatility above this quantile as stressed
_RANDOM_STARTS = 2
_RANDOM_SPLITS = (0.1, 0.98)  # their range, which leaves each state two or more of the fewest steps
_FIRST_TRANSITION = np.array([[0.95, 0.05], [0.05, 0.95]])  # spells of 20 steps, a month of trading days
_MOST_ITERATIONS = 500  # most searches settle within 100
_TOLERANCE = 1e-8  # the change in log posterior per observation at which a search has settled
_SAME_OPTIMUM = 1e-5  # likewise, the gap within which two searches have found the same peak
# Added to a state's sum of squares, in standard units. It keeps a state from collapsing onto repeated values.
_VARIANCE_PRIOR = 1e-2
_PRIOR_MOVES = 0.01  # added to the count of each move, so that no state is for ever
_IMPOSSIBLE = -700.0  # a log ratio of densities, whose exponential is about the least that a float holds


@dataclass(frozen=True, eq=False)
class HiddenMarkov:
    means: Floats
    deviations: Floats
    transition: Floats  # from the row's state to the column's
    converged: bool
    floor: float = -math.inf  # volatility up to this is never stressed

    @property
    def durations(self) -> Floats:
        """The mean length of a spell in each state, which is geometric."""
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
        """The log ratio of the densities is a parabola. Past its turning point the wider state would claim
        both extremes, and the quietest days would count as stressed."""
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


# From a model, standardised volatility and whether the states share one spread, to a better model and the
# log-likelihood of the one given, over that of staying calm throughout. Either state may come first.
Step = Callable[[HiddenMarkov, Floats, bool], tuple[HiddenMarkov, float]]


def fit_hidden_markov(
    volatility: Floats, rng: np.random.Generator, progress: Progress, floor: float | None = None
) -> HiddenMarkov:
    """The best of several searches. A later start wins only with a clearly better optimum.

    Volatility is skewed, so a stressed state with a spread of its own grows wide and takes in ordinary
    steps. With a `floor`, both states have one spread, and no volatility up to the floor is stressed.
    """
    z, centre, spread = standardised(volatility)
    one_spread = floor is not None
    floor = -math.inf if floor is None else floor
    step = _hmmlearn_step() or _own_step
    splits = [*_SPLITS, *rng.uniform(*_RANDOM_SPLITS, _RANDOM_STARTS)]
    searches = []
    for i, split in enumerate(splits):
        progress(i / len(splits))
        start = _start(z, split, one_spread, (floor - centre) / spread)
        searches.append(_search(step, start, z, one_spread))
    best, highest = searches[0]
    for model, log_likelihood in searches[1:]:
        if log_likelihood > highest + _SAME_OPTIMUM * z.size:
            best, highest = model, log_likelihood
    order = np.argsort(best.means, kind="stable")
    return HiddenMarkov(
        means=centre + spread * best.means[order],
        deviations=spread * best.deviations[order],
        transition=best.transition[np.ix_(order, order)],
        converged=best.converged,
        floor=floor,
    )


def _start(z: Floats, split: float, one_spread: bool, floor: float) -> HiddenMarkov:
    """With one spread, the start has one too. Two would fit better than any model that a step can reach."""
    parts = np.split(np.sort(z), [int(split * z.size)])
    variances = np.array([part.var() for part in parts])
    if one_spread:
        variances[:] = np.average(variances, weights=[part.size for part in parts])
    means = np.array([part.mean() for part in parts])
    return HiddenMarkov(means, np.sqrt(variances + _VARIANCE_PRIOR), _FIRST_TRANSITION, False, floor)


def _search(step: Step, model: HiddenMarkov, z: Floats, one_spread: bool) -> tuple[HiddenMarkov, float]:
    """Steps from one start until the posterior stands still: the model, and its log-likelihood."""
    before = -math.inf
    for _ in range(_MOST_ITERATIONS):
        log_prior = _log_prior(model, one_spread)
        calm = (z - model.means[0]) / model.deviations[0]
        always_calm = -np.sum(calm**2) / 2 - z.size * math.log(model.deviations[0])
        model, gain = step(model, z, one_spread)
        log_likelihood = always_calm + gain
        log_posterior = log_likelihood + log_prior
        if abs(log_posterior - before) < _TOLERANCE * z.size:
            return replace(model, converged=True), log_likelihood
        before = log_posterior
    return model, log_likelihood


def _log_prior(model: HiddenMarkov, one_spread: bool) -> float:
    """Up to a constant, the prior that the additions to each sum of squares and each count amount to."""
    variances = model.deviations[: 1 if one_spread else 2] ** 2
    return float(_PRIOR_MOVES * np.log(model.transition).sum() - _VARIANCE_PRIOR * np.sum(0.5 / variances))


@cache
def _hmmlearn_step() -> Step | None:
    """None if hmmlearn is not installed, or cannot run beside the libraries that are."""
    try:
        from hmmlearn.hmm import GaussianHMM
    except Exception:  # a wheel that was built for another NumPy fails in several ways
        return None

    class WithGivenDensities(GaussianHMM):
        log_densities: Floats

        def _compute_log_likelihood(self, X: Floats) -> Floats:
            """hmmlearn's documented hook for a model's own densities, which here have a floor."""
            return self.log_densities

    def step(model: HiddenMarkov, z: Floats, one_spread: bool) -> tuple[HiddenMarkov, float]:
        hmm = WithGivenDensities(
            n_components=2,
            covariance_type="tied" if one_spread else "diag",
            covars_prior=_VARIANCE_PRIOR,
            transmat_prior=1 + _PRIOR_MOVES,
            n_iter=1,
            params="tmc",
            init_params="",
            implementation="scaling",  # several times as fast as logarithms
        )
        log_ratio = model._log_ratio(z)
        larger = np.maximum(log_ratio, 0.0)  # each pair is over its larger one, so that both cannot vanish
        hmm.log_densities = np.column_stack([-larger, log_ratio - larger])
        hmm.startprob_ = np.array([0.5, 0.5])
        hmm.transmat_ = model.transition
        hmm.means_ = model.means[:, None]
        hmm.covars_ = model.deviations[: 1 if one_spread else 2, None] ** 2
        # hmmlearn 0.3.3 sets the shape of an array in a way that NumPy 2.5 warns of.
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            hmm.fit(z[:, None])
        better = replace(
            model, means=hmm.means_.ravel(), deviations=np.sqrt(hmm.covars_.ravel()), transition=hmm.transmat_
        )
        return better, hmm.monitor_.history[-1] + larger.sum()

    return step if _agrees_with_own(step) else None


def _agrees_with_own(step: Step) -> bool:
    """One trial step. NumPy may withdraw something that hmmlearn uses, or hmmlearn may rename its hook."""
    z = np.linspace(-1, 1, 10)
    start = _start(z, 0.5, one_spread=True, floor=0.5)
    try:
        theirs, _ = step(start, z, True)
    except Exception:
        return False
    return bool(np.allclose(theirs.means, _own_step(start, z, True)[0].means))


def _own_step(model: HiddenMarkov, z: Floats, one_spread: bool) -> tuple[HiddenMarkov, float]:
    """Each state takes the mean and variance of the steps, weighted by its smoothed probability. Each move
    takes its share of the expected moves from its state."""
    filtered, gain = _forward(model._log_ratio(z), model.transition, 0.5)
    stressed, moves = _backward(filtered, model.transition)
    weights = np.array([1 - stressed, stressed])
    steps = np.maximum(weights.sum(axis=1), np.finfo(float).tiny)
    means = weights @ z / steps
    squares = np.array([weights[k] @ (z - means[k]) ** 2 for k in range(2)])
    if one_spread:
        variances = np.full(2, (_VARIANCE_PRIOR + squares.sum()) / z.size)
    else:
        variances = (_VARIANCE_PRIOR + squares) / steps
    moves += _PRIOR_MOVES
    transition = moves / moves.sum(axis=1, keepdims=True)
    return replace(model, means=means, deviations=np.sqrt(variances), transition=transition), gain


@kernel
def _forward(log_ratio: Floats, transition: Floats, prior: float) -> tuple[Floats, float]:
    """The filtered probabilities of stress, and the log-likelihood over that of staying calm throughout.

    Each step updates the `prior` probability by Bayes' rule, and the chain then moves it one step on.
    """
    filtered = np.empty(log_ratio.size)
    total = 0.0
    for t in range(log_ratio.size):
        smaller = math.exp(-abs(log_ratio[t]))  # over the larger density, so that neither can overflow
        calm, stressed = (smaller, 1.0) if log_ratio[t] > 0 else (1.0, smaller)
        density = (1 - prior) * calm + prior * stressed
        filtered[t] = prior * stressed / density
        prior = filtered[t] * transition[1, 1] + (1 - filtered[t]) * transition[0, 1]
        total += max(log_ratio[t], 0.0) + math.log(density)
    return filtered, total


@kernel
def _backward(filtered: Floats, transition: Floats) -> tuple[Floats, Floats]:
    """The smoothed probabilities of stress, and the expected number of moves from each state to each.

    With hindsight, the chance of a move from i to j is (Kim, 1994)
    filtered[t, i] * transition[i, j] * smoothed[t+1, j] / predicted[t+1, j].
    """
    smoothed = filtered.copy()
    moves = np.zeros((2, 2))
    for t in range(filtered.size - 2, -1, -1):
        predicted = filtered[t] * transition[1, 1] + (1 - filtered[t]) * transition[0, 1]
        to_calm = (1 - smoothed[t + 1]) / (1 - predicted)
        to_stressed = smoothed[t + 1] / predicted
        leaves = filtered[t] * transition[1, 0] * to_calm
        stays = filtered[t] * transition[1, 1] * to_stressed
        moves[0, 0] += (1 - filtered[t]) * transition[0, 0] * to_calm
        moves[0, 1] += (1 - filtered[t]) * transition[0, 1] * to_stressed
        moves[1, 0] += leaves
        moves[1, 1] += stays
        smoothed[t] = min(leaves + stays, 1.0)
    return smoothed, moves
