"""Whether the extremes of a series in time order come in clusters, and the peak of each."""

import math
from dataclasses import dataclass

import numpy as np

from tailscope.checks import Floats
from tailscope.kernels import kernel
from tailscope.tails.declustering import index_from_gaps

_EXTREME_SHARE = 0.05
_FEWEST_EXTREMES = 10
_MATTERS_BELOW = 0.85
_CLEAR_Z = 3.4  # independent losses pass this about once in 1,000 samples
_FEWEST_PEAKS = 20
_SLICES = 240
_STRETCHES = 16
_UNSEEN_SPELLS = 1.7  # most records lack the rare, long spell that makes much of the variance; by simulation


@dataclass(frozen=True, eq=False)
class Clustering:
    positions: np.ndarray  # of the extremes that it was judged on
    extremal_index: float
    clustered: bool = False
    independent_share: float = 1.0  # how much a large value tells of the tail, beside an independent one


def find_clustering(values: Floats) -> Clustering | None:
    """Judged on the largest 5%, or a few more in a short series. None if there are too few to judge."""
    positions = _extremes(values, _EXTREME_SHARE)
    if positions.size < _FEWEST_EXTREMES:
        return None
    index = index_from_gaps(np.diff(positions))
    # In a few years of returns, moves of both signs show turbulent spells that one sign may miss.
    two_sided = values.size < 50_000 and 0.3 < np.mean(values < 0) < 0.7
    if not (_bunched(positions) or (two_sided and _bunched(_extremes(np.abs(values), 2 * _EXTREME_SHARE)))):
        return Clustering(positions, index)
    measured = _UNSEEN_SPELLS * _variance_inflation(values[positions], positions, values.size)
    inflation = max(measured, 2 / index - 1)  # the latter for independent clusters of geometric length
    return Clustering(positions, index, True, 1 / inflation)


def _extremes(values: Floats, share: float) -> np.ndarray:
    count = int(max(share * values.size, min(0.2 * values.size, 40)))
    return np.flatnonzero(values > np.partition(values, -count - 1)[-count - 1])


def _bunched(positions: np.ndarray) -> bool:
    gaps = np.diff(positions)
    return (
        positions.size >= _FEWEST_EXTREMES
        and index_from_gaps(gaps) < _MATTERS_BELOW
        and _bunching_z(gaps) > _CLEAR_Z
    )


def _variance_inflation(extremes: Floats, positions: np.ndarray, size: int) -> float:
    """How much more the extremes vary between long stretches of the record than independent ones would.

    It sees spells that hold many clusters, such as a crisis or a wet year, which the extremal index misses.
    """
    rarity = -np.log((np.argsort(np.argsort(-extremes, kind="stable")) + 0.5) / extremes.size)
    slices = np.bincount(positions * _SLICES // size, rarity, _SLICES)
    width = _SLICES // _STRETCHES
    stretches = np.convolve(slices - slices.mean(), np.ones(width), "valid")
    return float(np.mean(stretches**2) * _STRETCHES**2 / (_STRETCHES - 1) / (rarity @ rarity))


def _bunching_z(gaps: np.ndarray) -> float:
    """How far the mean log gap lies below that of independent exceedances, in standard errors."""
    mean_gap = gaps.mean()
    lengths = np.arange(1, min(math.ceil(25 * mean_gap), 1_000_000))
    geometric = (1 - 1 / mean_gap) ** (lengths - 1)
    covariance = np.cov(np.log(lengths), lengths, aweights=geometric, ddof=0)
    if covariance[1, 1] == 0:  # one unbroken run
        return math.inf
    variance = covariance[0, 0] - covariance[0, 1] ** 2 / covariance[1, 1]  # given the gaps' total
    shortfall = np.average(np.log(lengths), weights=geometric) - np.log(gaps).mean()
    return float(shortfall * math.sqrt(gaps.size / variance))


def peaks_of(values: Floats, times: Floats | None, clustering: Clustering) -> tuple[np.ndarray, float]:
    """Positions of the values that are the largest within a separation on either side, and that separation.

    It is Ferro and Segers' run length, in rows unless there are `times`, and shortened where it would leave
    too few peaks to fit.
    """
    clock = np.arange(values.size, dtype=float) if times is None else times
    gaps = np.sort(np.diff(clock[clustering.positions]))
    separation = float(gaps[-min(int(clustering.extremal_index * (gaps.size + 1)) + 1, gaps.size)])
    step = np.median(np.diff(clock[:1000]))
    while True:
        peaks = np.flatnonzero(_is_peak(values, clock, separation * (1 + 1e-9)))
        if peaks.size >= _FEWEST_PEAKS or separation <= max(step, 1e-6):
            return peaks, separation
        separation = separation // 2 if separation >= 2 else separation / 2


@kernel
def _is_peak(values: Floats, times: Floats, reach: float) -> np.ndarray:
    """Of equal values the first is the peak. Looking both ways in turn settles most rows in a step or two."""
    flags = np.zeros(values.size, np.bool_)
    for i in range(values.size):
        for step in range(1, values.size + 1):
            before = i - step >= 0 and times[i] - times[i - step] <= reach
            after = i + step < values.size and times[i + step] - times[i] <= reach
            if (before and values[i - step] >= values[i]) or (after and values[i + step] > values[i]):
                break
            if not (before or after):
                flags[i] = True
                break
    return flags
