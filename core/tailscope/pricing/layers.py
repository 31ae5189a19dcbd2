"""An excess-of-loss layer, which pays min(max(claim - retention, 0), limit) on every claim."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tailscope import observed_time
from tailscope.checks import Floats, as_floats, check_choice, check_count, check_number, check_positive
from tailscope.errors import InputError
from tailscope.pricing.annual import BATCHES, AnnualLosses, simulate_years
from tailscope.pricing.claims import ClaimDistribution, check_limit, claim_distribution
from tailscope.pricing.experience import ceded_by_claim, years_differ
from tailscope.progress import Progress, no_progress

COUNTS = ("poisson", "fixed")
_SIMULATED_DRAWS = 25 * BATCHES
_FEW_CLAIMS = 5


@dataclass(frozen=True, eq=False)
class ParameterDraws:
    """Plausible values of everything that was estimated."""

    shape: Floats
    scale: Floats
    rate: Floats
    claims_per_year: Floats


@dataclass(frozen=True)
class LayerUncertainty:
    """The expected ceded loss a year over the draws. An unlimited layer has no mean over them."""

    low: float
    median: float
    high: float
    mean: float
    probability_infinite: float


@dataclass(frozen=True, eq=False)
class LayerPrice:
    """The result of `price_layer`. Figures are for one year unless their name says otherwise."""

    retention: float
    limit: float
    loading: float
    claims_per_year: float
    counts: str
    burning_cost_per_claim: float
    claims_in_layer: int  # in the data
    claim: ClaimDistribution = field(repr=False)
    draws: ParameterDraws | None = field(repr=False)
    warnings: tuple[str, ...]

    @property
    def expected_per_claim(self) -> float:
        return self.claim.layer_mean(self.retention, self.retention + self.limit)

    @property
    def expected_loss(self) -> float:
        return self.claims_per_year * self.expected_per_claim

    @property
    def premium(self) -> float:
        return (1 + self.loading) * self.expected_loss

    @property
    def rate_on_line(self) -> float:
        """The premium over the limit; NaN for an unlimited layer."""
        return self.premium / self.limit if self.limit < math.inf else math.nan

    @property
    def burning_cost(self) -> float:
        """What the layer would have paid in an average year of the data."""
        return self.claims_per_year * self.burning_cost_per_claim

    @property
    def reach_per_claim(self) -> float:
        return self.claim.survival(self.retention)

    @property
    def exhaust_per_claim(self) -> float:
        return self.claim.survival(self.retention + self.limit, or_equal=True)

    @property
    def reach_probability(self) -> float:
        """The chance that some claim in a year passes the retention."""
        return self._in_a_year(self.reach_per_claim)

    @property
    def exhaust_probability(self) -> float:
        """The chance that some claim in a year uses the whole limit."""
        return self._in_a_year(self.exhaust_per_claim)

    @property
    def uncertainty(self) -> LayerUncertainty | None:
        """The 95% range and more, if there are draws."""
        if (d := self.draws) is None:
            return None
        top = self.retention + self.limit
        costs = d.claims_per_year * self.claim.layer_means(self.retention, top, d.shape, d.scale, d.rate)
        low, median, high = map(float, np.quantile(costs, [0.025, 0.5, 0.975], method="inverted_cdf"))
        # A draw with a shape near 1 would decide an unlimited layer's mean by itself.
        mean = float(costs.mean()) if min(top, self.claim.limit) < math.inf else math.nan
        return LayerUncertainty(low, median, high, mean, float(np.isinf(costs).mean()))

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
        books = (
            self._drawn_books(rng)
            if uncertain
            else [(self.claim, self.claims_per_year)] * (1 + years // 1000)
        )
        layer = self.retention, self.retention + self.limit
        ceded, net = simulate_years(books, layer, self.counts == "fixed", years, rng, progress)
        retained = self.claim.layer_mean(0.0, layer[0]) + self.claim.layer_mean(layer[1], math.inf)
        expected = {"ceded": self.expected_loss, "net": self.claims_per_year * retained}
        tame = all(claim.top < math.inf or claim.shape < 0.5 for claim, _ in books)
        limited = self.limit < math.inf
        return AnnualLosses(
            ceded,
            net,
            {"gross": sum(expected.values()), **expected},
            {"gross": tame, "ceded": tame or limited, "net": tame or not limited},
        )

    def cost_by_retention(self, retentions: Floats) -> pd.DataFrame:
        """The expected loss of a layer of this width at other retentions, with its range if known."""
        rows = []
        for retention in retentions:
            moved = replace(self, retention=float(retention))
            spread = moved.uncertainty
            rows.append({"expected": moved.expected_loss, **(vars(spread) if spread else {})})
        return pd.DataFrame(rows, retentions)

    def _drawn_books(self, rng: np.random.Generator) -> list[tuple[ClaimDistribution, float]]:
        if (d := self.draws) is None:
            raise InputError("There are no parameter draws to simulate from. Pass draws to price_layer.")
        return [
            (replace(self.claim, shape=d.shape[i], scale=d.scale[i], rate=d.rate[i]), d.claims_per_year[i])
            for i in rng.integers(d.shape.size, size=_SIMULATED_DRAWS)
        ]

    def _in_a_year(self, chance: float) -> float:
        if self.counts == "poisson":
            return -math.expm1(-self.claims_per_year * chance)
        whole, part = divmod(self.claims_per_year, 1)
        return 1 - (1 - chance) ** whole * (1 - part * chance)


def price_layer(
    losses: ArrayLike,
    threshold: float,
    retention: float,
    limit: float | None = None,
    *,
    shape: float | None = None,
    scale: float | None = None,
    draws: tuple[ArrayLike, ArrayLike] | None = None,
    claims_per_year: float | None = None,
    counts: str = "poisson",
    loading: float = 0.2,
    policy_limit: float | None = None,
    seed: int = 0,
) -> LayerPrice:
    """Price the layer `limit` in excess of `retention`, with unlimited free reinstatements.

    Claims follow the data up to `threshold` and a GPD above it, fitted by maximum likelihood unless
    `shape` and `scale` are given. `draws` are shapes and scales from a posterior or a bootstrap.
    `claims_per_year` defaults to what the dates imply. `counts` is "poisson", or "fixed" for a regular
    series such as daily losses. `policy_limit` caps each claim before the layer applies.
    """
    check_choice(counts, "kind of counts", COUNTS)
    for name, value in (("retention", retention), ("loading", loading)):
        if check_number(value, name) < 0:
            raise InputError(f"The {name} must be zero or more, not {value:g}.")
    claim, warnings = claim_distribution(losses, threshold, shape, scale, policy_limit)
    per_year = observed_time.observations_per_year(losses) if claims_per_year is None else claims_per_year
    if per_year is None:
        raise InputError("The losses have no dates, so give the number of claims a year (claims_per_year).")
    per_year, width = check_positive(per_year, "number of claims a year"), check_limit(limit, "limit")
    paid = ceded_by_claim(losses, retention, width, claim.limit)
    price = LayerPrice(
        retention=float(retention),
        limit=width,
        loading=float(loading),
        claims_per_year=per_year,
        counts=counts,
        burning_cost_per_claim=float(paid.mean()),
        claims_in_layer=int(np.count_nonzero(paid)),
        claim=claim,
        draws=None if draws is None else _parameter_draws(draws, claim, paid.size, per_year, counts, seed),
        warnings=(),
    )
    return replace(price, warnings=warnings + _warnings(price, losses))


def _parameter_draws(
    draws: tuple[ArrayLike, ArrayLike],
    claim: ClaimDistribution,
    size: int,
    per_year: float,
    counts: str,
    seed: int,
) -> ParameterDraws:
    if not isinstance(draws, tuple | list | np.ndarray) or len(draws) != 2:
        raise InputError("Give the draws as a pair: the shapes, then the scales.")
    shapes, scales = (
        as_floats(np.ravel(draws[0]), "shape draws"),
        as_floats(np.ravel(draws[1]), "scale draws"),
    )
    if shapes.size != scales.size or scales.min() <= 0:
        raise InputError("Give as many shape draws as scale draws, with every scale above zero.")
    rng, above = np.random.default_rng(check_count(seed, "seed", minimum=0)), claim.rate * size
    # Jeffreys' posteriors for the share above the threshold and for the Poisson rate.
    rates = rng.beta(above + 0.5, size - above + 0.5, shapes.size) if claim.rate < 1 else np.ones(shapes.size)
    yearly = rng.gamma(size + 0.5, 1 / size, shapes.size) if counts == "poisson" else np.ones(shapes.size)
    return ParameterDraws(shapes, scales, rates, per_year * yearly)


def _warnings(price: LayerPrice, losses: ArrayLike) -> tuple[str, ...]:
    found = []
    if price.expected_loss == math.inf:
        found.append(
            "The shape is 1 or more, so an unlimited layer has an infinite premium. Give it a limit."
        )
    elif price.retention >= price.claim.limit:
        found.append("The retention is not below the policy limit, so the layer never pays. Lower it.")
    elif price.claim.rate == 0 and price.retention + price.limit > price.claim.threshold:
        found.append(
            "No claim exceeds the threshold, so the estimate gives the tail no weight. Read the range."
        )
    elif price.expected_loss == 0:
        found.append(
            "The fitted tail ends below the retention. That end is an estimate: the cover is not free."
        )
    elif price.claims_in_layer < _FEW_CLAIMS:
        found.append(
            f"Claims in the data that reach the layer: {price.claims_in_layer}. The price rests on the "
            "fitted tail, and the burning cost says little."
        )
    if years_differ(losses, price.claim.threshold):
        found.append(
            "Large losses bunch in some years more than chance allows. Years are treated as alike, so the "
            "capital is too low and the yearly chances too high."
        )
    return tuple(found)
