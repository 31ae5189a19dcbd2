"""The uncertainty that a model of independent losses misses when they cluster in time.

Each loss pulls an estimate by its *influence*. Independent pulls add up in variance. Summing them within
whole periods first gives the variance of a bootstrap of those periods, with no refitting. The excess of the
second over the first is added to the posterior's draws as noise.
"""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tailscope.cautions import Caution
from tailscope.checks import Floats
from tailscope.errors import InputError
from tailscope.record.observed_time import dates_of
from tailscope.record.time_order import order_caution

Codes = NDArray[np.intp]

_FEWEST_YEARS, _FEWEST_PERIODS = 5, 8  # years are worth having even when few, since spells last for months
_IN_A_YEAR = {"quarter": 4, "month": 12, "week": 52, "day": 365}
_CALENDAR = {"year": "Y", "quarter": "Q", "month": "M", "week": "W", "day": "D"}
_STRETCHES = 20  # that an undated record is cut into
_MOST_CELLS = 5_000_000  # periods times groups, which bounds the memory
_LEAST_FREEDOM = 4.0  # that of the fewest years; fewer would make the noise wild
_CLEAR_WIDENING = 1.4  # about twice the variance; a rule of thumb, since the measure itself is noisy
CANNOT_MEASURE = Caution(
    "clustered",
    "These ranges do not allow for losses that cluster in time or fall on the same dates, and may be several "
    f"times too narrow. To measure that, a tail needs exceedances in {_FEWEST_PERIODS} separate periods.",
)
NOT_ALLOWED_FOR = Caution(
    "clustered",
    "These ranges take the losses to be independent. Returns and gauge readings cluster in time, and several "
    "series share their worst dates, so the ranges may be several times too narrow. Allow for clustering.",
)


@dataclass(frozen=True, eq=False)
class Clustering:
    """What clustering in time adds to the uncertainty of a posterior."""

    period: str  # such as "year"
    n_periods: int  # 0 if it was asked for and could not be measured
    widening: float  # how many times wider a typical range becomes
    freedom: float  # the degrees of freedom behind `roots`
    roots: Floats = field(repr=False)  # square roots of the added covariances, as the model lays them out
    is_allowed_for: bool

    def noise(self, which: int, size: int, rng: np.random.Generator) -> Floats:
        """As (parameter, draw). It is Student's t, since few periods give only a rough covariance."""
        normal = self.roots[which] @ rng.standard_normal((self.roots.shape[-1], size))
        return normal * np.sqrt(self.freedom / rng.chisquare(self.freedom, size))

    @property
    def is_clear(self) -> bool:
        return self.widening >= _CLEAR_WIDENING

    @property
    def warnings(self) -> tuple[Caution, ...]:
        if self.n_periods == 0:
            return (CANNOT_MEASURE,)
        if self.is_clear and not self.is_allowed_for:
            text = (
                f"Large losses come in clusters, so the ranges should be about {self.widening:.1f} times as "
                "wide as these. Allow for clustering."
            )
            return (Caution("clustered", text),)
        if self.is_allowed_for and self.n_periods < _FEWEST_YEARS * _IN_A_YEAR.get(self.period, 0):
            text = (
                f"The record is too short to show spells that last longer than a {self.period}, so the "
                f"ranges may still be too narrow. Use {_FEWEST_YEARS} years or more."
            )
            return (Caution("clustered", text),)
        return ()


def unmeasured(clustered: bool | str) -> Clustering | None:
    """For a record without enough periods."""
    return Clustering("", 0, math.nan, math.nan, np.empty((0, 0, 0)), False) if clustered is True else None


@dataclass(frozen=True, eq=False)
class Periods:
    name: str
    codes: Codes  # the period of each loss, counted from 0

    @property
    def count(self) -> int:
        return int(self.codes.max()) + 1


def check_clustered(clustered: Any) -> None:
    if not (isinstance(clustered, bool) or (isinstance(clustered, str) and clustered == "auto")):
        raise InputError(f'clustered must be True, False or "auto", not {clustered!r}.')


def find_periods(losses: Any, groups: Codes, exceeds: np.ndarray, clustered: bool | str) -> Periods | None:
    """The longest calendar periods of which a typical group's exceedances fall in enough.

    Undated rows are taken to be in time order only if the caller says that they are `clustered`.
    """
    dates = dates_of(losses)
    if dates is None or dates.hasnans:
        if clustered is not True or order_caution(losses):
            return None
        rows = pd.Series(groups).groupby(groups)
        stretches = (_STRETCHES * rows.cumcount() // rows.transform("size")).to_numpy()
        options = iter([Periods("stretch", stretches)])
    else:
        options = (Periods(name, dates.to_period(code).factorize()[0]) for name, code in _CALENDAR.items())
    for periods in options:
        spanned = pd.Series(periods.codes[exceeds]).groupby(groups[exceeds]).transform("nunique")
        needed = _FEWEST_YEARS if periods.name == "year" else _FEWEST_PERIODS
        if spanned.median() >= needed and periods.count * (groups.max() + 1) <= _MOST_CELLS:
            return periods
    return None


def is_allowed_for(clustered: bool | str, widening: float) -> bool:
    return widening >= _CLEAR_WIDENING if clustered == "auto" else bool(clustered)


def degrees_of_freedom(counts: Floats) -> float:
    """From the exceedances by (period, group). A record that a few periods dominate is worth few periods.

    A group's periods are worth sum(count)**2 / sum(count**2) equal ones: Kish's effective sample size.
    """
    counts = counts[:, counts.any(axis=0)]
    worth = counts.sum(axis=0) ** 2 / (counts**2).sum(axis=0)
    return max(float(np.average(worth, weights=counts.sum(axis=0))) - 1, _LEAST_FREEDOM)


def without_own_pull(sums: Floats, counts: Floats) -> Floats:
    """Sums of deviations from a mean are too small, since each period has pulled that mean towards itself.

    A period with a share s of the losses keeps 1 - s of its variance, so its sum is divided by sqrt(1 - s).
    """
    shares = counts / np.maximum(counts.sum(axis=0), 1)
    return sums / np.sqrt(np.maximum(1 - shares, 1e-9))[..., None]


def square_root(covariances: Floats) -> Floats:
    """Of each matrix, without the directions in which it is negative."""
    sizes, axes = np.linalg.eigh(covariances)
    return (axes * np.sqrt(np.maximum(sizes, 0))[..., None, :]) @ axes.mT
