"""A year of claims before and after several layers: gross, ceded and net."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Protocol

import numpy as np
import pandas as pd

from tailscope.cautions import Caution
from tailscope.checks import Floats, check_choice, check_count, check_level, check_number
from tailscope.claims.counts import Counts
from tailscope.claims.distribution import ClaimDistribution
from tailscope.errors import InputError
from tailscope.progress import Progress, no_progress
from tailscope.treaty import net_loss
from tailscope.treaty.aggregate import HIGHEST_LEVEL, YearTotal
from tailscope.treaty.claim_parts import Outcomes, outcomes_of
from tailscope.treaty.model import ClaimsModel
from tailscope.treaty.recoveries import LayerYear
from tailscope.treaty.simulation import (
    BASES,
    BATCHES,
    AnnualLosses,
    capital,
    kept_stretches,
    simulate_years,
    split_claims,
)
from tailscope.treaty.terms import Layer, check_tower

STAND_IN_YEARS = 200_000  # which leaves a thousand beyond the 1-in-200 year
_SIMULATED_DRAWS = 25 * BATCHES  # each lies within one batch, so that the batches stay independent


class _Total(Protocol):
    def quantiles(self, levels: Floats) -> Floats: ...

    def survival(self, amount: float) -> float: ...


@dataclass(frozen=True, eq=False)
class _SimulatedTotal:
    """Stands in where no transform will do. A like total that is known exactly removes most of the error."""

    years: Floats = field(repr=False)
    like: tuple[Floats, YearTotal] | None = field(default=None, repr=False)

    def quantiles(self, levels: Floats) -> Floats:
        simulated = np.quantile(self.years, levels)
        if self.like is None:
            return simulated
        like_years, exact = self.like
        return simulated - np.quantile(like_years, levels) + exact.quantiles(levels)

    def survival(self, amount: float) -> float:
        return float(np.mean(self.years > amount))


@dataclass(frozen=True, eq=False)
class Programme:
    """Layers side by side on the same claims. Net is before any premium."""

    model: ClaimsModel
    layers: tuple[Layer, ...]

    def __post_init__(self) -> None:
        check_tower(self.layers)

    @cached_property
    def expected(self) -> dict[str, float]:
        claim = self.model.claim
        counts = self.model.counts
        kept = sum(share * claim.layer_mean(low, high) for low, high, share in kept_stretches(self.layers))
        ceded = sum(year.mean for year in self.layer_years)
        net = counts.mean * kept + sum(year.mean_kept for year in self.layer_years)
        return {"gross": ceded + net, "ceded": ceded, "net": net}

    def annual_quantile(self, level: float, of: str = "ceded") -> float:
        """The "gross", "ceded" or "net" total that a year passes with chance 1 - level."""
        return float(self.quantiles(np.array([check_level(level)]), of)[0])

    def quantiles(self, levels: Floats, of: str) -> Floats:
        if levels.max() > HIGHEST_LEVEL:
            raise InputError("The level is rarer than one year in a million. Ask for at most 0.999999.")
        return self._total(of).quantiles(levels)

    def is_exact(self, of: str) -> bool:
        """False where the figure needs the joint distribution of too many totals, and is simulated."""
        if of == "gross" or not self._with_terms:
            return True
        if of == "ceded":
            return len(self.layers) == 1
        claim = self.model.claim
        per_year = self.model.counts.mean
        in_layer = per_year * claim.survival(self._with_terms[0].retention)
        resolved = per_year <= net_loss.MOST_CLAIMS and in_layer <= net_loss.MOST_CLAIMS_IN_LAYER
        return len(self._with_terms) == 1 and resolved

    def summary(self, stop_loss: float, level: float = 0.995) -> pd.DataFrame:
        """A row for gross, ceded and net. Capital is the quantile less a finite mean, or else NaN."""
        check_number(stop_loss, "stop-loss point")
        rows = {}
        for basis in BASES:
            quantile = self.annual_quantile(level, basis)
            rows[basis] = {
                "expected": self.expected[basis],
                "quantile": quantile,
                "capital": capital(quantile, self.expected[basis]),
                "stop_loss_probability": self._total(basis).survival(stop_loss),
            }
        return pd.DataFrame.from_dict(rows, orient="index")

    def capital_saved(self, level: float = 0.995) -> float:
        """Gross less net capital. It is defined even where the gross loss has no mean."""
        relief = self.annual_quantile(level, "gross") - self.annual_quantile(level, "net")
        return relief - self.expected["ceded"] if self.expected["ceded"] < math.inf else math.nan

    def simulate(
        self,
        years: int = 100_000,
        *,
        uncertain: bool = False,
        seed: int = 0,
        progress: Progress = no_progress,
    ) -> AnnualLosses:
        """Annual totals, gross, ceded and net. With `uncertain`, years take their parameters from the draws.

        The expected losses stay those of the estimate, so capital then covers the error in it too.
        """
        check_count(years, "years", minimum=1000)
        rng = np.random.default_rng(check_count(seed, "seed", minimum=0))
        estimate = [(self.model.claim, self.model.counts)] * (1 + years // 1000)
        books = self._drawn_books(rng) if uncertain else estimate
        *in_layers, rest = simulate_years(books, self.layers, years, rng, progress)
        ceded = np.zeros(years)
        net = rest.copy()
        for layer, total in zip(self.layers, in_layers, strict=True):
            recovered = layer.share * layer.recovery(total / layer.share)
            ceded += recovered
            if layer.has_annual_terms:
                net += np.maximum(total - recovered, 0.0)
        tame = all(claim.top < math.inf or claim.shape < 0.5 for claim, _ in books)
        open_share = sum(each.share for each in self.layers if min(each.limit, each.annual_cover) == math.inf)
        finite_variance = {"gross": tame, "ceded": tame or open_share == 0, "net": tame or open_share >= 1}
        return AnnualLosses(ceded, net, rest, self.expected, finite_variance)

    def _drawn_books(self, rng: np.random.Generator) -> list[tuple[ClaimDistribution, Counts]]:
        if (draws := self.model.draws) is None:
            raise InputError("There are no parameter draws to simulate from. Pass draws to price_layer.")
        return [
            (draws.claim(i), replace(self.model.counts, mean=draws.claims_per_year[i]))
            for i in rng.integers(draws.shape.size, size=_SIMULATED_DRAWS)
        ]

    @property
    def _with_terms(self) -> list[Layer]:
        return [layer for layer in self.layers if layer.has_annual_terms]

    @cached_property
    def layer_years(self) -> list[LayerYear]:
        return [LayerYear(self.model.claim, self.model.counts, layer) for layer in self.layers]

    @cached_property
    def _claim(self) -> Outcomes:
        return outcomes_of(self.model.claim, self.model.counts, self.layers)

    @cached_property
    def _stand_in(self) -> AnnualLosses:
        return self.simulate(STAND_IN_YEARS)

    def _total_of(self, amounts: Floats) -> YearTotal:
        return YearTotal(Outcomes(amounts, self._claim.chances), self.model.counts)

    def _total(self, of: str) -> _Total:
        check_choice(of, "total", BASES)
        if of == "ceded" and len(self.layers) == 1:
            return self.layer_years[0]
        amounts = self._claim.amounts
        if of == "gross":
            return self._total_of(amounts)
        *parts, rest = split_claims(amounts, self.layers)
        if of == "ceded":
            return (
                self._total_of(np.sum(parts, axis=0))
                if self.is_exact(of)
                else _SimulatedTotal(self._stand_in.ceded)
            )
        if not self._with_terms:
            return self._total_of(rest)
        if not self.is_exact(of):
            simulated = self._stand_in
            return _SimulatedTotal(simulated.net, (simulated.net_without_terms, self._total_of(rest)))
        return net_loss.NetYear(self._claim, rest, self.model.counts, self._with_terms[0])


def capital_warnings(summary: pd.DataFrame) -> list[Caution]:
    """From the `summary` of a programme, or of its simulated years."""
    if summary.loc["gross", "expected"] != math.inf:
        return []
    text = "The annual loss has no finite mean, so capital above the mean is undefined. Set a policy limit."
    return [Caution("infinite_mean", text)]
