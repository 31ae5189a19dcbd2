"""Plausible distributions of the losses, pooled over thresholds.

Each is a GPD above its own threshold. Below that it follows the data, with every share of them moved by
the same number of standard errors, so that it joins its GPD without a step.

The constants are rules of thumb, chosen on the simulated families of `benchmarks/estimate.py`. Most trade the
bias of a low threshold against the noise of a high one.
"""

from dataclasses import dataclass, field
from statistics import NormalDist

import numpy as np
import pandas as pd

from tailscope.averaging.posterior import ShapePrior, even_uniforms, posterior_draws
from tailscope.averaging.ranked import Body, Ranked, angle_of, share_at
from tailscope.checks import Floats
from tailscope.errors import InputError
from tailscope.tails import gpd
from tailscope.tails.fit_warnings import ends_in_ties
from tailscope.tails.gpd_fit import MIN_EXCEEDANCES
from tailscope.tails.intervals import Estimate, TailSet

_DRAWS = 4001  # odd, so that the median is one draw and a figure's inverse is that of the same draw
_WEIGHT_POWER = 0.75  # of each threshold's count; 1 would weigh by precision alone, and ignore bias
_LEAST_COUNT = 12  # keeps the high thresholds of a clustered series in the average
_NORMAL_SCORES = np.array([NormalDist().inv_cdf((i + 0.5) / 801) for i in range(801)])

# The ladder of thresholds: the lowest leaves a share of the losses above it, or a count if that is fewer.
# Each next one leaves `_STEP` times as many, down to the fewest.
_LARGEST_SHARE, _MOST = 0.25, 750
_STEP, _FEWEST = 0.7, 12
_WANTED = 30  # a short record gives up to half of its values to reach this

# The prior of the shape moves when a pilot estimate, under a vague prior, lies outside the usual shapes.
_USUAL = ShapePrior()
_USUAL_SHAPES = (-0.25, 0.2)
_VAGUE = ShapePrior(0.15, 0.45, 0.45)
_PILOT_DRAWS = 128  # only their mean is used
_FOLLOWS_HEAVIER, _FOLLOWS_LIGHTER = 0.55, 0.7  # the centre's move, for each unit outside
_WIDENS = 0.15  # the spreads' growth, for each unit heavier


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
        """The mean of the losses exceeded with this chance or less.

        A GPD's excesses that pass y have the mean (y + scale) / (1 - shape). A chance
        that reaches below the threshold adds the integral of the data's own quantiles.
        """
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
    counts = _ladder_counts(losses.exact, lowest_threshold, independent_share)
    thresholds = _thresholds_at(losses.exact, counts)
    if lowest_threshold is not None:
        thresholds = np.maximum(thresholds, lowest_threshold)
    body = losses.distribution(counts)
    prior = _prior_for(*losses.excesses(losses.exact, thresholds[0]), independent_share)

    weights = np.cumsum(np.maximum(counts * independent_share, _LEAST_COUNT) ** _WEIGHT_POWER)
    sizes = np.diff(np.round(_DRAWS * weights / weights[-1]), prepend=0).astype(int)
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
    cap_is_marked = (losses.limits >= losses.recorded[-1]).any()
    capped = ends_in_ties(losses.recorded[-counts[0] :]) and not cap_is_marked
    return Pool(losses.size, thresholds, counts, independent_share, capped, TailSet(*columns), body, shifts)


def _ladder_counts(ascending: Floats, lowest_threshold: float | None, independent_share: float) -> np.ndarray:
    """How many of the values lie above each threshold, from the lowest threshold up.

    Clustered values carry less information each, so the ladder starts from more of them.
    """
    n = ascending.size
    if n <= MIN_EXCEEDANCES:
        raise InputError(
            f"There are only {n} losses known in full, and the estimate needs more than {MIN_EXCEEDANCES}. "
            "Use a longer record."
        )
    positives = n - int(np.searchsorted(ascending, 0, "right"))
    zeros = n - positives - int(np.searchsorted(ascending, 0, "left"))
    usable = positives if zeros > 1 and positives else n - 1  # no threshold lies within a mass at zero
    most = max(min(_LARGEST_SHARE * n, usable / 2), min(_WANTED, n / 2), MIN_EXCEEDANCES)
    if usable < MIN_EXCEEDANCES:
        raise InputError(
            f"Only {usable} of the losses are above zero, and the estimate needs {MIN_EXCEEDANCES}. "
            "Use a longer record, or check which tail holds the risk."
        )
    if lowest_threshold is not None:
        usable = min(usable, n - int(np.searchsorted(ascending, lowest_threshold, "right")))
        if usable < MIN_EXCEEDANCES:
            raise InputError(
                f"Only {usable} losses exceed the lowest allowed threshold, {lowest_threshold:.6g}, and the "
                f"estimate needs {MIN_EXCEEDANCES}. Check the reporting threshold and the index."
            )
    most = min(most, usable, _MOST / independent_share)
    steps = int(np.log(min(_FEWEST / most, 1)) / np.log(_STEP))
    counts = np.round(most * _STEP ** np.arange(steps + 1)).astype(int)
    counts = counts[ascending[n - counts] < ascending[-1]]
    if counts.size == 0:
        raise InputError(
            "The largest losses are all equal, so they show no tail. If they stopped at a limit, mark them "
            "as censored."
        )
    return counts


def _thresholds_at(ascending: Floats, counts: np.ndarray) -> Floats:
    """Midway between two order statistics."""
    return (ascending[-counts] + ascending[-counts - 1]) / 2


def _prior_for(excesses: Floats, censored: np.ndarray | None, weight: float) -> ShapePrior:
    """From the excesses over the lowest threshold.

    A fixed prior would pull a very heavy or a bounded tail towards the usual ones at every high threshold.
    This one moves only part of the way, since most tails grow more usual further out.
    """
    shapes, _ = posterior_draws(excesses, censored, _VAGUE, weight, even_uniforms(_PILOT_DRAWS))
    pilot = float(shapes.mean())
    lighter = max(_USUAL_SHAPES[0] - pilot, 0)
    heavier = max(pilot - _USUAL_SHAPES[1], 0)
    centre = _USUAL.centre + _FOLLOWS_HEAVIER * heavier - _FOLLOWS_LIGHTER * lighter
    return ShapePrior(centre, _USUAL.below + _WIDENS * heavier, _USUAL.above + _WIDENS * heavier)
