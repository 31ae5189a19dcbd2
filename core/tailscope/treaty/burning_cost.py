"""What a layer would have paid on the claims in the data, with no model."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from tailscope.checks import Floats
from tailscope.claims.distribution import Body
from tailscope.claims.exposure import Years
from tailscope.treaty.terms import Layer


@dataclass(frozen=True, eq=False)
class Experience:
    """The claims in ascending order, and their years if they have dates."""

    claims: Body
    years: Years | None
    n_censored: int = 0

    @classmethod
    def of(cls, claims: Floats, years: Years | None, n_censored: int = 0) -> "Experience":
        order = np.argsort(claims)
        return cls(Body(claims[order]), years and replace(years, of_claim=years.of_claim[order]), n_censored)

    @property
    def size(self) -> int:
        return self.claims.values.size

    def reaching(self, layer: Layer) -> int:
        return self.size - int(np.searchsorted(self.claims.values, layer.retention, "right"))

    def per_claim(self, layer: Layer) -> float:
        """The mean payment, before the annual terms."""
        return layer.share * self.claims.layer_moments(layer.retention, layer.top)[0]

    def burning_cost(self, layer: Layer, claims_per_year: float) -> float:
        """NaN for annual terms without dates, since those need each year's total."""
        if not layer.has_annual_terms:
            return claims_per_year * self.per_claim(layer)
        if self.years is None:
            return math.nan
        return layer.share * self._average(layer.recovery(self._as_if(layer, claims_per_year)))

    def burning_premium(self, layer: Layer, claims_per_year: float) -> float:
        """The upfront premium that, with its reinstatements, would just have paid the burning cost."""
        cost = self.burning_cost(layer, claims_per_year)
        if not layer.paid_cover or math.isnan(cost):
            return cost
        reinstated = np.minimum(layer.recovery(self._as_if(layer, claims_per_year)), layer.paid_cover)
        return cost / float(layer.premiums_paid(self._average(reinstated)))

    def by_year(self, layer: Layer, claims_per_year: float) -> pd.DataFrame:
        """Each year's claims in the layer, their total, and the recovery had it been as busy as next year."""
        assert self.years is not None
        as_if = self._as_if(layer, claims_per_year)
        columns = {
            "claims": self.years.counts(self._above(layer)).astype(int),
            "in_layer": self._in_layer(layer),
            "as_if": as_if,
            "recovered": layer.share * layer.recovery(as_if),
            "weight": self.years.shares,
            "whole": self.years.whole,
        }
        return pd.DataFrame(columns, pd.Index(self.years.labels, name="year"))

    def whole_years(self, claims_per_year: float) -> pd.Series:
        """The gross total of each whole year, had it been as busy as next year."""
        if self.years is None:
            return pd.Series(dtype=float)
        return pd.Series(self._as_if(Layer(0.0), claims_per_year), self.years.labels)[self.years.whole]

    def _above(self, layer: Layer) -> slice:
        return slice(self.size - self.reaching(layer), None)

    def _in_layer(self, layer: Layer) -> Floats:
        assert self.years is not None
        above = self._above(layer)
        return self.years.totals(layer.part_of(self.claims.values[above]), above)

    def _as_if(self, layer: Layer, claims_per_year: float) -> Floats:
        assert self.years is not None
        return self._in_layer(layer) * claims_per_year / (self.size * self.years.shares)

    def _average(self, by_year: Floats) -> float:
        assert self.years is not None
        return float(self.years.shares @ by_year)
