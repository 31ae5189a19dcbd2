"""Numbers such as -9999 that stand for a missing value."""

import numpy as np

from tailscope.checks import Floats

NINES = np.array(
    [float(f"{'9' * whole}.{'9' * decimals}") for whole in range(2, 10) for decimals in range(4)]
    + [32767, 32768]
)
_SHORT_NINES = (9, 9.9, 9.99, 9.999)  # codes only when negative, among values that cannot be
_FILLS = (1e20, 1e30, 9.96921e36, 9.969209968386869e36)


def find_codes(values: Floats) -> list[float]:
    codes = {*_outlying_codes(values), *_piled_codes(values), *_codes_among_negatives(values[values < -900])}
    return sorted(codes)


def _outlying_codes(values: Floats) -> list[float]:
    """Runs of nines, or a model's fill value such as 1e20, that lie apart from the other values."""
    ends = np.abs([np.fmin.reduce(values, initial=0), np.fmax.reduce(values, initial=0)])
    if not (np.isin(ends, NINES).any() or ends[0] in _SHORT_NINES or ends.max() in _FILLS):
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
    if -code in _SHORT_NINES:
        return bool(others[0] >= 0 and count > 2)
    if code < 0:
        return bool(code < min((3 if count < 3 else 1.3) * others[0], 0))
    largest = others[-1]
    if count > 1:
        # An instrument's code can lie just beyond its range. Claims can stop at a limit of 99,999.
        return bool(code > (1.3 if code < 1000 and count > 2 else 3) * largest)
    # Once, it may be the real extreme, unless the tail below it is far too short to reach it.
    tenth = others[-10] if others.size >= 50 else 0
    return bool(tenth > 0 and code / largest > max(5, (largest / tenth) ** 2))


def _piled_codes(values: Floats) -> list[float]:
    """A 99.9 that a storm or two may pass, but which is far commoner than all the readings near it."""
    nines = values[((values >= 99) & (values < 100)) | ((values >= 999) & (values < 1000))]
    piled = []
    for code, count in zip(*np.unique(nines[np.isin(nines, NINES)], return_counts=True), strict=True):
        as_large = np.count_nonzero(values > 0.7 * code) - count
        if count >= 5 * max(as_large, 1) and 10 * as_large < np.count_nonzero(values < code):
            piled.append(float(code))
    return piled


def _codes_among_negatives(values: Floats) -> list[float]:
    """Among profits and losses -9999 is in range, but it repeats more than all the whole numbers near it."""
    whole = values[values % 1 == 0]
    codes, counts = np.unique(whole[np.isin(-whole, NINES)], return_counts=True)
    return [
        float(code)
        for code, count in zip(codes, counts, strict=True)
        if count > max(1, np.count_nonzero(np.abs(whole - code) <= 10) - count)
    ]
