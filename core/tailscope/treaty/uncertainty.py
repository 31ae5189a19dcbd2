"""Plausible values of all that a price estimates, and the range of a layer's expected loss over them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tailscope.averaging.estimate import TailEstimate
from tailscope.cautions import Caution
from tailscope.checks import Floats, as_floats
from tailscope.claims.counts import Counts
from tailscope.claims.distribution import ClaimDistribution, split_at
from tailscope.errors import InputError
from tailscope.tails.intervals import TailSet
from tailscope.treaty.aggregate import compound
from tailscope.treaty.burning_cost import Experience
from tailscope.treaty.claim_parts import LayerPart
from tailscope.treaty.terms import Layer

_STRATA = 120  # the draws that go through the annual terms, spread evenly over the cost before them
_POINTS = 128  # of each draw's lattice; coarse, since it gives only means


@dataclass(frozen=True)
class LayerUncertainty:
    """The expected ceded loss a year over the draws. An unlimited layer has no mean over them."""

    low: float
    median: float
    high: float
    mean: float
    probability_infinite: float
    pure_premium: tuple[float, float]  # the 95% range of the upfront premium before its loading


@dataclass(frozen=True, eq=False)
class ParameterDraws:
    """Each draw is a tail above one of the thresholds. `highest` holds the data up to the last of them."""

    highest: ClaimDistribution = field(repr=False)
    thresholds: Floats  # ascending
    claim_of: np.ndarray = field(repr=False)  # the position of each draw's threshold
    shape: Floats = field(repr=False)
    scale: Floats = field(repr=False)
    rate: Floats = field(repr=False)
    claims_per_year: Floats = field(repr=False)
    # Standard normal over the root of the record's size: the sampling error of the data below the threshold.
    body_error: Floats | None = field(default=None, repr=False)

    @property
    def across_thresholds(self) -> bool:
        return self.body_error is not None

    @cached_property
    def claims(self) -> list[ClaimDistribution]:
        return [self.highest.from_threshold(threshold) for threshold in self.thresholds.tolist()]

    def claim(self, draw: int) -> ClaimDistribution:
        tail = {"shape": self.shape[draw], "scale": self.scale[draw], "rate": self.rate[draw]}
        return replace(self.claims[self.claim_of[draw]], **tail)

    def uncertainty(self, layer: Layer, counts: Counts) -> LayerUncertainty:
        costs, premiums = self._costs_and_premiums(layer, counts)
        # The few draws that go through annual terms each stand in the middle of their share of the rest.
        method: Any = "averaged_inverted_cdf" if layer.has_annual_terms else "inverted_cdf"
        with np.errstate(invalid="ignore"):
            ends = np.quantile([costs, premiums], [0.025, 0.5, 0.975], axis=1, method=method).T
        of_cost, of_premium = np.where(np.isnan(ends), math.inf, ends).tolist()
        # A draw with a shape near 1 would decide an unlimited layer's mean by itself.
        bounded = min(layer.top, layer.annual_cover, self.claims[0].limit) < math.inf
        return LayerUncertainty(
            low=of_cost[0],
            median=of_cost[1],
            high=of_cost[2],
            mean=float(costs.mean()) if bounded else math.nan,
            probability_infinite=float(np.isinf(costs).mean()),
            pure_premium=(of_premium[0], of_premium[2]),
        )

    def _costs_and_premiums(self, layer: Layer, counts: Counts) -> tuple[Floats, Floats]:
        """Equally likely values of the layer's expected loss, and of its upfront pure premium."""
        per_claim, per_year = self._before_terms(layer)
        costs = per_claim * per_year
        deductible = layer.aggregate_deductible
        if layer.has_annual_terms:
            strata = ((np.arange(_STRATA) + 0.5) * costs.size / _STRATA).astype(int)
            picked = np.argsort(costs, kind="stable")[strata]
            drawn = replace(counts, mean=per_year[picked, None])
            kept = self._limited(picked, drawn, layer, [deductible])[0]
            caps = [deductible + layer.annual_cover, deductible + layer.paid_cover]
            costs, reinstated = np.maximum(
                np.minimum(self._limited(picked, drawn, layer, caps), costs[picked]) - kept, 0
            )
        else:
            reinstated = costs
        paid = layer.premiums_paid(reinstated) if layer.paid_cover else 1.0
        return layer.share * costs, layer.share * costs / paid

    def _before_terms(self, layer: Layer) -> tuple[Floats, Floats]:
        """The mean payment per claim, and the claims a year, which take up the error of the body."""
        means = np.empty(self.shape.size)
        errors = np.empty(self.shape.size)
        for position, claim in enumerate(self.claims):
            own = self.claim_of == position
            tail = self.shape[own], self.scale[own], self.rate[own]
            means[own] = claim.layer_means(layer.retention, layer.top, *tail)
            mean, square = claim.body.layer_moments(layer.retention, min(layer.top, claim.limit))
            errors[own] = math.sqrt((1 - claim.rate) * max(square - mean**2, 0.0))
        if self.body_error is None:
            return means, self.claims_per_year
        relative = np.divide(errors, means, out=np.zeros(means.size), where=means > 0)
        return means, self.claims_per_year * np.exp(relative * self.body_error)

    def _limited(self, picked: np.ndarray, counts: Counts, layer: Layer, caps: list[float]) -> Floats:
        """A row for each cap, largest first: each draw's mean of the lesser of it and the year's total."""
        if caps[0] in (0, math.inf):
            return np.full((len(caps), picked.size), caps[0])
        step = caps[0] / (_POINTS - 1)
        unit = LayerPart(self.claims[0], layer).unit
        if step < unit < math.inf:  # whole limits fall on points
            step = unit / math.floor(unit / step)
        changes = np.zeros((picked.size, _POINTS))
        for position, claim in enumerate(self.claims):
            own = self.claim_of[picked] == position
            rows = picked[own, None]
            tail = self.shape[rows], self.scale[rows], self.rate[rows]
            changes[own] = LayerPart(claim, layer).on_lattice(step, _POINTS, tail)
        column = np.array(caps)[:, None]
        return column - np.maximum(column - step * np.arange(_POINTS), 0.0) @ compound(changes, counts).T


def draws_at_threshold(
    draws: tuple[ArrayLike, ArrayLike],
    claim: ClaimDistribution,
    counts: Counts,
    experience: Experience,
    rng: np.random.Generator,
) -> ParameterDraws:
    """Shapes and scales, joined by Jeffreys' posterior for the share above the threshold."""
    if not isinstance(draws, tuple | list | np.ndarray) or len(draws) != 2:
        raise InputError("Give the draws as a pair, the shapes and then the scales, or as an estimate_tail.")
    shapes = as_floats(np.ravel(draws[0]), "shape draws")
    scales = as_floats(np.ravel(draws[1]), "scale draws")
    if shapes.size != scales.size or scales.min() <= 0:
        raise InputError("Give as many shape draws as scale draws, with every scale above zero.")
    size = experience.size
    above = claim.rate * experience.size
    rates = rng.beta(above + 0.5, size - above + 0.5, shapes.size) if claim.rate < 1 else np.ones(shapes.size)
    yearly = _claims_per_year(counts, experience, shapes.size, rng)
    thresholds = np.array([claim.threshold])
    positions = np.zeros(shapes.size, int)
    return ParameterDraws(claim, thresholds, positions, shapes, scales, rates, yearly)


def pooled_tails(estimate: TailEstimate, complete: np.ndarray, lowest: float) -> TailSet:
    """The estimate's tails from `lowest` up, with rates as shares of the claims that are `complete`."""
    if estimate.n_observations != complete.size:
        raise InputError("The draws were estimated from other claims. Pass estimate_tail the same losses.")
    tails = estimate.draws
    usable = tails.threshold >= lowest * (1 - 1e-12)
    if not usable.any():
        raise InputError(
            "All the estimate's thresholds lie below the reporting threshold. Give that to estimate_tail as "
            "lowest_threshold."
        )
    rates = np.minimum(tails.rate[usable] / complete.mean(), 1.0)
    return TailSet(tails.threshold[usable], tails.shape[usable], tails.scale[usable], rates)


def draws_across_thresholds(
    tails: TailSet,
    claims: Floats,
    censored: np.ndarray | None,
    claim: ClaimDistribution,
    counts: Counts,
    experience: Experience,
    rng: np.random.Generator,
) -> ParameterDraws:
    thresholds, positions = np.unique(tails.threshold, return_inverse=True)
    body, rate = split_at(claims, thresholds[-1], censored)
    highest = replace(claim, body=body, threshold=float(thresholds[-1]), rate=rate)
    yearly = _claims_per_year(counts, experience, positions.size, rng)
    errors = rng.standard_normal(positions.size) / math.sqrt(experience.size)
    return ParameterDraws(
        highest, thresholds, positions, tails.shape, tails.scale, tails.rate, yearly, errors
    )


def _claims_per_year(counts: Counts, experience: Experience, draws: int, rng: np.random.Generator) -> Floats:
    """Jeffreys' posterior for the rate. Where years differ, the record counts as fewer claims.

    From n claims, in years with the shares w of the exposure, the rate's relative variance is 1/n + cv² Σ w².
    """
    if counts.fixed:
        return np.full(draws, counts.mean)
    size = float(experience.size)
    years = experience.years
    if counts.cv:
        concentration = float(years.shares @ years.shares) if years else min(counts.mean / size, 1.0)
        size = 1 / (1 / size + counts.cv**2 * concentration)
    return counts.mean * rng.gamma(size + 0.5, 1 / size, draws)


def draw_warnings(layers: Sequence[LayerUncertainty]) -> list[Caution]:
    infinite = max(layer.probability_infinite for layer in layers)
    if not infinite:
        return []
    text = f"The expected ceded loss is infinite in {100 * infinite:.3g}% of the draws."
    return [Caution("infinite_mean", text)]
