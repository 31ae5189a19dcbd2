"""Whether the extremes of a series in time order come in clusters, and the peak of each."""

import math
from dataclasses import dataclass

import numpy as np

from tailscope.checks import Floats
from tailscope.kernels import kernel
from tailscope.tails.declustering import index_from_gaps

_EXTREME_SHARE = 0.05  # trades enough extremes to judge against their being extreme
_WANTED_EXTREMES, _WIDEST_SHARE = 40, 0.2  # a short series gives up to this share to reach that many
_FEWEST_EXTREMES = 10
_MATTERS_BELOW = 0.85  # an extremal index; a long record can prove clusters too slight to matter
_CLEAR_Z = 3.4  # independent losses pass this about once in 1,000 samples
_TWO_SIDED = 0.3  # the share of the values on each side of zero
_LONG_RECORD = 50_000  # one sign has enough extremes to judge by
_FEWEST_PEAKS = 20
# Longer stretches hold longer spells, but are fewer to take a variance from. Each overlaps the next in all
# but one slice, which steadies that variance.
_STRETCHES = 16
_SLICES = 240
_LONGEST_GAP, _MOST_LENGTHS = 25, 1_000_000  # in mean gaps, passed with chance exp(-25); and in rows
_ROWS_FOR_STEP = 1000  # enough to show the usual step of the clock
_UNSEEN_SPELLS = 1.7  # most records lack the rare, long spell that makes much of the variance; by simulation


@dataclass(frozen=True, eq=False)
class Clustering:
    positions: np.ndarray  # of the extremes that it was judged on
    extremal_index: float
    clustered: bool = False
    independent_share: float = 1.0  # how much a large value tells of the tail, beside an independent one


def find_clustering(values: Floats) -> Clustering | None:
    """Judged on the largest 5%, or a few more in a short series. None if there are too few to judge.

    Clusters inflate the variance of a count of extremes, and the `independent_share` is one over that factor.
    """
    positions = _extremes(values, _EXTREME_SHARE)
    if positions.size < _FEWEST_EXTREMES:
        return None
    index = index_from_gaps(np.diff(positions))
    if not (_bunched(positions) or _has_turbulent_spells(values)):
        return Clustering(positions, index)
    measured = _UNSEEN_SPELLS * _variance_inflation(values[positions], positions, values.size)
    inflation = max(measured, 2 / index - 1)  # the latter for independent clusters of geometric length
    return Clustering(positions, index, True, 1 / inflation)


def _has_turbulent_spells(values: Floats) -> bool:
    """In a few years of returns, moves of both signs show spells that one sign may miss."""
    is_like_returns = values.size < _LONG_RECORD and _TWO_SIDED < np.mean(values < 0) < 1 - _TWO_SIDED
    return bool(is_like_returns) and _bunched(_extremes(np.abs(values), 2 * _EXTREME_SHARE))


def _extremes(values: Floats, share: float) -> np.ndarray:
    count = int(max(share * values.size, min(_WIDEST_SHARE * values.size, _WANTED_EXTREMES)))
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

    Each extreme weighs -log(its rank from the top, as a share), so the rarest count most. Were they scattered
    at random over K stretches, a stretch's total would have the variance sum(weight**2) * (K - 1) / K**2.
    The result is the variance seen, over that one.
    """
    rarity = -np.log((np.argsort(np.argsort(-extremes, kind="stable")) + 0.5) / extremes.size)
    slices = np.bincount(positions * _SLICES // size, rarity, _SLICES)
    width = _SLICES // _STRETCHES
    stretches = np.convolve(slices - slices.mean(), np.ones(width), "valid")
    return float(np.mean(stretches**2) * _STRETCHES**2 / (_STRETCHES - 1) / (rarity @ rarity))


def _bunching_z(gaps: np.ndarray) -> float:
    """How far the mean log gap lies below that of independent exceedances, in standard errors.

    Clusters make many short gaps and a few long ones, which lowers the mean log gap but not the mean gap.
    Independent gaps T are geometric. Given their total, log T has the variance
    var(log T) - cov(log T, T)**2 / var(T).
    """
    mean_gap = gaps.mean()
    lengths = np.arange(1, min(math.ceil(_LONGEST_GAP * mean_gap), _MOST_LENGTHS))
    geometric = (1 - 1 / mean_gap) ** (lengths - 1)
    covariance = np.cov(np.log(lengths), lengths, aweights=geometric, ddof=0)
    if covariance[1, 1] == 0:  # one unbroken run
        return math.inf
    variance = covariance[0, 0] - covariance[0, 1] ** 2 / covariance[1, 1]
    shortfall = np.average(np.log(lengths), weights=geometric) - np.log(gaps).mean()
    return float(shortfall * math.sqrt(gaps.size / variance))


def peaks_of(values: Floats, times: Floats | None, clustering: Clustering) -> tuple[np.ndarray, float]:
    """Positions of the values that are the largest within a separation on either side, and that separation.

    It is Ferro and Segers' (2003) run length. N extremes form about C = extremal index * N clusters, so the
    C-th longest gap is the longest within one. It is in rows unless there are `times`, and is halved while
    it leaves too few peaks to fit.
    """
    clock = np.arange(values.size, dtype=float) if times is None else times
    gaps = np.sort(np.diff(clock[clustering.positions]))
    separation = float(gaps[-min(int(clustering.extremal_index * (gaps.size + 1)) + 1, gaps.size)])
    step = np.median(np.diff(clock[:_ROWS_FOR_STEP]))
    while True:
        reach = separation * (1 + 1e-9)  # takes in an equal gap, whatever its rounding
        peaks = np.flatnonzero(_is_peak(values, clock, reach))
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
            beaten_before = before and values[i - step] >= values[i]
            if beaten_before or (after and values[i + step] > values[i]):
                break
            if not (before or after):
                flags[i] = True
                break
    return flags
