"""The distribution of one claim: the data up to the threshold, joined to a GPD above it."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tailscope.cautions import Caution, without
from tailscope.checks import Floats, as_floats, check_number, check_positive
from tailscope.claims.capped import uncapped_body
from tailscope.errors import InputError
from tailscope.tails import gpd
from tailscope.tails.censoring import as_flags
from tailscope.tails.gpd_fit import GpdFit, fit_gpd

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)  # for each panel of the quadrature
NEGLIGIBLE_HAZARD = 60.0  # minus the log of a probability too small to count by itself
_NEAR_PANELS = 240  # up to that hazard; each is a quarter wide at most, so exp(-hazard) is smooth across it
_FAR_EDGES = 1000  # beyond it, where only a premium principle's weighting makes claims count


def limited_mean(cap: ArrayLike, shape: ArrayLike, scale: ArrayLike) -> Floats:
    """E[min(excess, cap)] under a GPD. It broadcasts, and is smooth through shapes 0 and 1.

    With H the cumulative hazard at the cap, it is σ (1 - exp(-(1 - ξ) H)) / (1 - ξ), or σ H at ξ = 1.
    """
    decay = np.subtract(1.0, shape)
    with np.errstate(all="ignore"):
        hazard = gpd.cumulative_hazard(cap, shape, scale)
        return np.multiply(scale, np.where(decay == 0, hazard, -np.expm1(-decay * hazard) / decay))


def check_limit(limit: float | None, name: str = "policy limit") -> float:
    return math.inf if limit is None or limit == math.inf else check_positive(limit, name)


@dataclass(frozen=True, eq=False)
class Body:
    """The claims at or below the threshold, ascending."""

    values: Floats = field(repr=False)
    start_of: Body | None = field(default=None, repr=False)  # a longer body, whose running sums serve too

    @cached_property
    def _totals(self) -> Floats:
        return self.start_of._totals if self.start_of else np.concatenate([[0.0], np.cumsum(self.values)])

    @cached_property
    def _squares(self) -> Floats:
        return self.start_of._squares if self.start_of else np.concatenate([[0.0], np.cumsum(self.values**2)])

    def share_above(self, amount: Any, or_equal: bool = False) -> Any:
        return 1 - np.searchsorted(self.values, amount, "left" if or_equal else "right") / self.values.size

    def limited_mean(self, cap: Any) -> Any:
        below = np.searchsorted(self.values, cap)
        return (self._totals[below] + (self.values.size - below) * cap) / self.values.size

    def layer_moments(self, low: float, high: float) -> tuple[float, float]:
        """The mean and the mean square of the part of a claim between two amounts."""
        high = min(high, float(self.values[-1]))
        if high <= low:
            return 0.0, 0.0
        first, last = np.searchsorted(self.values, [low, high])
        inside, beyond = last - first, self.values.size - last
        total = self._totals[last] - self._totals[first] - inside * low
        square = self._squares[last] - self._squares[first] - 2 * low * total - inside * low**2
        return (
            float(total + beyond * (high - low)) / self.values.size,
            float(square + beyond * (high - low) ** 2) / self.values.size,
        )


@dataclass(frozen=True, eq=False)
class ClaimDistribution:
    """A share `rate` of claims exceed the threshold. None is above `limit`, the policy limit."""

    body: Body
    threshold: float
    shape: float
    scale: float
    rate: float
    limit: float = math.inf

    @property
    def top(self) -> float:
        """The largest possible claim."""
        end = self.threshold - self.scale / self.shape if self.shape < 0 else math.inf
        return min(end if self.rate else float(self.body.values[-1]), self.limit)

    @property
    def mean(self) -> float:
        return self.layer_mean(0.0, math.inf)

    @property
    def variance(self) -> float:
        if self.top < math.inf:
            values, log_weights = self.outcomes()
            return float(np.exp(log_weights) @ (values - self.mean) ** 2)
        if self.shape >= 0.5:
            return math.inf
        excess = self.scale / (1 - self.shape)
        tail = excess**2 / (1 - 2 * self.shape) + (self.threshold + excess - self.mean) ** 2
        return self.rate * tail + (1 - self.rate) * float(np.mean((self.body.values - self.mean) ** 2))

    def survival(self, amount: float, or_equal: bool = False) -> float:
        """The chance of a claim above this amount."""
        if amount > self.limit or (amount == self.limit and not or_equal) or amount == math.inf:
            return 0.0
        tail = float(gpd.survival(amount - self.threshold, self.shape, self.scale))
        return self.rate * tail + (1 - self.rate) * float(self.body.share_above(amount, or_equal))

    def survivals(self, amounts: Floats) -> Floats:
        tail = gpd.survival(amounts - self.threshold, self.shape, self.scale)
        chances = self.rate * tail + (1 - self.rate) * self.body.share_above(amounts)
        return np.where(amounts < self.limit, chances, 0.0)

    def inverse_survival(self, chances: Floats) -> Floats:
        """The claims that are exceeded with these chances."""
        amounts = np.empty(chances.shape)
        in_tail = chances < self.rate
        excesses = gpd.inverse_survival(chances[in_tail] / self.rate, self.shape, self.scale)
        amounts[in_tail] = self.threshold + excesses
        size = self.body.values.size
        from_top = (chances[~in_tail] - self.rate) * (size / max(1 - self.rate, 1e-300))
        amounts[~in_tail] = self.body.values[size - 1 - np.minimum(from_top.astype(int), size - 1)]
        return np.minimum(amounts, self.limit)

    def layer_mean(self, low: float, high: float) -> float:
        """The mean of the part of a claim that lies between two amounts."""
        return float(self.layer_means(low, high, self.shape, self.scale, self.rate))

    def layer_means(
        self, low: float, high: float, shape: ArrayLike, scale: ArrayLike, rate: ArrayLike
    ) -> Floats:
        """`layer_mean` under other tails, such as posterior draws."""
        high = min(high, self.limit)
        u = self.threshold
        if high <= low:
            return np.zeros(np.broadcast(shape, scale, rate).shape)
        in_body = self.body.limited_mean(min(high, u)) - self.body.limited_mean(min(low, u))
        # Excesses over a higher point are GPD too, which avoids subtracting two nearly equal means.
        start = max(low - u, 0.0)
        reach = np.multiply(rate, gpd.survival(start, shape, scale))
        beyond = limited_mean(max(high - u, 0.0) - start, shape, np.add(scale, np.multiply(shape, start)))
        with np.errstate(invalid="ignore"):
            in_tail = np.where(reach > 0, reach * beyond, 0.0)
        return np.subtract(1.0, rate) * in_body + np.multiply(rate, min(high, u) - min(low, u)) + in_tail

    def limited_means(self, caps: Floats, tail: tuple[Any, Any, Any] | None = None) -> Floats:
        """E[min(claim, cap)] for finite caps. Another `tail` is columns of shapes, scales and rates."""
        shape, scale, rate = tail or (self.shape, self.scale, self.rate)
        caps = np.minimum(caps, self.limit)
        below = np.minimum(caps, self.threshold)
        in_tail = below + limited_mean(caps - below, shape, scale)
        return (1 - rate) * self.body.limited_mean(below) + rate * in_tail

    def from_threshold(self, threshold: float) -> ClaimDistribution:
        """The same data, with the tail's place left for a GPD above this lower threshold."""
        if threshold == self.threshold:
            return self
        below = self.body.values[: np.searchsorted(self.body.values, threshold, "right")]
        rate = 1 - (1 - self.rate) * below.size / self.body.values.size
        body = Body(below, self.body) if below.size else Body(np.array([threshold]))
        return replace(self, body=body, threshold=threshold, rate=rate)

    def excess_square(self, amount: float) -> float:
        """The mean square of the part of a claim above this amount, for a tail with no end.

        A GPD excess has the mean m = σ / (1 - ξ) and the mean square 2 m σ / (1 - 2ξ). Over a point that is
        higher by d, the excesses are GPD with the scale σ + ξ d.
        """
        if self.shape >= 0.5:
            return math.inf
        start = max(amount - self.threshold, 0.0)
        gap = max(self.threshold - amount, 0.0)
        scale = self.scale + self.shape * start
        mean = scale / (1 - self.shape)
        in_tail = gap**2 + 2 * gap * mean + 2 * mean * scale / (1 - 2 * self.shape)
        reach = self.rate * float(gpd.survival(start, self.shape, self.scale))
        return reach * in_tail + (1 - self.rate) * self.body.layer_moments(amount, math.inf)[1]

    @property
    def hazard_at_limit(self) -> float:
        if self.limit == math.inf:
            return math.inf
        return float(gpd.cumulative_hazard(max(self.limit - self.threshold, 0.0), self.shape, self.scale))

    def hazard_grid(self, far: float) -> tuple[Floats, Floats]:
        """Gauss-Legendre nodes and weights over the tail's cumulative hazard, up to the limit or `far`.

        On that scale an excess is standard exponential whatever the shape, so integrands are smooth.
        """
        end = min(self.hazard_at_limit, far)
        edges = np.linspace(0, min(end, NEGLIGIBLE_HAZARD), _NEAR_PANELS + 1)
        if end > NEGLIGIBLE_HAZARD:
            edges = np.r_[edges, np.geomspace(NEGLIGIBLE_HAZARD, end, _FAR_EDGES)[1:]]
        half = np.diff(edges)[:, None] / 2
        return (edges[:-1, None] + half * (_NODES + 1)).ravel(), (half * _WEIGHTS).ravel()

    def outcomes(self, far: float = 10 * NEGLIGIBLE_HAZARD) -> tuple[Floats, Floats]:
        """Amounts and log probabilities that stand for the distribution in an expectation."""
        hazards, widths = self.hazard_grid(far)
        growth = np.expm1(self.shape * hazards) / self.shape if self.shape else hazards
        size = self.body.values.size
        with np.errstate(divide="ignore"):
            amounts = [self.body.values, self.threshold + self.scale * growth]
            log_weights = [
                np.full(size, np.log((1 - self.rate) / size)),
                np.log(self.rate * widths) - hazards,
            ]
            if self.limit < math.inf:
                amounts.append(np.array([self.limit]))
                log_weights.append(np.log([self.rate]) - self.hazard_at_limit)
        possible = np.isfinite(joined := np.concatenate(log_weights))
        return np.minimum(np.concatenate(amounts), self.limit)[possible], joined[possible]


def as_claims(losses: ArrayLike) -> Floats:
    """A gain is no claim, so a negative loss counts as zero."""
    claims = np.maximum(as_floats(losses), 0.0)
    if not claims.any():
        raise InputError(
            "No loss is above zero, so there is nothing to price. Check the column and the tail."
        )
    return claims


def check_threshold(threshold: float) -> float:
    if check_number(threshold, "threshold") < 0:
        raise InputError("The threshold is below zero, so the tail includes gains. Raise it to price claims.")
    return float(threshold)


def claim_distribution(
    losses: ArrayLike,
    threshold: float,
    shape: float | None = None,
    scale: float | None = None,
    limit: float | None = None,
    censored: ArrayLike | None = None,
) -> tuple[ClaimDistribution, tuple[Caution, ...]]:
    """The distribution, with maximum-likelihood values for what is not given, and that fit's warnings."""
    claims = as_claims(losses)
    claim, fit = fitted_claim(claims, threshold, shape, scale, limit, as_flags(censored, claims.size))
    return claim, without(fit.warnings, "infinite_mean") if fit else ()


def fitted_claim(
    claims: Floats,
    threshold: float,
    shape: float | None,
    scale: float | None,
    limit: float | None,
    censored: np.ndarray | None,
) -> tuple[ClaimDistribution, GpdFit | None]:
    """There is a fit only if the shape or the scale was left out."""
    threshold = check_threshold(threshold)
    fit = None
    if shape is None or scale is None:
        fit = fit_gpd(claims, threshold, censored=censored)
        shape = fit.shape if shape is None else shape
        scale = fit.scale if scale is None else scale
    body, rate = split_at(claims, threshold, censored)
    shape, scale = check_number(shape, "shape"), check_positive(scale, "scale")
    return ClaimDistribution(body, threshold, shape, scale, rate, check_limit(limit)), fit


def split_at(claims: Floats, threshold: float, censored: np.ndarray | None) -> tuple[Body, float]:
    """The claims up to the threshold, and the share of claims above it."""
    if censored is not None and censored[claims <= threshold].any():
        below, rate = uncapped_body(claims, censored, threshold)
    else:
        below = np.sort(claims[claims <= threshold])
        rate = 1 - below.size / claims.size
    return Body(below if below.size else np.array([threshold])), rate  # a stand-in has no weight
