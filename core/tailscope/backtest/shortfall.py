"""Tests of expected shortfall. Both are one-sided: they reject an ES that is too low."""

import numpy as np

from tailscope.backtest.coverage import share_as_large
from tailscope.checks import Floats
from tailscope.timeseries.series_checks import UNTESTED, Outcome

REPEATS = 999
LEAST_BREACHES = 5


def exceedance_residuals(losses: Floats, var: Floats, es: Floats, rng: np.random.Generator) -> Outcome:
    """McNeil and Frey: on the days of a breach, loss minus ES has mean zero.

    The residuals are relative to the ES, since not every model has a volatility. They are skewed, so the
    t statistic is bootstrapped.
    """
    residuals = (losses / es - 1)[losses > var]
    if residuals.size < LEAST_BREACHES or np.ptp(residuals) == 0:
        return UNTESTED
    observed = float(_t_statistic(residuals))
    centred = residuals - residuals.mean()
    batches = np.array_split(np.arange(REPEATS), min(1 + centred.size // 1000, REPEATS))  # bounds the memory
    resampled = [_t_statistic(rng.choice(centred, (batch.size, centred.size))) for batch in batches]
    return Outcome(observed, share_as_large(np.concatenate(resampled), observed))


def _t_statistic(samples: Floats) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        return samples.mean(axis=-1) / samples.std(axis=-1, ddof=1) * np.sqrt(samples.shape[-1])


def acerbi_szekely(
    losses: Floats, var: Floats, es: Floats, chance: float, rng: np.random.Generator
) -> Outcome:
    """Their second statistic, which is negative when breaches are too many or too large.

    Only VaR and ES are known of each forecast. So under the null a breach passes the VaR by an exponential
    amount with the mean that the ES implies.
    """
    expected = losses.size * chance
    ratios = var / es
    observed = float((losses / es)[losses > var].sum())
    totals = []
    for counts in np.array_split(rng.binomial(losses.size, chance, REPEATS), 1 + int(expected) // 1000):
        ratio = rng.choice(ratios, counts.sum())
        sizes = ratio + (1 - ratio) * rng.standard_exponential(ratio.size)
        totals.append(np.bincount(np.repeat(np.arange(counts.size), counts), sizes, counts.size))
    return Outcome(1 - observed / expected, share_as_large(np.concatenate(totals), observed))


def joint_loss(losses: Floats, var: Floats, es: Floats, chance: float) -> float:
    """The mean Fissler-Ziegel loss of degree zero. A change of units adds the same to every model's."""
    return float(np.mean((np.maximum(losses - var, 0) / chance + var) / es + np.log(es) - 1))
