"""A two-state Gaussian hidden Markov model of volatility. State 0 is calm and state 1 is stressed."""

import logging
from dataclasses import dataclass
from typing import Any

import numpy as np

from tailscope.checks import Floats
from tailscope.kernels import kernel
from tailscope.progress import Progress
from tailscope.timeseries.volatility import standardised

_SPLITS = (0.5, 0.75, 0.9)  # each starts a search with the volatility above this quantile as stressed
_RANDOM_STARTS = 2
_MOST_ITERATIONS = 500
_TOLERANCE = 1e-8  # in log-likelihood per observation
_SAME_OPTIMUM = 1e-5  # likewise
# In standard units. It keeps a state from collapsing onto repeated values.
_VARIANCE_PRIOR = 1e-2
_TRANSITION_PRIOR = 1.01  # a hundredth of a move each way, so that no state is for ever


@dataclass(frozen=True, eq=False)
class HiddenMarkov:
    means: Floats
    deviations: Floats
    transition: Floats  # from the row's state to the column's
    converged: bool

    @property
    def durations(self) -> Floats:
        return 1 / (1 - self.transition.diagonal())

    @property
    def shares(self) -> Floats:
        """Of time in each state, in the long run."""
        return self.durations / self.durations.sum()

    def filtered(self, volatility: Floats) -> Floats:
        """P(stressed) from each volatility and those before it."""
        return _forward(self._log_ratio(volatility), self.transition, self.shares[1])

    def smoothed(self, volatility: Floats) -> Floats:
        """P(stressed) with hindsight. For describing history only."""
        return _backward(self.filtered(volatility), self.transition)

    def _log_ratio(self, volatility: Floats) -> Floats:
        """Stressed over calm. It is held level past its turning point, or else the wider state would claim
        both extremes and the quietest days would count as stressed."""
        weights = self.deviations**-2.0
        if weights[0] != weights[1]:
            turn = (weights[0] * self.means[0] - weights[1] * self.means[1]) / (weights[0] - weights[1])
            volatility = (np.maximum if weights[0] > weights[1] else np.minimum)(volatility, turn)
        calm, stressed = weights[:, None] * (volatility - self.means[:, None]) ** 2
        return (calm - stressed + np.log(weights[1] / weights[0])) / 2


@kernel
def _forward(log_ratio: Floats, transition: Floats, prior: float) -> Floats:
    filtered = np.empty(log_ratio.size)
    for t in range(log_ratio.size):
        filtered[t] = prior / (prior + (1 - prior) * np.exp(-log_ratio[t]))
        prior = filtered[t] * transition[1, 1] + (1 - filtered[t]) * transition[0, 1]
    return filtered


@kernel
def _backward(filtered: Floats, transition: Floats) -> Floats:
    smoothed = filtered.copy()
    for t in range(filtered.size - 2, -1, -1):
        prior = filtered[t] * transition[1, 1] + (1 - filtered[t]) * transition[0, 1]
        later = smoothed[t + 1]
        smoothed[t] *= transition[1, 1] * later / prior + transition[1, 0] * (1 - later) / (1 - prior)
    return smoothed


def fit_hidden_markov(volatility: Floats, rng: np.random.Generator, progress: Progress) -> HiddenMarkov:
    """The best of several EM searches. A random start wins only with a clearly better optimum."""
    z, centre, spread = standardised(volatility)
    splits = [*_SPLITS, *rng.uniform(0.1, 0.98, _RANDOM_STARTS)]
    best = None
    for i, split in enumerate(splits):
        progress(i / len(splits))
        model = _search(z, split)
        if best is None or model.monitor_.history[-1] > best.monitor_.history[-1] + _SAME_OPTIMUM * z.size:
            best = model
    assert best is not None
    order = np.argsort(best.means_.ravel())
    return HiddenMarkov(
        means=centre + spread * best.means_.ravel()[order],
        deviations=spread * np.sqrt(best.covars_.ravel()[order]),
        transition=best.transmat_[np.ix_(order, order)],
        # hmmlearn's own flag is also true when the iterations run out.
        converged=best.monitor_.iter < _MOST_ITERATIONS,
    )


def _search(z: Floats, split: float) -> Any:
    from hmmlearn.hmm import GaussianHMM

    # It logs every fall in the likelihood, though with priors EM climbs the posterior instead.
    logging.getLogger("hmmlearn.base").setLevel(logging.ERROR)
    model = GaussianHMM(
        2,
        covars_prior=_VARIANCE_PRIOR,
        transmat_prior=_TRANSITION_PRIOR,
        n_iter=_MOST_ITERATIONS,
        tol=_TOLERANCE * z.size,
        params="tmc",
        init_params="",
    )
    halves = np.split(np.sort(z), [int(split * z.size)])
    model.startprob_, model.transmat_ = np.array([0.5, 0.5]), np.array([[0.95, 0.05], [0.05, 0.95]])
    model.means_ = np.array([[half.mean()] for half in halves])
    model.covars_ = np.array([[half.var() + _VARIANCE_PRIOR] for half in halves])
    return model.fit(z[:, None])
