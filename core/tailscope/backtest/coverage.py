"""Tests of the number of breaches (Kupiec) and of their timing (Christoffersen; Engle and Manganelli).

Pairs of breaches are so few that the chi-squared p-values of Christoffersen are off: at 5% they reject a
correct model from 1 to 9 times in 100, depending on level and length. So they get simulated ones as well.
Kupiec's gets an exact one: chi-squared rejects no breach in 250 days at 99%, which is 8% of correct models.

Engle and Manganelli's test: can a breach be foreseen from the last four, or from the VaR itself? Its chi-
squared p-value rejects a correct model far too often when breaches are rare. So another comes from
sequences of independent breaches, simulated against the same VaR.
"""

from typing import Any

import numpy as np

from tailscope.checks import Floats
from tailscope.kernels import kernel
from tailscope.timeseries.series_checks import UNTESTED, Outcome

REPEATS = 9999
LAGS = 4
_SEQUENCES = 999
_LEAST_DAYS = 30
_ASYMPTOTIC_FROM = 200  # expected pairs of breaches in a row


def kupiec(breaches: np.ndarray, chance: float) -> Outcome:
    from scipy.special import chdtrc, gammaln

    days = breaches.size
    counts = np.arange(days + 1)
    ratios = _number_ratios(counts, days, chance)
    observed = float(ratios[breaches.sum()])
    ways = gammaln(days + 1) - gammaln(counts + 1) - gammaln(days - counts + 1)
    chances = np.exp(ways + counts * np.log(chance) + (days - counts) * np.log1p(-chance))
    exact = min(float(chances[ratios >= observed - 1e-9].sum()), 1.0)
    return Outcome(observed, float(chdtrc(1, observed)), exact)


def christoffersen(breaches: np.ndarray, chance: float, rng: np.random.Generator) -> tuple[Outcome, Outcome]:
    """Independence and conditional coverage."""
    from scipy.special import chdtrc

    days = breaches.size
    count = breaches.sum()
    runs = np.count_nonzero(np.diff(breaches.astype(int), prepend=0) == 1)
    number = float(_number_ratios(count, days, chance))
    circular = float(_timing_ratios(count, runs, days))
    # Independence makes no claim about the rate, so its null has the rate that was seen.
    null_timing = _timing_ratios(*_independent(rng, days, count / days), days)
    null_counts, null_runs = _independent(rng, days, chance)
    null_both = _timing_ratios(null_counts, null_runs, days) + _number_ratios(null_counts, days, chance)
    transitions = np.bincount(2 * breaches[:-1] + breaches[1:], minlength=4).reshape(2, 2)
    timing = max(float(2 * (_fit(*transitions.T).sum() - _fit(*transitions.sum(axis=0)))), 0.0)
    return (
        Outcome(timing, float(chdtrc(1, timing)), share_as_large(null_timing, circular)),
        Outcome(
            timing + number, float(chdtrc(2, timing + number)), share_as_large(null_both, circular + number)
        ),
    )


def share_as_large(simulated: Floats, observed: float) -> float:
    """A Monte Carlo p-value, in which ties count as large."""
    as_large = np.count_nonzero(simulated >= observed - 1e-9 * (1 + abs(observed)))
    return (1 + int(as_large)) / (1 + simulated.size)


def _independent(rng: np.random.Generator, days: int, chance: float) -> tuple[np.ndarray, np.ndarray]:
    """Counts of independent breaches, and of the runs that they form, which is hypergeometric."""
    counts = rng.binomial(days, chance, REPEATS)
    return counts, rng.hypergeometric(days - counts + 1, np.maximum(counts - 1, 0), counts)


def _fit(first: Any, second: Any) -> Floats:
    """The log-likelihood of two counts at their own proportions."""
    from scipy.special import xlogy

    total = np.maximum(first + second, 1)
    return xlogy(first, first / total) + xlogy(second, second / total)


def _number_ratios(counts: Any, days: int, chance: float) -> Floats:
    calm = days - counts
    return np.maximum(2 * (_fit(counts, calm) - counts * np.log(chance) - calm * np.log1p(-chance)), 0.0)


def _timing_ratios(counts: Any, runs: Any, days: int) -> Floats:
    """As if the last day were followed by the first, so that counts and runs are all that matters."""
    calm = days - counts
    return 2 * (_fit(runs, np.maximum(calm - runs, 0)) + _fit(counts - runs, runs) - _fit(counts, calm))


@kernel
def _add_cross_products(sequences: np.ndarray, var: Floats, products: Floats) -> None:
    """Sums of products among today's breach and its lags, then of those with 1 and with the VaR.

    Nearly all are products of zeros, so only the days of the breaches are visited.
    """
    for row in range(len(sequences)):
        days = sequences[row]
        for i in range(days.size):
            for t in range(max(days[i], LAGS), min(days[i] + LAGS + 1, var.size)):
                lag = t - days[i]
                j = i
                products[row, lag, LAGS + 1] += 1.0
                products[row, lag, LAGS + 2] += var[t]
                while j >= 0 and t - days[j] <= LAGS:
                    products[row, lag, t - days[j]] += 1.0
                    j -= 1


def _statistics(sequences: np.ndarray, var: Floats, chance: float) -> Floats:
    """The explained sum of squares over the variance of a breach, for each row of breach days."""
    products = np.zeros((len(sequences), LAGS + 3, LAGS + 3))
    _add_cross_products(sequences, var, products)
    products[:, -2, -2] = var.size - LAGS
    products[:, -1, -1] = var[LAGS:] @ var[LAGS:]
    products += np.triu(products, 1).transpose(0, 2, 1)
    moments = products[:, 1:, 0] - chance * products[:, 1:, -2]
    # The ridge sets aside regressors that are all zero: lags without a breach, or a constant VaR.
    ridge = 1e-12 * var.size * np.eye(LAGS + 2)
    slopes = np.linalg.solve(products[:, 1:, 1:] + ridge, moments[:, :, None])[:, :, 0]
    return (moments * slopes).sum(axis=1) / (chance * (1 - chance))


def dynamic_quantile(breaches: np.ndarray, var: Floats, chance: float, rng: np.random.Generator) -> Outcome:
    from scipy.special import chdtrc

    if var.size < _LEAST_DAYS:
        return UNTESTED
    moves = np.ptp(var[LAGS:]) > 1e-9 * np.abs(var).max()
    regressor = (var - var[LAGS:].mean()) / var[LAGS:].std() if moves else np.zeros(var.size)
    observed = float(_statistics(np.flatnonzero(breaches)[None], regressor, chance)[0])
    textbook = float(chdtrc(LAGS + 1 + moves, observed))
    if var.size * chance**2 >= _ASYMPTOTIC_FROM:
        return Outcome(observed, textbook)
    enough = int(var.size * chance + 6 * (var.size * chance) ** 0.5 + 10)  # to run past the last day
    sequences = rng.geometric(chance, (_SEQUENCES, enough)).cumsum(axis=1) - 1
    return Outcome(observed, textbook, share_as_large(_statistics(sequences, regressor, chance), observed))
