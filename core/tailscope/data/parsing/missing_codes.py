"""Numbers such as -9999 that stand for a missing value."""

import numpy as np

from tailscope.checks import Floats

NINES = np.array(
    [float(f"{'9' * whole}.{'9' * decimals}") for whole in range(2, 10) for decimals in range(4)]
    + [32767, 32768]
)


def find_codes(values: Floats) -> list[float]:
    return sorted({*_outlying_codes(values), *_codes_among_negatives(values[values < -900])})


def _outlying_codes(values: Floats) -> list[float]:
    """Runs of nines far outside the other values. A positive one might be real, so it must also repeat."""
    ends = np.abs([np.fmin.reduce(values, initial=0), np.fmax.reduce(values, initial=0)])
    if not np.isin(ends, NINES).any():
        return []
    coded = np.isin(np.abs(values), NINES)
    others = values[~coded & ~np.isnan(values)]
    if others.size == 0:
        return []
    low, high = min(3 * others.min(), 0), max(3 * others.max(), 999)
    codes, counts = np.unique(values[coded], return_counts=True)
    return [float(code) for code in codes[(codes < low) | ((codes > high) & (counts > 1))]]


def _codes_among_negatives(values: Floats) -> list[float]:
    """Among profits and losses -9999 is in range, but it repeats more than all the whole numbers near it."""
    whole = values[values % 1 == 0]
    codes, counts = np.unique(whole[np.isin(-whole, NINES)], return_counts=True)
    return [
        float(code)
        for code, count in zip(codes, counts, strict=True)
        if count > max(1, np.count_nonzero(np.abs(whole - code) <= 10) - count)
    ]
