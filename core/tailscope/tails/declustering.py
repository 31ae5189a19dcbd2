"""Clusters of exceedances in a series that is in time order."""

import numpy as np

from tailscope.checks import Floats, check_count
from tailscope.errors import InputError


def cluster_peaks(losses: Floats, threshold: float, run_length: int) -> np.ndarray:
    """Positions of each cluster's largest loss. A cluster ends after `run_length` non-exceedances."""
    check_count(run_length, "run_length")
    positions = np.flatnonzero(losses > threshold)
    if positions.size == 0:
        return positions
    opens_cluster = np.r_[True, np.diff(positions) > run_length]
    largest_first = np.lexsort((-losses[positions], np.cumsum(opens_cluster)))
    return positions[largest_first[opens_cluster]]


def extremal_index(losses: Floats, threshold: float) -> float:
    """Ferro and Segers' intervals estimate: 1 for lone extremes, else about 1 / (mean cluster size)."""
    gaps = np.diff(np.flatnonzero(losses > threshold))
    if gaps.size == 0:
        raise InputError("The extremal index needs at least two exceedances. Lower the threshold.")
    return index_from_gaps(gaps)


def index_from_gaps(rows_apart: np.ndarray) -> float:
    """The extremal index from the gaps T between exceedances (Ferro and Segers, 2003).

    A share of the gaps, the index, lie between clusters and are exponential; the rest are next to nothing.
    So the index is 2 mean(T)**2 / mean(T**2). The form in T - 1 and T - 2 removes the bias of counting in
    whole rows, but is 0 / 0 or infinite unless some gap exceeds 2.
    """
    gaps = rows_apart.astype(float)
    if gaps.max() <= 2:
        estimate = 2 * gaps.mean() ** 2 / np.mean(gaps**2)
    else:
        estimate = 2 * (gaps - 1).mean() ** 2 / np.mean((gaps - 1) * (gaps - 2))
    return min(1.0, float(estimate))
