"""Engle and Manganelli's test: can a breach be foreseen from the last four, or from the VaR itself?

Its chi-squared p-value rejects a correct model far too often when breaches are rare. So another
comes from sequences of independent breaches, simulated against the same VaR.
"""

import numpy as np
from numba import njit

from tailscope.backtest.coverage import share_as_large
from tailscope.checks import Floats
from tailscope.dynamics.series_checks import UNTESTED, Outcome

LAGS = 4
REPEATS = 999
_LEAST_DAYS = 30
_ASYMPTOTIC_FROM = 200  # expected pairs of breaches in a row


@njit(cache=True, nogil=True)
def _add_cross_products(days: np.ndarray, var: Floats, products: Floats) -> None:
    """Sums of products among today's breach and its lags, then of those with 1 and with the VaR.

    Nearly all are products of zeros, so only the days of the breaches are visited.
    """
    for i in range(days.size):
        for lag in range(LAGS + 1):
            t = days[i] + lag
            if LAGS <= t < var.size:
                products[lag, LAGS + 1] += 1.0
                products[lag, LAGS + 2] += var[t]
                j = i
                while j >= 0 and t - days[j] <= LAGS:
                    products[lag, t - days[j]] += 1.0
                    j -= 1


def _statistics(sequences: list[np.ndarray], var: Floats, chance: float) -> Floats:
    """The explained sum of squares of the regression, over the variance of a breach."""
    products = np.zeros((len(sequences), LAGS + 3, LAGS + 3))
    for days, matrix in zip(sequences, products, strict=True):
        _add_cross_products(days, var, matrix)
    products[:, -2, -2], products[:, -1, -1] = var.size - LAGS, var[LAGS:] @ var[LAGS:]
    products += np.triu(products, 1).transpose(0, 2, 1)
    moments = products[:, 1:, 0] - chance * products[:, 1:, -2]
    inverses = np.linalg.pinv(products[:, 1:, 1:], rtol=1e-10, hermitian=True)
    return np.einsum("ri,rij,rj->r", moments, inverses, moments) / (chance * (1 - chance))


def dynamic_quantile(breaches: np.ndarray, var: Floats, chance: float, rng: np.random.Generator) -> Outcome:
    from scipy.special import chdtrc

    if var.size < _LEAST_DAYS:
        return UNTESTED
    moves = np.ptp(var[LAGS:]) > 1e-9 * np.abs(var).max()
    regressor = (var - var[LAGS:].mean()) / var[LAGS:].std() if moves else np.zeros(var.size)
    observed = float(_statistics([np.flatnonzero(breaches)], regressor, chance)[0])
    textbook = float(chdtrc(LAGS + 1 + moves, observed))
    if var.size * chance**2 >= _ASYMPTOTIC_FROM:
        return Outcome(observed, textbook)
    counts = rng.binomial(var.size, chance, REPEATS)
    sequences = [np.sort(rng.choice(var.size, count, replace=False, shuffle=False)) for count in counts]
    return Outcome(observed, textbook, share_as_large(_statistics(sequences, regressor, chance), observed))
