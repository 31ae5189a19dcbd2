"""Simulated years of claims, before and after a layer.

Each year's largest claims are drawn one by one. Where there are many more, the small ones are counted
exactly and their total is drawn from a normal distribution with their mean and covariance. They add
little to the spread of the total, and this keeps the cost the same for a book of any size.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from tailscope.checks import Floats, check_level, check_number
from tailscope.pricing.claims import ClaimDistribution
from tailscope.progress import Progress

BASES = ("gross", "ceded", "net")
BATCHES = 20  # independent stretches of years, whose spread gives the simulation error
_DRAWN_SINGLY = 40  # claims a year


@dataclass(frozen=True, eq=False)
class AnnualLosses:
    """The total of each simulated year. `expected` holds the exact means, which may be infinite."""

    ceded: Floats = field(repr=False)
    net: Floats = field(repr=False)
    expected: dict[str, float]
    finite_variance: dict[str, bool]

    @property
    def gross(self) -> Floats:
        return self.ceded + self.net

    def summary(self, stop_loss: float, level: float = 0.995) -> pd.DataFrame:
        """A row for gross, ceded and net. Each simulated figure is followed by its standard error.

        Capital is the quantile at `level` less the expected loss, and NaN where that is infinite. A
        simulated mean is NaN where the true one is infinite, and has no error without a variance.
        """
        check_level(level)
        check_number(stop_loss, "stop-loss point")
        rows = {}
        for basis in BASES:
            years, expected = getattr(self, basis), self.expected[basis]
            mean, mean_error = _with_error(np.mean, years) if expected < math.inf else (math.nan, math.nan)
            quantile, quantile_error = _with_error(lambda x: np.quantile(x, level), years)
            chance, chance_error = _with_error(np.mean, years > stop_loss)
            rows[basis] = {
                "expected": expected,
                "mean": mean,
                "mean_error": mean_error if self.finite_variance[basis] else math.nan,
                "quantile": quantile,
                "quantile_error": quantile_error,
                "capital": max(quantile - expected, 0.0) if expected < math.inf else math.nan,
                "stop_loss_probability": chance,
                "stop_loss_error": chance_error,
            }
        return pd.DataFrame.from_dict(rows, orient="index")

    def exceedance_curves(self, points: int = 200) -> pd.DataFrame:
        """The annual loss exceeded with each chance, down to one that 50 simulated years support."""
        chances = np.geomspace(0.99, min(50 / self.net.size, 0.005), points)
        return pd.DataFrame(
            {basis: np.quantile(getattr(self, basis), 1 - chances) for basis in BASES}, chances
        )


def _with_error(statistic: Callable[[np.ndarray], float], years: np.ndarray) -> tuple[float, float]:
    batches = [statistic(batch) for batch in np.array_split(years, BATCHES)]
    return float(statistic(years)), float(np.std(batches, ddof=1)) / math.sqrt(BATCHES)


def simulate_years(
    books: Sequence[tuple[ClaimDistribution, float]],
    layer: tuple[float, float],
    fixed_count: bool,
    years: int,
    rng: np.random.Generator,
    progress: Progress,
) -> Floats:
    """Ceded (row 0) and net (row 1) totals. Each book, a distribution and its claims a year, gets a share."""
    totals = []
    for i, size in enumerate(np.diff(np.linspace(0, years, len(books) + 1).astype(int))):
        progress(i / len(books))
        totals.append(_years_of(*books[i], layer, fixed_count, size, rng))
    return np.hstack(totals)


def _years_of(
    claim: ClaimDistribution,
    per_year: float,
    layer: tuple[float, float],
    fixed_count: bool,
    years: int,
    rng: np.random.Generator,
) -> Floats:
    share = min(_DRAWN_SINGLY / per_year, 1.0)
    # A fixed count that is not whole alternates between its neighbours.
    counts = (per_year + rng.random(years)).astype(int) if fixed_count else rng.poisson(per_year, years)
    large = rng.binomial(counts, share)
    parts = _split(claim.inverse_survival(share * (1 - rng.random(large.sum()))), layer)
    year_of = np.repeat(np.arange(years), large)
    totals = np.array([np.bincount(year_of, part, years) for part in parts], dtype=float)
    if share == 1:
        return totals
    mean, root = _small_claim(claim, share, layer)
    small = counts - large
    return totals + np.maximum(
        np.outer(mean, small) + root @ rng.standard_normal((2, years)) * np.sqrt(small), -totals
    )


def _split(amounts: Floats, layer: tuple[float, float]) -> tuple[Floats, Floats]:
    """The ceded and the retained part of each claim."""
    low, high = layer
    return np.clip(amounts, low, high) - low, np.minimum(amounts, low) + np.maximum(amounts - high, 0.0)


def _small_claim(claim: ClaimDistribution, share: float, layer: tuple[float, float]) -> tuple[Floats, Floats]:
    """The mean and a root of the covariance of the two parts of a claim outside the largest `share`."""
    edges = np.geomspace(share, 1, 201)
    amounts = claim.inverse_survival(np.r_[share, (edges[:-1] + edges[1:]) / 2])
    cut, (low, high) = float(amounts[0]), layer
    ceded = claim.layer_mean(low, min(high, cut)) - share * (min(max(cut, low), high) - low)
    mean = np.array([ceded, claim.layer_mean(0.0, cut) - share * cut - ceded]) / (1 - share)
    deviations = np.array(_split(amounts[1:], layer)) - mean[:, None]
    spreads, axes = np.linalg.eigh(deviations * np.diff(edges) @ deviations.T / (1 - share))
    # The symmetric root does not depend on the signs of the axes, so the units cannot change a draw.
    return mean, axes * np.sqrt(np.maximum(spreads, 0.0)) @ axes.T
