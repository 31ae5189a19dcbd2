"""Tests of the number of breaches (Kupiec) and of their timing (Christoffersen; Engle and Manganelli).

Breaches are so few that the textbook's chi-squared p-values are off. Kupiec's rejects no breach in 250 days
at 99%, which is 8% of correct models. Christoffersen's reject a correct model from 1 to 9 times in 100 at 5%,
and Engle and Manganelli's far too often. So each test also gets an exact or a simulated p-value.
"""

from typing import Any

import numpy as np

from tailscope.checks import Floats
from tailscope.kernels import kernel
from tailscope.timeseries.series_checks import UNTESTED, Outcome

REPEATS = 9999  # with the observed sequence, a p-value in steps of 1 in 10,000
_ROUNDING = 1e-9  # relative differences below it are ties

LAGS = 4  # of the breaches, as in Engle and Manganelli
_ONE, _VAR = LAGS + 1, LAGS + 2  # places in the regression, after today's breach and its lags
_SEQUENCES = 999  # fewer than REPEATS, since each costs a regression
_LEAST_DAYS = 30  # five for each coefficient
_ASYMPTOTIC_FROM = 200  # expected pairs of breaches in a row, with which chi-squared serves
_RIDGE = 1e-12  # for each day. It sets aside regressors that are all zero: idle lags, or a constant VaR.


def share_as_large(simulated: Floats, observed: float) -> float:
    """A Monte Carlo p-value: the observed statistic counts as one more draw, and ties count as large."""
    as_large = np.count_nonzero(simulated >= observed - _ROUNDING * (1 + abs(observed)))
    return (1 + int(as_large)) / (1 + simulated.size)


def kupiec(breaches: np.ndarray, chance: float) -> Outcome:
    """Kupiec (1995): are there as many breaches as the level promises?

    The exact p-value is the binomial probability of all counts whose likelihood ratio is at least as large.
    """
    from scipy.special import chdtrc, gammaln

    days = breaches.size
    counts = np.arange(days + 1)
    ratios = _number_ratios(counts, days, chance)
    observed = float(ratios[breaches.sum()])
    ways = gammaln(days + 1) - gammaln(counts + 1) - gammaln(days - counts + 1)
    chances = np.exp(ways + counts * np.log(chance) + (days - counts) * np.log1p(-chance))
    exact = min(float(chances[ratios >= observed - _ROUNDING].sum()), 1.0)
    return Outcome(observed, float(chdtrc(1, observed)), exact)


def _number_ratios(counts: Any, days: int, chance: float) -> Floats:
    """Twice the gain in log-likelihood from the promised rate of breaches to the one that was seen."""
    calm = days - counts
    promised = counts * np.log(chance) + calm * np.log1p(-chance)
    return np.maximum(2 * (_fitted(counts, calm) - promised), 0.0)


def _fitted(first: Any, second: Any) -> Floats:
    """The log-likelihood of two counts at their own proportions: a log(a / (a + b)) + b log(b / (a + b))."""
    from scipy.special import xlogy

    total = np.maximum(first + second, 1)
    return xlogy(first, first / total) + xlogy(second, second / total)


def christoffersen(breaches: np.ndarray, chance: float, rng: np.random.Generator) -> tuple[Outcome, Outcome]:
    """Christoffersen (1998): is a breach likelier after a breach? Independence, then conditional coverage.

    The first is the likelihood ratio of two rates, after a breach and after none, against one rate for both.
    The second adds Kupiec's ratio to it.
    """
    from scipy.special import chdtrc

    days = breaches.size
    count = breaches.sum()
    number = float(_number_ratios(count, days, chance))
    transitions = np.bincount(2 * breaches[:-1] + breaches[1:], minlength=4).reshape(2, 2)
    timing = max(float(2 * (_fitted(*transitions.T).sum() - _fitted(*transitions.sum(axis=0)))), 0.0)

    runs = np.count_nonzero(np.diff(breaches.astype(int), prepend=0) == 1)
    by_runs = float(_run_ratios(count, runs, days))
    # Independence makes no claim about the rate, so its null has the rate that was seen.
    null_timing = _run_ratios(*_independent(rng, days, count / days), days)
    null_counts, null_runs = _independent(rng, days, chance)
    null_both = _run_ratios(null_counts, null_runs, days) + _number_ratios(null_counts, days, chance)

    both = timing + number
    return (
        Outcome(timing, float(chdtrc(1, timing)), share_as_large(null_timing, by_runs)),
        Outcome(both, float(chdtrc(2, both)), share_as_large(null_both, by_runs + number)),
    )


def _run_ratios(counts: Any, runs: Any, days: int) -> Floats:
    """The ratio for independence as if each run of breaches had a calm day on either side.

    Each run of breaches then has one start and one end, so counts and runs are all that need simulating.
    """
    calm = days - counts
    after_calm = _fitted(runs, np.maximum(calm - runs, 0))
    after_breach = _fitted(counts - runs, runs)
    return 2 * (after_calm + after_breach - _fitted(counts, calm))


def _independent(rng: np.random.Generator, days: int, chance: float) -> tuple[np.ndarray, np.ndarray]:
    """Counts of independent breaches, and of the runs that they form.

    k breaches form r runs in C(days - k + 1, r) * C(k - 1, r - 1) ways, which is a hypergeometric law.
    """
    counts = rng.binomial(days, chance, REPEATS)
    return counts, rng.hypergeometric(days - counts + 1, np.maximum(counts - 1, 0), counts)


def dynamic_quantile(breaches: np.ndarray, var: Floats, chance: float, rng: np.random.Generator) -> Outcome:
    """Engle and Manganelli (2004): can a breach be foreseen from the last four, or from the VaR itself?

    The simulated p-value comes from sequences of independent breaches, against the same VaR.
    """
    from scipy.special import chdtrc

    if var.size < _LEAST_DAYS:
        return UNTESTED
    moves = np.ptp(var[LAGS:]) > _ROUNDING * np.abs(var).max()
    regressor = (var - var[LAGS:].mean()) / var[LAGS:].std() if moves else np.zeros(var.size)
    observed = float(_explained(np.flatnonzero(breaches)[None], regressor, chance)[0])
    textbook = float(chdtrc(LAGS + 1 + moves, observed))
    if var.size * chance**2 >= _ASYMPTOTIC_FROM:
        return Outcome(observed, textbook)
    # The waits between breaches are geometric. Six standard deviations more than are expected, and ten
    # for a short record, are all but sure to run past the last day.
    expected = var.size * chance
    enough = int(expected + 6 * expected**0.5 + 10)
    sequences = rng.geometric(chance, (_SEQUENCES, enough)).cumsum(axis=1) - 1
    return Outcome(observed, textbook, share_as_large(_explained(sequences, regressor, chance), observed))


def _explained(sequences: np.ndarray, var: Floats, chance: float) -> Floats:
    """The test's statistic for each row of breach days, given a VaR with mean zero.

    With h = breach - chance, and X the lagged breaches, a constant and the VaR, it is the explained sum of
    squares over the variance of a breach: h'X inv(X'X) X'h / (chance * (1 - chance)).
    """
    products = np.zeros((len(sequences), _VAR + 1, _VAR + 1))
    _add_cross_products(sequences, var, products)
    products[:, _ONE, _ONE] = var.size - LAGS
    products[:, _VAR, _VAR] = var[LAGS:] @ var[LAGS:]
    products += np.triu(products, 1).transpose(0, 2, 1)
    moments = products[:, 1:, 0] - chance * products[:, 1:, _ONE]
    ridge = _RIDGE * var.size * np.eye(_VAR)
    slopes = np.linalg.solve(products[:, 1:, 1:] + ridge, moments[:, :, None])[:, :, 0]
    return (moments * slopes).sum(axis=1) / (chance * (1 - chance))


@kernel
def _add_cross_products(sequences: np.ndarray, var: Floats, products: Floats) -> None:
    """Sums of products among today's breach and its lags, then of those with 1 and with the VaR.

    Nearly all are products of zeros, so only the days of the breaches are visited. Only the upper triangle
    is filled.
    """
    for row in range(len(sequences)):
        days = sequences[row]
        for i in range(days.size):
            for t in range(max(days[i], LAGS), min(days[i] + LAGS + 1, var.size)):
                lag = t - days[i]
                products[row, lag, _ONE] += 1.0
                products[row, lag, _VAR] += var[t]
                j = i
                while j >= 0 and t - days[j] <= LAGS:
                    products[row, lag, t - days[j]] += 1.0
                    j -= 1
