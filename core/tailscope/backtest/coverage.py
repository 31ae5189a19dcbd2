"""Kupiec's test of the number of breaches, and Christoffersen's tests of their timing.

Pairs of breaches are so few that the chi-squared p-values of the last two are off: at 5% they reject a
correct model from 1 to 9 times in 100, depending on level and length. So they get simulated ones as well.
"""

import numpy as np

from tailscope.checks import Floats
from tailscope.timeseries.series_checks import Outcome

REPEATS = 9999


def coverage_tests(
    losses: Floats, var: Floats, chance: float, rng: np.random.Generator
) -> tuple[Outcome, Outcome, Outcome]:
    """Kupiec, independence and conditional coverage."""
    from arch.univariate import backtest

    breaches, days = losses > var, losses.size
    count, runs = breaches.sum(), np.count_nonzero(np.diff(breaches.astype(int), prepend=0) == 1)
    timing, number = _ratios(np.array([count]), np.array([runs]), days, chance)
    # Independence makes no claim about the rate, so its null has the rate that was seen.
    null_timing = _ratios(*_independent(rng, days, count / days), days, chance)[0]
    null_both = np.add(*_ratios(*_independent(rng, days, chance), days, chance))
    kupiec = backtest.kupiec_pof(-losses, var, chance)
    independence = backtest.christoffersen_independence(-losses, var)
    both = backtest.christoffersen_conditional_coverage(-losses, var, chance)
    return (
        Outcome(float(kupiec.stat), float(kupiec.pval)),
        Outcome(float(independence.stat), float(independence.pval), share_as_large(null_timing, timing[0])),
        Outcome(float(both.stat), float(both.pval), share_as_large(null_both, timing[0] + number[0])),
    )


def share_as_large(simulated: Floats, observed: float) -> float:
    """A Monte Carlo p-value, in which ties count as large."""
    as_large = np.count_nonzero(simulated >= observed - 1e-9 * (1 + abs(observed)))
    return (1 + int(as_large)) / (1 + simulated.size)


def _independent(rng: np.random.Generator, days: int, chance: float) -> tuple[np.ndarray, np.ndarray]:
    """Counts of independent breaches, and of the runs that they form, which is hypergeometric."""
    counts = rng.binomial(days, chance, REPEATS)
    return counts, rng.hypergeometric(days - counts + 1, np.maximum(counts - 1, 0), counts)


def _ratios(counts: np.ndarray, runs: np.ndarray, days: int, chance: float) -> tuple[Floats, Floats]:
    """The likelihood ratios of timing and of number, as if the last day were followed by the first."""
    from scipy.special import xlogy

    def fit(*cells: np.ndarray) -> Floats:
        return sum(xlogy(cell, cell / np.maximum(sum(cells), 1)) for cell in cells)

    calm = days - counts
    pooled = fit(counts, calm)
    markov = fit(runs, np.maximum(calm - runs, 0)) + fit(counts - runs, runs)
    return 2 * (markov - pooled), 2 * (pooled - counts * np.log(chance) - calm * np.log1p(-chance))
