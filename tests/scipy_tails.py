"""The figures of a GPD tail as SciPy gives them, for tests of our own formulas."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats


def evenly_spread(distribution, size, seed=0):
    """A sample with next to no sampling error: the quantiles at even steps, in random order."""
    return np.random.default_rng(seed).permutation(distribution.ppf((np.arange(size) + 0.5) / size))


def figures_of(estimate):
    return estimate.value, estimate.low, estimate.high


@dataclass
class ScipyTail:
    """It has the same methods as a fit. Arrays give a figure for each of several tails."""

    threshold: Any
    shape: Any
    scale: Any
    rate: Any
    per_year: float = 1.0

    def value_at_risk(self, level):
        return stats.genpareto.isf((1 - level) / self.rate, self.shape, self.threshold, self.scale)

    def expected_shortfall(self, level):
        """Beyond any point a GPD is a GPD again, whose scale is one over the hazard there."""
        var = self.value_at_risk(level)
        density = self.rate * stats.genpareto.pdf(var, self.shape, self.threshold, self.scale)
        return stats.genpareto.mean(self.shape, var, (1 - level) / density)

    def exceedance_probability(self, loss):
        return self.rate * stats.genpareto.sf(loss, self.shape, self.threshold, self.scale)

    def return_level(self, years):
        return self.value_at_risk(1 - 1 / (years * self.per_year))

    def return_period(self, loss):
        with np.errstate(divide="ignore"):
            return 1 / (self.per_year * self.exceedance_probability(loss))

    def shortfall_share(self, level):
        """Of a long position, by the midpoint rule over the levels beyond."""
        beyond = level + (1 - level) * (np.arange(400)[:, None] + 0.5) / 400
        return np.mean(1 - np.exp(-self.value_at_risk(beyond)), axis=0)
