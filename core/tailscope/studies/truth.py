"""The true tail behind a simulated series, as curves to draw beside the estimates."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tailscope.checks import Floats
from tailscope.studies.families import FAMILIES
from tailscope.tails import gpd

# Minus the log of the chance of exceeding: from nearly every loss to one in 1e26, in steps of 0.26%.
_HAZARDS = np.geomspace(1e-5, 60, 6000)


@dataclass(frozen=True)
class TrueTail:
    """Made from the `true_values` of one series. Every figure is NaN where the truth is not known."""

    values: Mapping[str, float]

    @property
    def shape(self) -> float:
        return self.values.get("shape", math.nan)

    @property
    def threshold(self) -> float:
        """Where the tail becomes exactly a GPD."""
        return self.values.get("threshold", math.nan)

    @property
    def modified_scale(self) -> float:
        return self.values.get("scale", math.nan) - self.shape * self.threshold

    def loss_exceeded(self, chance: ArrayLike) -> Floats:
        """The loss that one observation exceeds with this chance."""
        chance = np.where(np.less_equal(chance, self._known_share), chance, math.nan)
        for name, family in FAMILIES.items():
            if f"family:{name}" in self.values:
                with np.errstate(divide="ignore"):
                    return family.inverse_survival(chance, self.values[f"family:{name}"])
        scale = self.values.get("scale", math.nan)
        return self.threshold + gpd.inverse_survival(chance / self._known_share, self.shape, scale)

    def value_at_risk(self, level: float) -> float:
        return float(self.loss_exceeded(1 - level))

    def expected_shortfall(self, level: float) -> float:
        var = self.value_at_risk(level)
        return var + float(self.mean_excess(var))

    def mean_excess(self, thresholds: ArrayLike) -> Floats:
        """By integrating the quantile function; beyond the last point the tail is taken as a power law.

        The mean beyond the loss at a chance p is the integral of loss * chance over the hazard from -log(p)
        on, divided by p. A power law's remainder is its first loss * chance / (1 - shape).
        """
        if self.shape >= 1:
            return np.full(np.shape(thresholds), math.inf)
        chances = self._known_share * np.exp(-_HAZARDS)
        losses = self.loss_exceeded(chances)
        weighted = losses * chances
        pieces = np.r_[
            np.diff(_HAZARDS) * (weighted[1:] + weighted[:-1]) / 2, weighted[-1] / (1 - self.shape)
        ]
        beyond = np.cumsum(pieces[::-1])[::-1] / chances
        return np.interp(np.asarray(thresholds, dtype=float), losses, beyond - losses, math.nan, math.nan)

    @property
    def _known_share(self) -> float:
        whole = any(f"family:{name}" in self.values for name in FAMILIES)
        return 1.0 if whole else self.values.get("rate", math.nan)
