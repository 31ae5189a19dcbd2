"""The Anderson-Darling test of a GPD whose parameters were fitted to the same excesses.

Fitting brings the curve closer to the sample, so the statistic's usual table does not hold, and the right one
depends on the shape (Choulakian and Stephens, 2001). It is simulated here.

For maximum likelihood the p-value comes from a table, which this module remakes when it is run:
python -m tailscope.tails.anderson_darling
"""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from tailscope.checks import Floats
from tailscope.tails import gpd
from tailscope.tails.censoring import completed, fit_censored
from tailscope.tails.gpd_estimators import ESTIMATORS
from tailscope.tails.rounding import unrounded_excesses

SIGNIFICANCE = 0.05
TABLE = Path(__file__).with_name("anderson_darling.csv")
# The table's knots lie closest where it bends most: near a shape of -1, and in small samples.
_SHAPES = np.array([-1, -0.9, -0.8, -0.7, -0.6, -0.5, -0.35, -0.2, 0, 0.25, 0.5, 1, 2])
_SIZES = np.array([10, 14, 20, 30, 50, 100, 400])
_P_VALUES = np.array([0.999, 0.99, 0.9, 0.75, 0.5, 0.25, 0.1, 0.05, 0.025, 0.01, 0.002])
_TABLE_REPEATS = 20_000  # leaves 40 samples beyond the rarest p-value
_LOWEST_P_VALUE = 1e-4  # the table cannot vouch for less
# The other methods simulate on the spot, and less for a large sample. With the sample itself, these counts
# make 5% a whole number of samples.
_REPEATS, _FEWER_REPEATS, _LARGE_SAMPLE = 499, 99, 5000
_HAZARD_LIMITS = 1e-12, 30  # an excess at either end of the fitted range would make the statistic infinite


@dataclass(frozen=True)
class AndersonDarling:
    statistic: float
    p_value: float
    repeats: int  # the simulated samples behind the p-value

    @property
    def rejected(self) -> bool:
        return self.p_value < SIGNIFICANCE


def goodness_of_fit(
    excesses: Floats, censored: np.ndarray | None = None, method: str = "mle", seed: int = 0
) -> AndersonDarling:
    """Test ascending excesses. Rounding is undone and censored values are filled in, so neither counts."""
    sample = _continuous(excesses, censored)
    shape, scale = ESTIMATORS[method](sample)
    statistic = _statistic(sample, shape, scale)
    if method == "mle":
        return AndersonDarling(statistic, _tabulated_p_value(statistic, shape, sample.size), _TABLE_REPEATS)
    repeats = _REPEATS if sample.size < _LARGE_SAMPLE else _FEWER_REPEATS
    null = _null_statistics(shape, sample.size, method, repeats, seed)
    return AndersonDarling(statistic, (1 + np.count_nonzero(null >= statistic)) / (1 + repeats), repeats)


def _continuous(excesses: Floats, censored: np.ndarray | None) -> Floats:
    exact, start = unrounded_excesses(excesses if censored is None else excesses[~censored])
    smallest = 1e-12 * excesses[-1]  # the estimators need every excess above zero
    if censored is None:
        return np.maximum(exact - start, smallest)
    sample = np.maximum(np.r_[exact, excesses[censored]] - start, smallest)
    flags = np.arange(sample.size) >= exact.size
    return completed(sample, flags, *fit_censored(sample, flags))


def _statistic(ascending: Floats, shape: float, scale: float) -> float:
    """The squared gap between the sample's distribution and the fitted F, weighted towards both ends.

    A**2 = -n - mean((2 i - 1) * (log F(y[i]) + log(1 - F(y[n + 1 - i])))), for i from 1 to n.
    """
    n = ascending.size
    hazard = np.clip(gpd.cumulative_hazard(ascending, shape, scale), *_HAZARD_LIMITS)
    return float(-n - np.mean(np.arange(1, 2 * n, 2) * (np.log(-np.expm1(-hazard)) - hazard[::-1])))


def _null_statistics(shape: float, size: int, method: str, repeats: int, seed: int) -> Floats:
    rng = np.random.default_rng(seed)
    samples = (np.sort(gpd.simulate(rng, shape, 1.0, size)) for _ in range(repeats))
    return np.array([_statistic(sample, *ESTIMATORS[method](sample)) for sample in samples])


@cache
def _critical_values() -> Floats:
    return np.loadtxt(TABLE, delimiter=",")[:, 2:].reshape(_SHAPES.size, _SIZES.size, _P_VALUES.size)


def _tabulated_p_value(statistic: float, shape: float, size: int) -> float:
    """The table is read linearly in the shape, in 1 / size and in the logarithm of the p-value."""

    def between_rows(table: Floats, knots: Floats, at: float) -> Floats:
        last = knots.size - 1.000001  # just short of the last row, so that there is one above
        below, part = divmod(min(np.interp(at, knots, np.arange(knots.size)), last), 1)
        return (1 - part) * table[int(below)] + part * table[int(below) + 1]

    critical = between_rows(between_rows(_critical_values(), _SHAPES, shape), -1 / _SIZES, -1 / size)
    log_p = np.log(_P_VALUES)
    # Beyond the table, the statistic's tail is exponential.
    slope = (log_p[-1] - log_p[-3]) / (critical[-1] - critical[-3])
    beyond = slope * max(statistic - critical[-1], 0)
    return max(float(np.exp(np.interp(statistic, critical, log_p) + beyond)), _LOWEST_P_VALUE)


def _write_table() -> None:
    rows = [
        [shape, size, *np.quantile(_null_statistics(shape, size, "mle", _TABLE_REPEATS, 0), 1 - _P_VALUES)]
        for shape in _SHAPES
        for size in _SIZES
    ]
    header = "shape, size, then the statistic at each p-value: " + ", ".join(map(str, _P_VALUES))
    np.savetxt(TABLE, rows, fmt="%.4g", delimiter=",", header=header)


if __name__ == "__main__":
    _write_table()
