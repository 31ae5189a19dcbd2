"""Simulated years of claims, before and after a programme of layers.

Each year's largest claims are drawn one by one. Where there are many more, the small ones are counted
exactly and their total is drawn from a normal distribution with their mean and covariance. They add
little to the spread of the total, and this keeps the cost the same for a book of any size.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
import pandas as pd

from tailscope.checks import Floats, check_level, check_number
from tailscope.claims.counts import Counts
from tailscope.claims.distribution import ClaimDistribution
from tailscope.progress import Progress
from tailscope.treaty.terms import Layer

BASES = ("gross", "ceded", "net")
BATCHES = 20  # independent stretches of years, whose spread gives the simulation error
_DRAWN_SINGLY = 40  # claims a year


@dataclass(frozen=True, eq=False)
class AnnualLosses:
    """The total of each simulated year. `expected` holds the exact means, which may be infinite."""

    ceded: Floats = field(repr=False)
    net: Floats = field(repr=False)
    net_without_terms: Floats = field(repr=False)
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
            years = getattr(self, basis)
            expected = self.expected[basis]
            mean, mean_error = _with_error(np.mean, years) if expected < math.inf else (math.nan, math.nan)
            quantile, quantile_error = _with_error(lambda x: np.quantile(x, level), years)
            chance, chance_error = _with_error(np.mean, years > stop_loss)
            rows[basis] = {
                "expected": expected,
                "mean": mean,
                "mean_error": mean_error if self.finite_variance[basis] else math.nan,
                "quantile": quantile,
                "quantile_error": quantile_error,
                "capital": capital(quantile, expected),
                "stop_loss_probability": chance,
                "stop_loss_error": chance_error,
            }
        return pd.DataFrame.from_dict(rows, orient="index")

    def quantiles(self, levels: Floats, of: str) -> Floats:
        return np.quantile(getattr(self, of), levels)


def capital(quantile: float, expected: float) -> float:
    return max(quantile - expected, 0.0) if expected < math.inf else math.nan


def _with_error(statistic: Callable[[np.ndarray], float], years: np.ndarray) -> tuple[float, float]:
    batches = [statistic(batch) for batch in np.array_split(years, BATCHES)]
    return float(statistic(years)), float(np.std(batches, ddof=1)) / math.sqrt(BATCHES)


def simulate_years(
    books: Sequence[tuple[ClaimDistribution, Counts]],
    layers: Sequence[Layer],
    years: int,
    rng: np.random.Generator,
    progress: Progress,
) -> Floats:
    """A row of totals for each layer, for its share and before its annual terms, and a last row for the rest.

    Each book, a distribution of claims and their counts, gets an equal part of the years.
    """
    totals = []
    for i, size in enumerate(np.diff(np.linspace(0, years, len(books) + 1).astype(int))):
        progress(i / len(books))
        totals.append(_years_of(*books[i], layers, size, rng))
    return np.hstack(totals)


def _years_of(
    claim: ClaimDistribution, counts: Counts, layers: Sequence[Layer], years: int, rng: np.random.Generator
) -> Floats:
    share = min(_DRAWN_SINGLY / counts.mean, 1.0)
    numbers = counts.draw(years, rng)
    large = rng.binomial(numbers, share)
    parts = split_claims(claim.inverse_survival(share * (1 - rng.random(large.sum()))), layers)
    year_of = np.repeat(np.arange(years), large)
    totals = np.array([np.bincount(year_of, part, years) for part in parts], dtype=float)
    if share == 1:
        return totals
    mean, root = _small_claim(claim, share, layers)
    small = numbers - large
    noise = root @ rng.standard_normal((mean.size, years)) * np.sqrt(small)
    return totals + np.maximum(np.outer(mean, small) + noise, -totals)


def split_claims(amounts: Floats, layers: Sequence[Layer]) -> list[Floats]:
    """Each layer's share of each claim, and then the rest."""
    parts = [layer.share * layer.part_of(amounts) for layer in layers]
    # Subtracting the parts from a huge claim would round the rest away.
    kept = [share * Layer(low, high - low).part_of(amounts) for low, high, share in kept_stretches(layers)]
    return [*parts, sum(kept, np.zeros(amounts.size))]


def kept_stretches(layers: Sequence[Layer]) -> list[tuple[float, float, float]]:
    """The start and end of each stretch of a claim that is not wholly ceded, and the share that is kept."""
    ends = sorted({0.0, math.inf, *(end for layer in layers for end in (layer.retention, layer.top))})
    stretches = []
    for low, high in pairwise(ends):
        kept = 1 - sum(layer.share for layer in layers if layer.retention <= low < layer.top)
        if kept > 1e-9:
            stretches.append((low, high, kept))
    return stretches


def _small_claim(claim: ClaimDistribution, share: float, layers: Sequence[Layer]) -> tuple[Floats, Floats]:
    """The mean and a root of the covariance of the parts of a claim outside the largest `share`."""
    edges = np.geomspace(share, 1, 201)
    amounts = claim.inverse_survival(np.r_[share, (edges[:-1] + edges[1:]) / 2])
    cut = float(amounts[0])
    ceded = [
        layer.share * (claim.layer_mean(layer.retention, min(layer.top, cut)) - share * layer.part_of(cut))
        for layer in layers
    ]
    mean = np.array([*ceded, claim.layer_mean(0.0, cut) - share * cut - sum(ceded)]) / (1 - share)
    deviations = np.array(split_claims(amounts[1:], layers)) - mean[:, None]
    spreads, axes = np.linalg.eigh(deviations * np.diff(edges) @ deviations.T / (1 - share))
    # The symmetric root does not depend on the signs of the axes, so the units cannot change a draw.
    return mean, axes * np.sqrt(np.maximum(spreads, 0.0)) @ axes.T
