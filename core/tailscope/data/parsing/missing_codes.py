"""Numbers such as -9999 that stand for a missing value.

A run of nines can also be a real value, and then often the largest. It counts as a code only where the
other values speak against it, and the more often it occurs, the less they need to say.
"""

import numpy as np

from tailscope.checks import Floats

# From 99 to 999999999.999, and the ends of a 16-bit integer.
NINES = np.array(
    [float(f"{'9' * whole}.{'9' * decimals}") for whole in range(2, 10) for decimals in range(4)]
    + [32767, 32768]
)
_SHORT_NINES = (9, 9.9, 9.99, 9.999)  # codes only when negative, among values that cannot be
_FILLS = (1e20, 1e30, 9.96921e36, 9.969209968386869e36)  # the last two are netCDF's
_FAR, _CLEAR = 3, 1.3  # times the most extreme real value: what a code must pass if rare, and if frequent
_FREQUENT = 3  # occurrences
_INSTRUMENT_CODES = 1000  # an instrument's codes lie below this, and a policy's limits above
_FEWEST_FOR_TAIL = 50  # values, for the ten largest to be a tail
_LEAST_LONE_LEAP = 5  # times the largest other value
_NEAR = 0.7  # of a code: readings from there up are about as large
_PILE = 5  # times as common as all those readings together
_RARELY_NEAR = 10  # times as many readings lie below the code as near it
_LARGE_LOSS = -900  # among profits and losses, only codes from -999 down are sought
_NEIGHBOURHOOD = 10  # whole numbers on either side of such a code


def find_codes(values: Floats) -> list[float]:
    large_losses = values[values < _LARGE_LOSS]
    return sorted({*_outlying_codes(values), *_piled_codes(values), *_codes_among_negatives(large_losses)})


def _outlying_codes(values: Floats) -> list[float]:
    """Runs of nines, or a model's fill value such as 1e20, that lie apart from the other values."""
    ends = np.abs([np.fmin.reduce(values, initial=0), np.fmax.reduce(values, initial=0)])
    ends_in_a_code = np.isin(ends, NINES).any() or ends[0] in _SHORT_NINES or ends.max() in _FILLS
    if not ends_in_a_code:
        return []
    coded = np.isin(np.abs(values), np.r_[NINES, _FILLS]) | np.isin(-values, _SHORT_NINES)
    others = np.sort(values[~coded & ~np.isnan(values)])
    if others.size == 0:
        return []
    codes, counts = np.unique(values[coded], return_counts=True)
    return [
        float(code) for code, count in zip(codes, counts, strict=True) if _lies_apart(code, count, others)
    ]


def _lies_apart(code: float, count: int, others: Floats) -> bool:
    """`others` are sorted."""
    smallest, largest = others[0], others[-1]
    is_frequent = count >= _FREQUENT
    if -code in _SHORT_NINES:
        return bool(smallest >= 0 and is_frequent)
    if code < 0:
        return bool(code < min((_CLEAR if is_frequent else _FAR) * smallest, 0))
    if count > 1:
        # An instrument's code can lie just beyond its range. Claims can stop at a limit of 99,999.
        return bool(code > (_CLEAR if code < _INSTRUMENT_CODES and is_frequent else _FAR) * largest)
    # Once, it may be the real extreme, unless the tail below it is far too short to reach it: on a log
    # scale, the leap to it is over twice the rise from the tenth largest to the largest.
    tenth = others[-10] if others.size >= _FEWEST_FOR_TAIL else 0
    return bool(tenth > 0 and code / largest > max(_LEAST_LONE_LEAP, (largest / tenth) ** 2))


def _piled_codes(values: Floats) -> list[float]:
    """A 99.9 that a storm or two may pass, but which is far commoner than all the readings near it."""
    nines = values[np.isin(np.floor(values), (99, 999))]
    piled = []
    for code, count in zip(*np.unique(nines[np.isin(nines, NINES)], return_counts=True), strict=True):
        as_large = np.count_nonzero(values > _NEAR * code) - count
        if count >= _PILE * max(as_large, 1) and _RARELY_NEAR * as_large < np.count_nonzero(values < code):
            piled.append(float(code))
    return piled


def _codes_among_negatives(values: Floats) -> list[float]:
    """Among profits and losses -9999 is in range, but it repeats more than all the whole numbers near it."""
    whole = values[values % 1 == 0]
    codes, counts = np.unique(whole[np.isin(-whole, NINES)], return_counts=True)
    return [
        float(code)
        for code, count in zip(codes, counts, strict=True)
        if count > max(1, np.count_nonzero(np.abs(whole - code) <= _NEIGHBOURHOOD) - count)
    ]
