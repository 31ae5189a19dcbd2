"""Numbers such as -9999 that stand for a missing value."""

import numpy as np

from tailscope.checks import Floats

NINES = np.array(
    [float(f"{'9' * whole}.{'9' * decimals}") for whole in range(2, 10) for decimals in range(4)]
    + [32767, 32768]
)


def find_codes(values: Floats) -> list[float]:
    """Runs of nines far outside the other values. A positive one might be real, so it must also repeat."""
    ends = np.abs([np.fmin.reduce(values, initial=0), np.fmax.reduce(values, initial=0)])
    if not np.isin(ends, NINES).any():
        return []
    coded = np.isin(np.abs(values), NINES)
    others = values[~coded & ~np.isnan(values)]
    if others.size == 0:
        return []
    lowest, highest = others.min(), others.max()
    return [
        float(code)
        for code, count in zip(*np.unique(values[coded], return_counts=True), strict=True)
        if code < min(3 * lowest, 0) or (code > max(3 * highest, 999) and count > 1)
    ]
