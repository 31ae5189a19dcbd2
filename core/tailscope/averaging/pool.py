"""Plausible distributions of the losses, pooled over thresholds.

Each is a GPD above its own threshold. Below that it follows the data, with every share of them moved by
the same number of standard errors, so that it joins its GPD without a step.
"""

from dataclasses import dataclass, field
from statistics import NormalDist

import numpy as np
import pandas as pd

from tailscope.averaging.ladder import ladder_counts, thresholds_at
from tailscope.averaging.posterior import even_uniforms, posterior_draws
from tailscope.averaging.prior import prior_for
from tailscope.checks import Floats
from tailscope.tails import gpd
from tailscope.tails.censoring import count_inflation, kaplan_meier
from tailscope.tails.fit_warnings import ends_in_ties
from tailscope.tails.intervals import Estimate, TailSet
from tailscope.tails.rounding import spread_ties

DRAWS = 4001  # odd, so that the median is one draw and a figure's inverse is that of the same draw
_WEIGHT_POWER = 0.75  # of each threshold's count
_KNOTS = 1500
_NORMAL_SCORES = np.array([NormalDist().inv_cdf((i + 0.5) / 801) for i in range(801)])


@dataclass(frozen=True, eq=False)
class Body:
    """The data's own distribution, at enough ascending knots to interpolate between."""

    loss: Floats
    recorded: Floats  # before the ties were spread
    survival: Floats

    def loss_at(self, survival: Floats) -> Floats:
        return np.interp(survival, self.survival[::-1], self.loss[::-1])

    def survival_at(self, loss: Floats | float) -> Floats:
        return np.asarray(np.interp(loss, self.loss, self.survival, left=1.0))

    def as_recorded(self, loss: float) -> float:
        """What rounding would have made of this loss, if the data around it are rounded."""
        nearest = int(np.argmin(np.abs(self.loss - loss)))
        is_rounded = self.loss[nearest] != self.recorded[nearest] and loss <= self.loss[-1]
        return float(self.recorded[nearest]) if is_rounded else loss


@dataclass(frozen=True, eq=False)
class Pool:
    size: int
    thresholds: Floats  # ascending
    counts: np.ndarray  # of the uncensored losses above each
    capped: bool
    tails: TailSet = field(repr=False)
    body: Body = field(repr=False)
    shifts: Floats = field(repr=False)  # of each draw's shares, on the scale of `_moved`

    @property
    def widest_share(self) -> float:
        """Of the losses above the lowest threshold."""
        return float(self.body.survival_at(self.thresholds[0]))

    def observed(self, everything: bool) -> pd.DataFrame:
        """The losses above the lowest threshold, or all of them, each with the share beyond it."""
        body = self.body
        chance = (self.size * body.survival + 0.5) / (self.size + 1)
        table = pd.DataFrame({"observed": body.recorded, "chance": chance})
        return (table if everything else table[body.loss > self.thresholds[0]])[::-1].reset_index(drop=True)

    def loss_exceeded(self, chance: float) -> Floats:
        t = self.tails
        in_tail = t.threshold + gpd.inverse_survival(chance / t.rate, t.shape, t.scale)
        if chance <= t.rate.min():
            return in_tail
        in_body = np.minimum(self.body.loss_at(_moved(chance, -self.shifts)), t.threshold)
        return np.where(chance <= t.rate, in_tail, in_body)

    def chance_above(self, loss: float) -> Floats:
        t = self.tails
        in_tail = t.rate * gpd.survival(loss - t.threshold, t.shape, t.scale)
        return np.where(loss >= t.threshold, in_tail, _moved(self.body.survival_at(loss), self.shifts))

    def mean_beyond(self, chance: float) -> Floats:
        """The mean of the losses exceeded with this chance or less."""
        t = self.tails
        tail_chance = np.minimum(chance, t.rate)
        tail_mean = gpd.expected_shortfall(1 - tail_chance, t.threshold, t.shape, t.scale, t.rate)
        if chance <= t.rate.min():
            return tail_mean
        # The body's part is a sum over the knots: each loss times the share that the draw gives it.
        edges = np.geomspace(t.rate.min(), chance, 49)
        bounded = np.maximum(edges[:, None], tail_chance)
        middles = _moved(np.sqrt(bounded[1:] * bounded[:-1]), -self.shifts)
        body_total = (np.diff(bounded, axis=0) * self.body.loss_at(middles)).sum(axis=0)
        return (tail_chance * tail_mean + body_total) / chance


def _moved(share: Floats | float, shift: Floats) -> Floats:
    """A binomial share has the same error everywhere on the arcsine scale."""
    return np.sin(np.clip(np.arcsin(np.sqrt(share)) + shift, 1e-12, np.pi / 2)) ** 2


def central(draws: Floats) -> Estimate:
    """The median and the central 95%, without interpolation, which an infinite draw would spoil."""
    outside = round(0.025 * (draws.size - 1))
    ranks = [draws.size // 2, outside, draws.size - 1 - outside]
    return Estimate(*map(float, np.partition(draws, ranks)[ranks]))


def pool_tails(
    values: Floats,
    censored: np.ndarray | None = None,
    lowest_threshold: float | None = None,
    independent_share: float = 1.0,
) -> Pool:
    recorded = np.sort(values if censored is None else values[~censored])
    limits = np.empty(0) if censored is None else np.sort(values[censored])
    exact = spread_ties(recorded)
    counts = ladder_counts(exact, lowest_threshold, independent_share)
    thresholds = thresholds_at(exact, counts)
    if lowest_threshold is not None:
        thresholds = np.maximum(thresholds, lowest_threshold)
    body = _body(exact, recorded, limits, counts)

    def excesses_at(threshold: float, count: int) -> tuple[Floats, np.ndarray | None]:
        excesses = np.r_[exact[-count:], limits[limits > threshold]] - threshold
        return excesses, np.arange(excesses.size) >= count if excesses.size > count else None

    prior = prior_for(*excesses_at(thresholds[0], counts[0]), independent_share)
    weights = np.cumsum(counts**_WEIGHT_POWER)
    sizes = np.diff(np.round(DRAWS * weights / weights[-1]), prepend=0).astype(int)
    rungs = []
    for threshold, count, size in zip(thresholds, counts, sizes, strict=True):
        uniforms = even_uniforms(size)
        shape, scale = posterior_draws(*excesses_at(threshold, count), prior, independent_share, uniforms[:2])
        independent = independent_share * values.size / count_inflation(values, censored, threshold)
        shift = _NORMAL_SCORES[(uniforms[2] * _NORMAL_SCORES.size).astype(int)] / (2 * independent**0.5)
        rungs.append(
            (np.full(size, threshold), shape, scale, _moved(body.survival_at(threshold), shift), shift)
        )
    *columns, shifts = np.hstack(rungs)
    capped = ends_in_ties(recorded[-counts[0] :]) and not (limits >= recorded[-1]).any()
    return Pool(values.size, thresholds, counts, capped, TailSet(*columns), body, shifts)


def _body(exact: Floats, recorded: Floats, limits: Floats, counts: np.ndarray) -> Body:
    """Each loss stands in the middle of its step of the Kaplan-Meier curve."""
    n = exact.size
    from_top = np.r_[np.geomspace(1, n, _KNOTS), np.linspace(1, n, _KNOTS), counts, counts + 1]
    knots = np.unique(n - from_top.round().astype(int))
    if limits.size == 0:
        return Body(exact[knots], recorded[knots], (n - knots - 0.5) / n)
    flags = np.insert(np.zeros(n, bool), np.searchsorted(recorded, limits, "right"), True)
    after = kaplan_meier(flags)[~flags]
    before = np.r_[1.0, after[:-1]]
    return Body(exact[knots], recorded[knots], (before + after)[knots] / 2)
