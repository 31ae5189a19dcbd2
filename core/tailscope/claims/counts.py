"""The number of claims in a year."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special


@dataclass(frozen=True)
class Counts:
    """Poisson at a gamma rate with coefficient of variation `cv`, or else `fixed`.

    A fixed count that is not whole alternates between its neighbours. `mean` may be a column of draws.
    """

    mean: Any
    cv: float = 0.0
    fixed: bool = False

    def variance_of_total(self, mean_claim: float, mean_square: float) -> float:
        """E[N] E[X²] + (Var N - E[N]) E[X]², for N claims X."""
        part = self.mean % 1
        spread = part * (1 - part) if self.fixed else self.mean + (self.cv * self.mean) ** 2
        return float(max(self.mean * mean_square + (spread - self.mean) * mean_claim**2, 0.0))

    def log_generating(self, change: Any) -> Any:
        """log E[(1 + change)^N]. Taking the change keeps the accuracy where few claims matter.

        With mean λ it is λ · change for Poisson counts, and -log(1 - cv² λ · change) / cv² at a gamma rate.
        """
        if self.fixed:
            whole, part = np.divmod(self.mean, 1)
            return special.xlog1py(whole, change) + special.log1p(part * change)
        if self.cv == 0:
            return self.mean * change
        return -special.log1p(-(self.cv**2) * self.mean * change) / self.cv**2

    def chance_of_any(self, chance: float) -> float:
        """That a year has some claim of a kind, given the chance for one claim."""
        return float(0.0 - np.expm1(self.log_generating(-chance)))

    def draw(self, years: int, rng: np.random.Generator) -> np.ndarray:
        if self.fixed:
            return (self.mean + rng.random(years)).astype(int)
        rates = self.mean * rng.gamma(self.cv**-2, self.cv**2, years) if self.cv else self.mean
        return rng.poisson(rates, years)
