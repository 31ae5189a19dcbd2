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
from tailscope.averaging.ranked import Body, Ranked, angle_of, share_at
from tailscope.checks import Floats
from tailscope.tails import gpd
from tailscope.tails.fit_warnings import ends_in_ties
from tailscope.tails.intervals import Estimate, TailSet

DRAWS = 4001  # odd, so that the median is one draw and a figure's inverse is that of the same draw
_WEIGHT_POWER = 0.75  # of each threshold's count
_LEAST_COUNT = 12  # keeps the high thresholds of a clustered series in the average
_NORMAL_SCORES = np.array([NormalDist().inv_cdf((i + 0.5) / 801) for i in range(801)])


@dataclass(frozen=True, eq=False)
class Pool:
    size: int
    thresholds: Floats  # ascending
    counts: np.ndarray  # of the uncensored losses above each
    independent_share: float
    capped: bool
    tails: TailSet = field(repr=False)
    body: Body = field(repr=False)
    shifts: Floats = field(repr=False)  # of each draw's angles

    @property
    def widest_share(self) -> float:
        """Of the losses above the lowest threshold."""
        return float(share_at(self.body.angle_at(self.thresholds[0])))

    def observed(self, everything: bool) -> pd.DataFrame:
        """The losses above the lowest threshold, or all of them, each with the share beyond it."""
        chance = (self.size * share_at(self.body.angle) + 0.5) / (self.size + 1)
        table = pd.DataFrame({"observed": self.body.recorded, "chance": chance})
        return table if everything else table[self.body.loss > self.thresholds[0]]

    def loss_exceeded(self, chance: float) -> Floats:
        t = self.tails
        losses = t.threshold + gpd.inverse_survival(chance / t.rate, t.shape, t.scale)
        in_body = chance > t.rate
        losses[in_body] = self.body.loss_at(angle_of(chance) - self.shifts[in_body])
        return losses

    def chance_above(self, loss: float) -> Floats:
        t = self.tails
        in_tail = t.rate * gpd.survival(loss - t.threshold, t.shape, t.scale)
        return np.where(loss >= t.threshold, in_tail, share_at(self.body.angle_at(loss) + self.shifts))

    def mean_beyond(self, chance: float) -> Floats:
        """The mean of the losses exceeded with this chance or less."""
        t = self.tails
        tail_chance = np.minimum(chance, t.rate)
        excess = gpd.inverse_survival(tail_chance / t.rate, t.shape, t.scale)
        with np.errstate(divide="ignore"):
            total = tail_chance * (t.threshold + (excess + t.scale) / np.maximum(1 - t.shape, 0))
        in_body = chance > t.rate
        if in_body.any():
            shifts = self.shifts[in_body]
            total[in_body] += self.body.integral(
                angle_of(t.rate[in_body]) - shifts, angle_of(chance) - shifts, shifts
            )
        return total / chance


def central(draws: Floats) -> Estimate:
    """The median and the central 95%, without interpolation, which an infinite draw would spoil."""
    outside = round(0.025 * (draws.size - 1))
    return Estimate(*map(float, np.sort(draws)[[draws.size // 2, outside, -1 - outside]]))


def pool_tails(
    losses: Ranked,
    lowest_threshold: float | None = None,
    independent_share: float = 1.0,
) -> Pool:
    """Each loss counts as `independent_share` of an independent one."""
    counts = ladder_counts(losses.exact, lowest_threshold, independent_share)
    thresholds = thresholds_at(losses.exact, counts)
    if lowest_threshold is not None:
        thresholds = np.maximum(thresholds, lowest_threshold)
    body = losses.distribution(counts)
    prior = prior_for(*losses.excesses(losses.exact, thresholds[0]), independent_share)

    weights = np.cumsum(np.maximum(counts * independent_share, _LEAST_COUNT) ** _WEIGHT_POWER)
    sizes = np.diff(np.round(DRAWS * weights / weights[-1]), prepend=0).astype(int)
    rungs = []
    for threshold, size in zip(thresholds, sizes, strict=True):
        excesses, flags = losses.excesses(losses.exact, threshold)
        uniforms = even_uniforms(int(size))
        shape, scale = posterior_draws(excesses, flags, prior, independent_share, uniforms)
        angle = body.angle_at(threshold)
        # Losses that stopped below the threshold say less about its rate than their number suggests.
        independent = independent_share * min(excesses.size / float(share_at(angle)), losses.size)
        shift = _NORMAL_SCORES[(uniforms[2] * _NORMAL_SCORES.size).astype(int)] / (2 * independent**0.5)
        rungs.append((np.full(size, threshold), shape, scale, share_at(angle + shift), shift))
    *columns, shifts = np.hstack(rungs)
    capped = ends_in_ties(losses.recorded[-counts[0] :]) and not (losses.limits >= losses.recorded[-1]).any()
    return Pool(losses.size, thresholds, counts, independent_share, capped, TailSet(*columns), body, shifts)
