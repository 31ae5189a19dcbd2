"""Losses in order of size, and their own distribution."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tailscope.checks import Floats
from tailscope.tails.censoring import kaplan_meier
from tailscope.tails.rounding import spread_ties

_KNOTS = 1500  # even in rank, and as many even in log rank, which keeps each of the largest losses
_INTEGRAL_POINTS = 2000  # added to the knots, where a short record has few


@dataclass(frozen=True, eq=False)
class Ranked:
    recorded: Floats  # the uncensored losses
    exact: Floats  # the same with their ties spread
    limits: Floats  # the censored losses

    @property
    def size(self) -> int:
        return self.recorded.size + self.limits.size

    def excesses(self, losses: Floats, threshold: float) -> tuple[Floats, np.ndarray | None]:
        """Of the `recorded` or the `exact` losses, followed by the censored ones; and which are censored."""
        known = losses[np.searchsorted(losses, threshold, "right") :]
        excesses = np.concatenate([known, self.limits[self.limits > threshold]]) - threshold
        return excesses, np.arange(excesses.size) >= known.size if excesses.size > known.size else None

    def distribution(self, counts: np.ndarray) -> "Body":
        """With knots on both sides of the thresholds that leave these counts above them."""
        n = self.exact.size
        from_top = np.r_[np.geomspace(1, n, _KNOTS), np.linspace(1, n, _KNOTS), counts, counts + 1]
        knots = np.unique(n - from_top.round().astype(int))
        # Each loss stands in the middle of its step of the Kaplan-Meier curve.
        survival = (n - knots - 0.5) / n
        if self.limits.size:
            flags = np.insert(np.zeros(n, bool), np.searchsorted(self.recorded, self.limits, "right"), True)
            after = kaplan_meier(flags)[~flags]
            survival = (np.r_[1.0, after[:-1]] + after)[knots] / 2
        return Body(
            self.exact[knots][::-1].copy(), self.recorded[knots][::-1].copy(), angle_of(survival[::-1])
        )


def ranked(values: Floats, censored: np.ndarray | None) -> Ranked:
    recorded = np.sort(values if censored is None else values[~censored])
    limits = np.empty(0) if censored is None else np.sort(values[censored])
    return Ranked(recorded, spread_ties(recorded), limits)


def angle_of(share: Floats | float) -> Floats:
    """On this scale a binomial share of n has the standard error 1 / (2 sqrt(n)), whatever its size."""
    return np.arcsin(np.sqrt(share))


def share_at(angle: Floats | float) -> Floats:
    """The inverse of `angle_of`, kept above zero so that it can divide."""
    return np.sin(np.minimum(np.maximum(angle, 1e-12), np.pi / 2)) ** 2


@dataclass(frozen=True, eq=False)
class Body:
    """The data's distribution, at enough knots to interpolate between, from the largest loss down."""

    loss: Floats
    recorded: Floats  # before the ties were spread
    angle: Floats  # of the share beyond each loss

    def loss_at(self, angle: Floats) -> Floats:
        return np.interp(angle, self.angle, self.loss)

    def angle_at(self, loss: float) -> float:
        return float(np.interp(-loss, -self.loss, self.angle, right=np.pi))

    def integral(self, low: Floats, high: Floats, shift: Floats) -> Floats:
        """Of the loss over the share, between two angles, once every angle is moved by `shift`.

        The share grows by sin(2 angle + 2 shift), which splits into two integrals free of the shift.
        """
        angle, by_sine, by_cosine = self._running_integrals
        sine = np.interp(high, angle, by_sine) - np.interp(low, angle, by_sine)
        cosine = np.interp(high, angle, by_cosine) - np.interp(low, angle, by_cosine)
        above_middle = np.cos(2 * shift) * sine + np.sin(2 * shift) * cosine
        return above_middle + self._middle * (share_at(high + shift) - share_at(low + shift))

    @property
    def _middle(self) -> float:
        """Integrating the distance from it keeps the error free of where zero lies."""
        return float(self.loss[self.loss.size // 2])

    @cached_property
    def _running_integrals(self) -> tuple[Floats, Floats, Floats]:
        angle = np.union1d(self.angle, np.linspace(0, np.pi, _INTEGRAL_POINTS))
        loss = self.loss_at((angle[1:] + angle[:-1]) / 2) - self._middle
        by_sine = np.cumsum(loss * np.diff(-np.cos(2 * angle) / 2))
        by_cosine = np.cumsum(loss * np.diff(np.sin(2 * angle) / 2))
        return angle, np.r_[0, by_sine], np.r_[0, by_cosine]

    def as_recorded(self, loss: float) -> float:
        """What rounding would have made of this loss, if the data around it are rounded."""
        nearest = int(np.argmin(np.abs(self.loss - loss)))
        is_rounded = self.loss[nearest] != self.recorded[nearest] and loss <= self.loss[0]
        return float(self.recorded[nearest]) if is_rounded else loss
