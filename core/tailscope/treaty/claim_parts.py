"""A claim, or a part of it, in the forms that a year's total needs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tailscope.checks import Floats
from tailscope.claims.counts import Counts
from tailscope.claims.distribution import ClaimDistribution
from tailscope.treaty.terms import Layer

# Cells of claim size trade time against the variance that is lost within each.
_CELLS = 16384
_CELLS_IN_LAYER = 2048
_RAREST = 1e-9  # the yearly chance of a claim beyond the last cell; far rarer than any level that is allowed
# Shares of the cap, for a rough mean square that only sizes a lattice.
_ROUGH_EDGES = np.r_[0.0, np.geomspace(1e-6, 1, 63)]


@dataclass(frozen=True)
class Ordinary:
    """A part capped at a size that a year passes about once, with its mean and its mean square."""

    chance: float  # that the part is above zero
    cap: float = 0.0
    mean: float = 0.0
    square: float = 0.0


@dataclass(frozen=True, eq=False)
class Outcomes:
    """Ascending amounts and their chances, which can stand for any part of a claim."""

    amounts: Floats = field(repr=False)
    chances: Floats = field(repr=False)
    points = 16384  # of a lattice; many, since the amounts at which chance piles up are unknown
    unit = math.inf

    def ordinary(self, per_year: float) -> Ordinary:
        chance = min(float(self.chances[self.amounts > 0].sum()), 1.0)
        if chance == 0:
            return Ordinary(0.0)
        from_top = np.searchsorted(np.cumsum(self.chances[::-1]), min(1 / per_year, chance / 2))
        cap = float(self.amounts[-1 - from_top])
        capped = np.minimum(self.amounts, cap)
        return Ordinary(chance, cap, float(self.chances @ capped), float(self.chances @ capped**2))

    def on_lattice(self, step: float, size: int) -> Floats:
        """The chance of each point, less 1 at the first.

        An amount of k + f steps gives the share f of its chance to point k + 1, and the rest to point k.
        """
        steps = np.minimum(self.amounts / step, size)
        below = steps.astype(int)
        upper = self.chances * (steps - below)
        masses = np.bincount(below, self.chances - upper, size + 2) + np.bincount(below + 1, upper, size + 2)
        masses[0] = -masses[1:].sum()
        return np.asarray(masses[:size], float)


def outcomes_of(claim: ClaimDistribution, counts: Counts, layers: Sequence[Layer] = ()) -> Outcomes:
    """Thin cells of claim size, each at its exact mean. None straddles the end of a layer.

    With S the survival function and L(x) = E[min(X, x)], the cell from a to b has the chance S(a) - S(b), and
    the mean a + (L(b) - L(a) - (b - a) S(b)) / (S(a) - S(b)).
    """
    rarest = _RAREST / max(counts.mean, 1.0)
    parts = [np.zeros(1), claim.inverse_survival(np.geomspace(1, rarest, _CELLS))]
    for layer in layers:
        last = layer.top if layer.top < math.inf else 2 * layer.retention
        parts.append(np.linspace(layer.retention, last, _CELLS_IN_LAYER + 1))
    edges = np.unique(np.concatenate(parts))
    edges = edges[np.isfinite(edges)]
    above = claim.survivals(edges)
    chances = np.maximum(-np.diff(above), 0.0)
    widths = np.diff(edges)
    excess = np.diff(claim.limited_means(edges)) - widths * above[1:]
    inside = edges[:-1] + np.clip(excess / np.where(chances > 0, chances, 1.0), 0.0, widths)
    return Outcomes(np.r_[edges[0], inside, edges[-1]], np.r_[1 - above[0], chances, above[-1]])


@dataclass(frozen=True, eq=False)
class LayerPart:
    """The part of a claim in one layer, straight from the closed form."""

    claim: ClaimDistribution
    layer: Layer

    @property
    def points(self) -> int:
        """The fitted tail is smooth. The data below it are not."""
        return 1024 if self.layer.retention >= self.claim.threshold else Outcomes.points

    @property
    def unit(self) -> float:
        """The most that one claim adds."""
        return max(min(self.layer.limit, self.claim.limit - self.layer.retention), 0.0)

    def ordinary(self, per_year: float) -> Ordinary:
        retention = self.layer.retention
        chance = self.claim.survival(retention)
        if chance < 1e-100:
            return Ordinary(0.0)
        size = self.claim.inverse_survival(np.array([min(1 / per_year, chance / 2)]))[0]
        edges = min(float(size) - retention, self.unit) * _ROUGH_EDGES
        means = np.diff(self.claim.limited_means(retention + edges))
        if not means.sum() > 0:  # too remote to register
            return Ordinary(0.0)
        return Ordinary(chance, edges[-1], float(means.sum()), float(means @ (edges[1:] + edges[:-1])))

    def on_lattice(self, step: float, size: int, tail: tuple[Any, Any, Any] | None = None) -> Floats:
        """As for `Outcomes`. Columns of shapes, scales and rates give a row for each.

        With L(x) = E[min(part, x)] and a step h, the chance of passing point k is (L(kh + h) - L(kh)) / h.
        """
        cells = math.ceil(min(self.unit / step, size))
        edges = self.layer.retention + np.minimum(step * np.arange(cells + 1), self.unit)
        passing = np.diff(self.claim.limited_means(edges, tail)) / step
        padded = np.zeros((*passing.shape[:-1], size + 1))
        padded[..., 1 : cells + 1] = passing
        return padded[..., :-1] - padded[..., 1:]
