"""The dynamic premium: P = λ₀ + λ₁ · tail term + λ₂ · variance + λ₃ · [stressed]."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tailscope.checks import Floats, as_floats, check_choice
from tailscope.errors import InputError
from tailscope.pricing.claims import as_claims, check_limit, check_threshold, limited_mean

TAIL_TERMS = ("excess", "conditional_mean")
LOADINGS = ("base", "tail", "volatility", "stress")  # λ₀ to λ₃


def dynamic_premium(
    shape: ArrayLike,
    scale: ArrayLike,
    variance: ArrayLike,
    stressed: ArrayLike,
    loadings: Sequence[float],
    *,
    threshold: float = 0.0,
    limit: float | None = None,
    tail_term: str = "excess",
) -> Floats:
    """The premium at each time: λ₀ + λ₁ · scale / (1 - shape) + λ₂ · variance + λ₃ · stressed.

    `variance` is the conditional variance over its long-run level, and `stressed` a flag or a
    probability. `shape` and `scale` are numbers, or one for each time. The tail term is the mean
    "excess" over `threshold`, or the "conditional_mean" claim, which adds the threshold. `limit` caps
    each claim. Without it the premium is infinite for a shape of 1 or more.
    """
    return np.sum(
        premium_parts(shape, scale, variance, stressed, loadings, threshold, limit, tail_term), axis=0
    )


def premium_parts(
    shape: ArrayLike,
    scale: ArrayLike,
    variance: ArrayLike,
    stressed: ArrayLike,
    loadings: Sequence[float],
    threshold: float,
    limit: float | None,
    tail_term: str,
) -> tuple[Floats, ...]:
    """The four terms, in the order of `LOADINGS`."""
    base, on_tail, on_variance, on_stress = _check_loadings(loadings)
    named = {"shapes": shape, "scales": scale, "variances": variance, "stress flags": stressed}
    shapes, scales, variances, flags = columns = [as_floats(values, name) for name, values in named.items()]
    if len({column.size for column in columns} - {1}) > 1:
        sizes = ", ".join(f"{c.size:,} {name}" for name, c in zip(named, columns, strict=True) if c.size > 1)
        raise InputError(f"The lengths differ: {sizes}. Give one number, or one for each time.")
    if scales.min() <= 0:
        raise InputError(f"The scale must be above zero, not {scales.min():g}.")
    if variances.min() < 0:
        raise InputError("A variance is negative. Pass the conditional variance over its long-run level.")
    if flags.min() < 0 or flags.max() > 1:
        raise InputError("Stress flags must lie from 0 (calm) to 1 (stressed). Recode the states.")
    tail = tail_cost(shapes, scales, threshold, limit, tail_term)
    charged = on_tail * tail if on_tail else np.zeros_like(tail)  # zero times an infinite mean
    return np.broadcast_arrays(np.array(base), charged, on_variance * variances, on_stress * flags)


def tail_cost(shape: ArrayLike, scale: ArrayLike, threshold: float, limit: float | None, term: str) -> Floats:
    """The mean excess, or the mean claim, given that the threshold is passed."""
    check_choice(term, "tail term", TAIL_TERMS)
    cap = check_limit(limit) - check_threshold(threshold)
    if cap <= 0:
        raise InputError(
            f"The policy limit {limit:.6g} is not above the threshold {threshold:.6g}, so it leaves no tail "
            "to price. Raise the limit or lower the threshold."
        )
    return limited_mean(cap, shape, scale) + (threshold if term == "conditional_mean" else 0.0)


def _check_loadings(loadings: Sequence[float]) -> Floats:
    values = as_floats(loadings, "loadings")
    if values.size != 4 or values.min() < 0:
        raise InputError("Give four loadings, none negative: base, tail, volatility and stress.")
    return values


def default_loadings(losses: ArrayLike) -> tuple[float, float, float, float]:
    """λ₀ at the claims' 75% quantile, and the others in the paper's proportions."""
    claims = as_claims(losses)
    base = float(np.quantile(claims, 0.75) or np.quantile(claims[claims > 0], 0.75))
    return base, 0.8, 0.2 * base, 0.16 * base


def suggested_limit(losses: ArrayLike) -> float:
    """The round number just above the largest claim."""
    largest = float(as_claims(losses).max())
    step = 10.0 ** math.floor(math.log10(largest))
    return float(f"{(largest // step + 1) * step:.12g}")


@dataclass(frozen=True)
class Terms:
    """What a scenario can change. The stressed state shares the tail unless it has its own."""

    shape: float
    scale: float
    base: float
    tail: float
    volatility: float
    stress: float
    stressed_shape: float | None = None
    stressed_scale: float | None = None

    @property
    def loadings(self) -> tuple[float, float, float, float]:
        return self.base, self.tail, self.volatility, self.stress

    @property
    def values(self) -> dict[str, float]:
        return {name: value for name, value in vars(self).items() if value is not None}

    def tail_in(self, stressed: bool) -> tuple[float, float]:
        if stressed and self.stressed_shape is not None and self.stressed_scale is not None:
            return self.stressed_shape, self.stressed_scale
        return self.shape, self.scale


@dataclass(frozen=True, eq=False)
class PremiumModel:
    """The formula with its inputs. `variance` and `stressed` end with one more value, for the next claim."""

    terms: Terms
    times: pd.Index = field(repr=False)
    variance: Floats = field(repr=False)
    stressed: np.ndarray = field(repr=False)
    threshold: float
    limit: float | None = None
    tail_term: str = "excess"

    def changed(self, **values: float) -> PremiumModel:
        return replace(self, terms=replace(self.terms, **values))

    @property
    def now(self) -> float:
        """The premium for the next claim."""
        return float(np.sum(self._parts(slice(-1, None))))

    @property
    def parts_now(self) -> dict[str, float]:
        return {
            name: float(part[0]) for name, part in zip(LOADINGS, self._parts(slice(-1, None)), strict=True)
        }

    @property
    def path(self) -> pd.Series:
        return pd.Series(sum(self._parts(slice(-1))), self.times)

    @property
    def parts(self) -> pd.DataFrame:
        return pd.DataFrame(dict(zip(LOADINGS, self._parts(slice(-1)), strict=True)), self.times)

    def summary(self) -> dict[str, float]:
        """Mean, SD, minimum and maximum over time. An infinite premium has no SD."""
        path = self.path.to_numpy()
        spread = path.std(ddof=1) if np.isfinite(path).all() else math.nan
        return {
            "mean": float(path.mean()),
            "sd": float(spread),
            "min": float(path.min()),
            "max": float(path.max()),
        }

    def band(self, draws: Sequence[tuple[Floats, Floats]], confidence: float = 0.95) -> Floats:
        """Low and high premiums (rows) at each time and now, from each state's shapes and scales."""
        costs = [tail_cost(*state, self.threshold, self.limit, self.tail_term) for state in draws]
        levels = [0.5 - confidence / 2, 0.5 + confidence / 2]
        # Without interpolation, which an infinite draw would turn into NaN.
        ends = np.transpose([np.quantile(cost, levels, method="inverted_cdf") for cost in costs])
        ends = self.terms.tail * ends if self.terms.tail else np.zeros_like(ends)
        rest = sum(self.changed(tail=0.0)._parts(slice(None)))
        return rest + np.where(self.stressed, ends[:, -1:], ends[:, :1])

    def _parts(self, rows: slice) -> tuple[Floats, ...]:
        stressed = self.stressed[rows]
        # Two tail terms serve every row.
        shapes, scales = zip(self.terms.tail_in(False), self.terms.tail_in(True), strict=True)
        base, tail, per_variance, stress = premium_parts(
            shapes, scales, 1.0, [0, 1], self.terms.loadings, self.threshold, self.limit, self.tail_term
        )
        state = stressed.astype(np.intp)
        return base[state], tail[state], per_variance[0] * self.variance[rows], stress[state]
