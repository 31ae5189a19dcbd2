"""The dynamic premium over a record, beside the expected cost of each claim."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from tailscope.cautions import Caution
from tailscope.checks import Floats, check_positive
from tailscope.errors import InputError
from tailscope.premium.formula import LOADINGS, Loadings, check_loadings, loaded, tail_cost
from tailscope.tails.gpd_fit import GpdFit, fit_gpd

_NEAR_ONE = 0.9  # a shape; from here on, an error of 0.05 in it can double the mean excess
_ROUNDING = 1e-9  # relative; a premium with no margin is not below its cost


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
    def loadings(self) -> Loadings:
        return self.base, self.tail, self.volatility, self.stress

    @property
    def values(self) -> dict[str, float]:
        return {name: value for name, value in vars(self).items() if value is not None}

    def tail_in(self, stressed: bool) -> tuple[float, float]:
        if stressed and self.stressed_shape is not None and self.stressed_scale is not None:
            return self.stressed_shape, self.stressed_scale
        return self.shape, self.scale


@dataclass(frozen=True, eq=False)
class Conditions:
    """The relative variance and the state known before each claim, and one more of each for the next."""

    times: pd.Index = field(repr=False)
    variance: Floats = field(repr=False)
    stressed: np.ndarray = field(repr=False)

    @classmethod
    def steady(cls, times: pd.Index) -> Self:
        return cls(times, np.ones(times.size + 1), np.zeros(times.size + 1, bool))

    @cached_property
    def mean_variance(self) -> float:
        return float(self.variance[:-1].mean())

    @cached_property
    def share_stressed(self) -> float:
        return float(self.stressed[:-1].mean())

    @property
    def now_stressed(self) -> bool:
        return bool(self.stressed[-1])

    def at(self, rows: np.ndarray) -> Self:
        """Some of the claims, and the next."""
        kept = np.append(rows, -1).astype(int)
        return type(self)(self.times[kept[:-1]], self.variance[kept], self.stressed[kept])

    def average(self, by_state: Floats) -> float:
        """Of a calm and a stressed amount. A state that never occurs adds nothing, even if infinite."""
        shares = np.array([1 - self.share_stressed, self.share_stressed])
        return float(shares[shares > 0] @ by_state[shares > 0])


@dataclass(frozen=True, eq=False)
class PremiumModel:
    """The formula with its inputs.

    The expected cost follows the same formula, with the loadings in `cost`. Their base can be negative.
    """

    terms: Terms
    cost: Loadings
    conditions: Conditions
    threshold: float
    limit: float | None = None
    tail_term: str = "excess"

    def changed(self, **values: float) -> Self:
        return replace(self, terms=replace(self.terms, **values))

    def with_loadings(self, loadings: Sequence[float]) -> Self:
        return self.changed(**dict(zip(LOADINGS, loadings, strict=True)))

    @cached_property
    def tail_costs(self) -> Floats:
        """The tail term, calm and stressed."""
        check_loadings(self.terms.loadings)
        shapes, scales = zip(self.terms.tail_in(False), self.terms.tail_in(True), strict=True)
        check_positive(min(scales), "scale")
        return tail_cost(np.array(shapes), np.array(scales), self.threshold, self.limit, self.tail_term)

    @property
    def now(self) -> float:
        """The premium for the next claim."""
        return float(self._amounts(self.terms.loadings, slice(-1, None))[0])

    @property
    def average(self) -> float:
        return self._average(self.terms.loadings)

    @property
    def path(self) -> pd.Series:
        return pd.Series(self._amounts(self.terms.loadings, slice(-1)), self.conditions.times)

    @property
    def cost_now(self) -> float:
        return float(self._amounts(self.cost, slice(-1, None))[0])

    @property
    def average_cost(self) -> float:
        return self._average(self.cost)

    @property
    def cost_path(self) -> pd.Series:
        return pd.Series(self._amounts(self.cost, slice(-1)), self.conditions.times)

    @property
    def margin_now(self) -> float:
        """The premium over the expected cost, less 1. NaN if the cost is infinite or zero."""
        return _margin(self.now, self.cost_now)

    @property
    def average_margin(self) -> float:
        return _margin(self.average, self.average_cost)

    @property
    def is_flat(self) -> bool:
        """Whether the loadings and the tail leave volatility and the state no say."""
        shares_tail = self.terms.tail_in(False) == self.terms.tail_in(True)
        return shares_tail and not (self.terms.volatility or self.terms.stress)

    @property
    def is_infinite(self) -> bool:
        """At any time, now included."""
        return math.inf in (self.average, self.now)

    @property
    def parts_now(self) -> dict[str, float]:
        parts = self._parts(self.terms.loadings, slice(-1, None))
        return {name: float(part[0]) for name, part in zip(LOADINGS, parts, strict=True)}

    @property
    def parts(self) -> pd.DataFrame:
        parts = self._parts(self.terms.loadings, slice(-1))
        return pd.DataFrame(dict(zip(LOADINGS, parts, strict=True)), self.conditions.times)

    def summary(self) -> dict[str, float]:
        """Mean, SD, minimum and maximum over time. An infinite premium has no SD."""
        path = self._amounts(self.terms.loadings, slice(-1))
        if not np.isfinite(path).all():
            spread = math.nan
        else:
            spread = 0.0 if path.min() == path.max() else float(path.std(ddof=1))
        return {"mean": self.average, "sd": spread, "min": float(path.min()), "max": float(path.max())}

    def tail_range(self, draws: Sequence[tuple[Floats, Floats]], confidence: float = 0.95) -> Floats:
        """The low and high tail terms (rows) of each state, from plausible shapes and scales.

        `draws` has one pair of arrays, or a calm and a stressed pair.
        """
        costs = [tail_cost(*state, self.threshold, self.limit, self.tail_term) for state in draws]
        levels = [0.5 - confidence / 2, 0.5 + confidence / 2]
        # Without interpolation, which an infinite draw would turn into NaN.
        return np.transpose([np.quantile(costs[state], levels, method="inverted_cdf") for state in (0, -1)])

    def band(self, tail_range: Floats, loadings: Loadings | None = None) -> Floats:
        """Low and high premiums (rows) at each time and now; or expected costs, given those loadings."""
        loadings = loadings or self.terms.loadings
        return np.array([self._amounts(loadings, slice(None), end) for end in tail_range])

    def warnings(self, paid: float, tail_range: Floats) -> tuple[Caution, ...]:
        """`paid` is the record's average claim under the same limit."""
        return (*self._cost_warnings(paid), *self._tail_warnings(tail_range))

    def _cost_warnings(self, paid: float) -> list[Caution]:
        cure = "Raise a loading, or reset them to a target margin."
        premiums, costs = (self._amounts(each, slice(None)) for each in (self.terms.loadings, self.cost))
        is_short = premiums < costs * (1 - _ROUNDING)
        if self.average < self.average_cost * (1 - _ROUNDING):
            when = "on average, so it is expected to lose money"
        elif is_short[-1]:
            when = "now, although it covers it on average"
        elif is_short.any():
            when = f"for {np.count_nonzero(is_short[:-1]):,} of the {is_short.size - 1:,} losses on record"
        elif self.average < paid * (1 - _ROUNDING):
            text = (
                "The average premium is below what the record's losses really cost, so the tail may be too "
                "light. Check the threshold, or raise the margin."
            )
            return [Caution("below_burning_cost", text)]
        else:
            return []
        return [Caution("below_cost", f"The premium is below the expected cost {when}. {cure}")]

    def _tail_warnings(self, tail_range: Floats) -> list[Caution]:
        if self.limit or not self.terms.tail:
            return []
        states = np.unique(self.conditions.stressed)
        heaviest = max(self.terms.tail_in(bool(state))[0] for state in states)
        if heaviest >= 1:
            where = "The shape" if self.now == math.inf else "In the other state the shape"
            text = f"{where} is 1 or more, so the tail has no mean and no premium covers it."
            return [Caution("infinite_mean", f"{text} Set a policy limit.")]
        if heaviest >= _NEAR_ONE:
            text = (
                "So near a shape of 1, the premium rests on losses far beyond any seen. Set a policy limit."
            )
            return [Caution("far_tail", text)]
        if tail_range[1, int(self.conditions.now_stressed)] == math.inf:
            text = "A shape of 1 or more cannot be ruled out, so the range has no top. Set a policy limit."
            return [Caution("unbounded_range", text)]
        return []

    def _parts(self, loadings: Loadings, rows: slice, tail: Floats | None = None) -> list[Floats]:
        base, on_tail, on_variance, on_stress = loadings
        state = self.conditions.stressed[rows].astype(np.intp)
        charged = loaded(on_tail, self.tail_costs if tail is None else tail)
        variance = self.conditions.variance[rows]
        return [np.full(state.size, base), charged[state], on_variance * variance, on_stress * state]

    def _amounts(self, loadings: Loadings, rows: slice, tail: Floats | None = None) -> Floats:
        return np.maximum(sum(self._parts(loadings, rows, tail)), 0.0)

    def _average(self, loadings: Loadings) -> float:
        base, on_tail, on_variance, on_stress = loadings
        by_state = loaded(on_tail, self.tail_costs) + np.array([0.0, on_stress])
        return base + self.conditions.average(by_state) + on_variance * self.conditions.mean_variance


def _margin(premium: float, cost: float) -> float:
    return premium / cost - 1 if 0 < cost < math.inf else math.nan


def fits_by_state(
    states: Sequence[tuple[Floats, np.ndarray | None]], threshold: float, method: str
) -> tuple[list[GpdFit], tuple[Caution, ...]]:
    """From each state's claims and their flags of censoring. No fits, and why, unless each state has one."""
    try:
        return [fit_gpd(claims, threshold, method, censored=censored) for claims, censored in states], ()
    except InputError:
        text = "A state has too few exceedances for a tail of its own, so both share one."
        return [], (Caution("few_exceedances", text),)
