"""Compiled bootstrap of sorted samples."""

import math

import numpy as np

from tailscope.checks import Floats
from tailscope.kernels import kernel
from tailscope.tails.gpd_likelihood import fit_mle

# The resamples and the probabilities are those of Murphy, Tawn and Varty.
_RESAMPLES = 100
_PROBABILITIES = np.arange(1, 501) / 501
_HAZARDS = -np.log1p(-_PROBABILITIES)
_LEAST_SHAPE = 1e-7  # stands in for 0, where the quantile is 0 / 0; nearer, its digits would cancel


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


@kernel
def quantile_discrepancy(excesses: Floats, rng: np.random.Generator) -> float:
    """The mean distance between fitted and sample quantiles, over resamples.

    Each resample is refitted. Its fitted quantile at p is scale / shape * ((1 - p)**-shape - 1), and its own
    is interpolated between two order statistics, as by `np.quantile`.
    """
    total = 0.0
    for _ in range(_RESAMPLES):
        sample = resample_sorted(excesses, excesses.size, rng)
        shape, scale = fit_mle(sample)
        if abs(shape) < _LEAST_SHAPE:
            shape = _LEAST_SHAPE
        for j in range(_HAZARDS.size):
            position = _PROBABILITIES[j] * (sample.size - 1)
            below = int(position)
            observed = sample[below] + (position - below) * (sample[below + 1] - sample[below])
            total += abs(scale / shape * (math.exp(shape * _HAZARDS[j]) - 1.0) - observed)
    return total / (_RESAMPLES * _HAZARDS.size)
