"""Where a series stands still: stale stretches, and the rows of a share that did not trade.

A stale stretch is a run of one value, as when trading is suspended and the last price is carried on. Such
rows are not observations. Counted as calm days, they drag the volatility towards zero, and the likelihood
grows without bound as it shrinks onto them. So every model of volatility leaves them out of its fit and its
tail, and carries on after them from where it stood before.

Only a run of an ordinary value is stale. One of a low or high value is real: days without rain, a river at
its base flow, or a share that falls by its daily limit.

A price that does not trade may still accrue interest or a fee, by calendar day or in whole cents. Its changes
are then unequal, but they are small, go one way and repeat. Such a carry is stale too.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from tailscope.checks import Floats
from tailscope.kernels import kernel
from tailscope.timeseries.volatility import standardised

# Shorter runs come from a week of holidays, coarse ticks or a steady gauge, and count as in other tools.
STALE_RUN = 7
_BY_CHANCE = 1e-5  # for each row, so that chance gives a run as long in one window of 1,000 in a hundred
# A steady carry, worked out from prices, differs in its last digits. Values are the same within this share
# of a large step, which is taken high enough to outlast a window that is mostly stale.
_SAME, _LARGE_STEP = 1e-3, 0.9
# A change creeps below this share of a very large step: about 0.1 standard deviations, or a cent on a price
# of ten. That step is still a real move if only one day in fifty has a trade.
_CREEP, _VERY_LARGE_STEP = 0.03, 0.98
_LARGEST_CARRY = 8  # times that: about 0.8 standard deviations, past which a change raises the volatility
_LONE_TICK = 3  # times that again: a cent on a price of one
_TWO_WEEKS = 10  # rows, within which a carry repeats itself even around a holiday
_LONG_WEEKEND = 1.75  # times the largest repeated carry: five days, against a Monday's three
LONG_SPELL = 10  # rows, over which a usual GARCH forgets more than half of its variance
_LOPSIDED = 4.0  # standard errors by which tiny gains must outnumber tiny losses, or the reverse
_MOST_OTHERS = 3  # tiny changes for each of the commonest. A carry in cents takes about four values
_APART = 5  # tiny changes for each up to twice as large. Rivers have about three, and shares one


@dataclass(frozen=True)
class StaleRule:
    """Which runs are stale. It is set by the values that a model is fitted to, and holds for later ones."""

    low: float = -math.inf  # ordinary values lie strictly between these two
    high: float = math.inf
    tolerance: float = 0.0
    least_run: int = STALE_RUN
    creep: float = -math.inf  # the size up to which a change creeps. Levels and amounts never do
    least_carry: int = LONG_SPELL

    @property
    def largest_carry(self) -> float:
        return _LARGEST_CARRY * self.creep

    def so_far(self, values: Floats) -> np.ndarray:
        """For each value, the length of the stale stretch that has reached it, or 0. It never looks ahead."""
        lengths = run_lengths(values, self.tolerance)
        stale = _stale_so_far(values, lengths, self.low, self.high, self.least_run)
        carried = carry_lengths(values, self.largest_carry, self.tolerance)
        return np.maximum(stale, carried * (carried >= self.least_carry))

    def is_live(self, values: Floats) -> np.ndarray:
        """Which values lie outside every stale stretch, with hindsight."""
        return _outside(self.so_far(values))


@dataclass(frozen=True)
class Band:
    """The values that count as one, and their share of the rows."""

    low: float
    high: float
    share: float

    def holds(self, values: Floats) -> np.ndarray:
        return (self.low <= values) & (values <= self.high)


@dataclass(frozen=True, eq=False)
class Stillness:
    """Where one window stands still. Get it from `stillness`."""

    values: Floats

    @cached_property
    def rule(self) -> StaleRule:
        values = self.values
        steps = _steps(values)
        tolerance = _SAME * _ranked(steps, _LARGE_STEP)
        are_changes = values.min() < 0 < values.max()
        creep = _CREEP * _ranked(steps, _VERY_LARGE_STEP) if are_changes else -math.inf
        low, high = _ordinary_range(values[run_lengths(values, tolerance) == 1])
        least_run = _least_run(_commonest(values, tolerance, creep).holds(values), 0)
        is_small = np.abs(values) <= _LARGEST_CARRY * creep
        # Only rows that follow one of their kind count: a river that falls today will fall tomorrow too.
        least_carry = max(LONG_SPELL, *(_least_run(is_small & (sign * values >= 0), 1) for sign in (1, -1)))
        return StaleRule(low, high, tolerance, least_run, creep, least_carry)

    @cached_property
    def so_far(self) -> np.ndarray:
        return self.rule.so_far(self.values)

    @cached_property
    def live(self) -> np.ndarray:
        return _outside(self.so_far)

    @cached_property
    def in_long_run(self) -> np.ndarray:
        """Which values lie in a run of `STALE_RUN` or more, whether it is stale or real."""
        lengths = run_lengths(self.values, self.rule.tolerance)
        return ~(self.live & _outside(lengths * (lengths >= STALE_RUN)))

    @cached_property
    def last_move(self) -> int:
        """The place of the last clear move. Later values can make no row before it stale."""
        is_new = run_lengths(self.values, self.rule.tolerance) == 1
        is_large = np.abs(self.values) > _LONE_TICK * self.rule.largest_carry
        return int(np.flatnonzero(is_new & is_large).max(initial=0))

    @cached_property
    def commonest(self) -> Band:
        """Of the live values. For a share that seldom trades, it holds the days without a trade."""
        live = self.values[self.live]
        return _commonest(live if live.size else self.values, self.rule.tolerance, self.rule.creep)

    @cached_property
    def evened(self) -> Floats:
        """The live values, with a common creep as one value."""
        live, band = self.values[self.live], self.commonest
        if band.high - band.low > self.rule.tolerance:
            live[band.holds(live)] = np.median(live[band.holds(live)])
        return live

    @cached_property
    def standardised(self) -> tuple[Floats, float, float]:
        return standardised(self.evened)


def stillness(values: Floats) -> Stillness:
    """Each member of an ensemble asks about the same window several times, so the last few are kept."""
    return _stillness_of(np.asarray(values, float).tobytes())


@lru_cache(maxsize=8)
def _stillness_of(content: bytes) -> Stillness:
    return Stillness(np.frombuffer(content).copy())


def is_live(values: Floats) -> np.ndarray:
    return stillness(values).live


def share_of_one_value(values: Floats) -> float:
    first, last = _densest(np.sort(values), _SAME * _ranked(_steps(values), _LARGE_STEP))
    return (last - first + 1) / values.size


def _steps(values: Floats) -> Floats:
    return np.abs(values[1:] - values[:-1]) if values.size > 1 else np.zeros(1)


def _ranked(values: Floats, share: float) -> float:
    rank = int(share * values.size)
    return float(np.partition(values, rank)[rank])


def _commonest(values: Floats, tolerance: float, creep: float) -> Band:
    """The most values that are equal, or those that creep if they are too lopsided to be real moves."""
    ascending = np.sort(values)
    first, last = _densest(ascending, tolerance)
    low, high = float(ascending[first]), float(ascending[last])
    if max(-low, high) <= creep:
        others = np.concatenate((ascending[:first], ascending[last + 1 :]))
        tiny = others[np.abs(others) <= creep]
        rises, falls = np.count_nonzero(tiny > 0), np.count_nonzero(tiny < 0)
        is_lopsided = tiny.size - 2 * min(rises, falls) > _LOPSIDED * math.sqrt(tiny.size)
        # So are a falling river's, but they take many values and shade into its larger changes.
        takes_few_values = tiny.size <= _MOST_OTHERS * (last - first + 1)
        stands_apart = _APART * (np.count_nonzero(np.abs(others) <= 2 * creep) - tiny.size) <= tiny.size
        if is_lopsided and (takes_few_values or stands_apart):
            is_rising = rises > falls if rises != falls else high > 0
            # Zeros beside a carry are days on which it did not reach a cent, so they join it.
            low, high = (min(low, 0.0), creep) if is_rising else (-creep, max(high, 0.0))
    count = np.searchsorted(ascending, high, "right") - np.searchsorted(ascending, low)
    return Band(low, high, int(count) / values.size)


@kernel
def _densest(ascending: Floats, tolerance: float) -> tuple[int, int]:
    """The first and last place of the most values that lie within the tolerance of each other."""
    best, first = (0, 0), 0
    for last in range(ascending.size):
        while ascending[last] - ascending[first] > tolerance:
            first += 1
        if last - first > best[1] - best[0]:
            best = first, last
    return best


def _ordinary_range(values: Floats) -> tuple[float, float]:
    """The quartiles of the distinct values, so that no repeated value can draw one onto itself.

    A return between them is under about 0.7 standard deviations: one that lowers the volatility.
    """
    distinct = np.unique(values)
    quarter = distinct.size // 4
    low, high = distinct[quarter], distinct[-1 - quarter]
    if distinct[0] < 0 < distinct[-1]:  # no change is ordinary, however lopsided the changes are
        low, high = min(low, distinct[distinct < 0][-1]), max(high, distinct[distinct > 0][0])
    return float(low), float(high)


@kernel
def _least_run(is_of_kind: np.ndarray, least_before: int) -> int:
    """The length of a run that chance hardly gives: rows of a kind with chance p come k in a row with p**k.

    p is the share among rows that follow `least_before` or more of the kind. Those that follow a long run
    are not counted, so that a suspension cannot raise it.
    """
    hits, trials = 1, 2  # Laplace's start, so that p is neither 0 nor 1
    in_a_row = 1 if is_of_kind[0] else 0
    for is_hit in is_of_kind[1:]:
        if least_before <= in_a_row < STALE_RUN:
            hits += is_hit
            trials += 1
        in_a_row = in_a_row + 1 if is_hit else 0
    return max(STALE_RUN, math.ceil(math.log(_BY_CHANCE) / math.log(hits / trials)))


@kernel
def run_lengths(values: Floats, tolerance: float) -> np.ndarray:
    """For each value, how many in a row so far lie within the tolerance of the first of them."""
    lengths = np.ones(values.size, np.int64)
    for t in range(1, values.size):
        if abs(values[t] - values[t - lengths[t - 1]]) <= tolerance:
            lengths[t] = lengths[t - 1] + 1
    return lengths


@kernel
def carry_lengths(values: Floats, size: float, tolerance: float) -> np.ndarray:
    """For each value, the length of the carry that has reached it, or 0.

    A carry is a run of changes up to this size, none against the others, of which half or more repeat a
    recent one. At either end it takes in only values like those repeated, so real moves beside it stay out.
    On a low price the carry comes as one tick after many flat rows, and such a step may be larger.
    """
    lengths = np.zeros(values.size, np.int64)
    flat = run_lengths(values, tolerance)
    repeats = np.zeros(values.size + 1, np.int64)  # before each row
    for direction in (1.0, -1.0):
        run_start, first, alike = 0, values.size, 0.0
        for t in range(values.size):
            repeats[t + 1] = repeats[t]
            follows_flat = t > run_start and flat[t - 1] >= STALE_RUN
            most = _LONE_TICK * size if follows_flat else size
            if abs(values[t]) > most or direction * values[t] < 0:
                run_start, first, alike = t + 1, values.size, 0.0
                continue
            for earlier in range(max(run_start, t - _TWO_WEEKS), t):
                if abs(values[t] - values[earlier]) <= tolerance:
                    first = min(first, earlier)
                    alike = max(alike, _LONG_WEEKEND * abs(values[t]))
                    repeats[t + 1] += 1
                    break
            if first > t:
                continue
            if 2 * (repeats[t + 1] - repeats[first]) < t + 1 - first:
                if repeats[t + 1] == repeats[t]:  # two real moves were equal by chance
                    first, alike = values.size, 0.0
            elif abs(values[t]) <= alike:
                opening = first
                while opening > max(run_start, first - _TWO_WEEKS) and abs(values[opening - 1]) <= alike:
                    opening -= 1
                lengths[t] = max(lengths[t], t + 1 - opening)
    return lengths


@kernel
def _stale_so_far(values: Floats, lengths: np.ndarray, low: float, high: float, least_run: int) -> np.ndarray:
    stale = np.zeros(values.size, np.int64)
    for t in range(values.size):
        first = values[t + 1 - lengths[t]]
        if lengths[t] >= least_run and low < first < high:
            stale[t] = lengths[t]
    return stale


@kernel
def _outside(stale: np.ndarray) -> np.ndarray:
    live = np.ones(stale.size, np.bool_)
    left = 0  # rows of the stretch, going back from its end
    for t in range(stale.size - 1, -1, -1):
        left = max(left - 1, stale[t])
        live[t] = left == 0
    return live
