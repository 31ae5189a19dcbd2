"""The terms of an excess-of-loss layer, which pays min(max(claim - retention, 0), limit) on every claim."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tailscope.checks import Floats, check_number
from tailscope.claims.distribution import check_limit
from tailscope.errors import InputError


@dataclass(frozen=True)
class Layer:
    """Amounts are for the whole layer, before the `share` is taken. Make one with `checked_layer`."""

    retention: float
    limit: float = math.inf
    aggregate_deductible: float = 0.0
    aggregate_limit: float = math.inf
    reinstatements: float | None = None  # None: unlimited and free
    reinstatement_rate: float = 1.0
    share: float = 1.0

    @property
    def top(self) -> float:
        return self.retention + self.limit

    @property
    def annual_cover(self) -> float:
        """The most that a year can recover."""
        if self.reinstatements is None:
            return self.aggregate_limit
        return min(self.aggregate_limit, (self.reinstatements + 1) * self.limit)

    @property
    def paid_cover(self) -> float:
        """How much of a year's recoveries is reinstated for a further premium."""
        if not (self.reinstatements and self.reinstatement_rate):
            return 0.0
        return max(self.annual_cover - self.limit, 0.0)

    @property
    def has_annual_terms(self) -> bool:
        return self.aggregate_deductible > 0 or self.annual_cover < math.inf

    def part_of(self, claims: ArrayLike) -> Floats:
        return np.clip(claims, self.retention, self.top) - self.retention

    def recovery(self, totals: ArrayLike) -> Floats:
        """What the annual terms leave of a year's total in the layer."""
        return np.clip(np.subtract(totals, self.aggregate_deductible), 0.0, self.annual_cover)

    def premiums_paid(self, reinstated: Any) -> Any:
        """In multiples of the upfront premium, when this much cover is reinstated."""
        return 1 + self.reinstatement_rate * reinstated / self.limit


def checked_layer(
    retention: float,
    limit: float | None = None,
    aggregate_deductible: float = 0.0,
    aggregate_limit: float | None = None,
    reinstatements: float | None = None,
    reinstatement_rate: float = 1.0,
    share: float = 1.0,
) -> Layer:
    width = check_limit(limit, "limit")
    if reinstatements is not None:
        if width == math.inf:
            raise InputError(
                "An unlimited layer has no limit to reinstate. Give it a limit, or leave out the "
                "reinstatements."
            )
        if (
            reinstatements != math.inf
            and not check_not_negative(reinstatements, "reinstatements").is_integer()
        ):
            raise InputError(f"The reinstatements must be a whole number, not {reinstatements:g}.")
    if not 0 < check_number(share, "share") <= 1:
        raise InputError(f"The share must be above 0% and at most 100% (that is 1), not {100 * share:g}%.")
    return Layer(
        check_not_negative(retention, "retention"),
        width,
        check_not_negative(aggregate_deductible, "annual deductible"),
        check_limit(aggregate_limit, "annual limit"),
        reinstatements,
        check_not_negative(reinstatement_rate, "reinstatement rate"),
        float(share),
    )


def check_not_negative(value: float, name: str) -> float:
    if check_number(value, name) < 0:
        raise InputError(f"The {name} must be zero or more, not {value:g}.")
    return float(value)


def check_tower(layers: Sequence[Layer]) -> None:
    """Layers may cover the same part of a claim only as shares that add up to no more than the whole."""
    for (first, one), (second, other) in combinations(enumerate(layers, 1), 2):
        shared = max(one.retention, other.retention) * (1 + 1e-9)
        placed = sum(layer.share for layer in layers if layer.retention <= shared < layer.top)
        if shared < min(one.top, other.top) and placed > 1 + 1e-9:
            raise InputError(
                f"Layers {first} and {second} overlap, so part of a claim would be recovered twice. Start "
                "the higher one where the lower one ends, or give them shares that add up to 100% or less."
            )
