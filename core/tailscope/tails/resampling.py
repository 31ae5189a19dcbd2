"""Compiled bootstrap of sorted samples."""

import numpy as np

from tailscope.checks import Floats
from tailscope.kernels import kernel
from tailscope.tails.gpd_likelihood import fit_mle


@kernel
def resample_sorted(values: Floats, size: int, rng: np.random.Generator) -> Floats:
    """Draw with replacement from ascending values. Counting the picks keeps the order without a sort."""
    starts = np.zeros(values.size + 1, np.int32)
    for _ in range(size):
        starts[int(rng.random() * values.size) + 1] += 1
    # Free of branches: mark where each value's copies start, then count the marks passed.
    marks = np.zeros(size + 1, np.int32)
    position = 0
    for i in range(1, values.size):
        position += starts[i]
        marks[position] += 1
    sample = np.empty(size)
    index = 0
    for i in range(size):
        index += marks[i]
        sample[i] = values[index]
    return sample


@kernel
def refit_resamples(excesses: Floats, sizes: np.ndarray, rng: np.random.Generator) -> Floats:
    """Maximum-likelihood shapes (row 0) and scales (row 1) of one resample of each size."""
    refits = np.empty((2, sizes.size))
    for i in range(sizes.size):
        refits[0, i], refits[1, i] = fit_mle(resample_sorted(excesses, sizes[i], rng))
    return refits
