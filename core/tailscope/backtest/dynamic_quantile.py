"""Engle and Manganelli's test: can a breach be foreseen from the last four, or from the VaR itself?

Its chi-squared p-value rejects a correct model far too often when breaches are rare. So another
comes from sequences of independent breaches, simulated against the same VaR.
"""

import numpy as np

from tailscope.backtest.coverage import share_as_large
from tailscope.checks import Floats
from tailscope.kernels import kernel
from tailscope.timeseries.series_checks import UNTESTED, Outcome

LAGS = 4
REPEATS = 999
_LEAST_DAYS = 30
_ASYMPTOTIC_FROM = 200  # expected pairs of breaches in a row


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
    sequences = rng.geometric(chance, (REPEATS, enough)).cumsum(axis=1) - 1
    return Outcome(observed, textbook, share_as_large(_statistics(sequences, regressor, chance), observed))
