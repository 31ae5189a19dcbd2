"""Tests for a trend in the extremes of a dated record. Each takes a year as one observation."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tailscope.cautions import Caution
from tailscope.checks import Floats

_FEWEST_YEARS = 8
_SIGNIFICANCE = 0.03  # below the usual 5%, since every dated record is tested unasked
# Up to a quarter of a year's values are ranked. More than one steadies the test; many leave the tail.
_MOST_A_YEAR = 10
_MOST_MEMORY = 0.9  # at a correlation of 1 the variance would be infinite
_SHORT_RECORD = 6  # found by simulation


@dataclass(frozen=True)
class Trend:
    rising: bool
    p_value: float
    likelihood_ratio: float | None = None

    @property
    def significant(self) -> bool:
        return self.p_value < _SIGNIFICANCE

    def warnings(self, of_claims: bool = False) -> tuple[Caution, ...]:
        if not self.significant:
            return ()
        change, error = ("grown", "understate") if self.rising else ("shrunk", "overstate")
        cure = "Use recent years, or fit a GEV with a trend."
        if of_claims:
            cure = "If these are claims, adjust them for inflation and exposure; otherwise use recent years."
        text = (
            f"The extremes have {change} over the years, so figures from the whole record may {error} the "
            f"risk today. {cure}"
        )
        return (Caution("trend", text),)


def likelihood_ratio_trend(rising: bool, ratio: float, n_maxima: int) -> Trend:
    """In a short record the ratio runs above its chi-squared limit, so it is scaled down first.

    With one degree of freedom, chi-squared exceeds x with probability erfc(sqrt(x / 2)).
    """
    scaled = max(ratio, 0) * max(1 - _SHORT_RECORD / n_maxima, 0)
    return Trend(bool(rising), math.erfc(math.sqrt(scaled / 2)), ratio)


def yearly_trend(values: Floats, dates: pd.DatetimeIndex, years: np.ndarray) -> Trend | None:
    """Whether the largest values of these calendar `years` climb or sink. The dates are in order.

    Whole years are free of seasons and clusters, and their ranks are free of the tail's shape.
    """
    edges = np.array([years, years + 1]) - 1970  # NumPy counts years from there
    starts, ends = np.searchsorted(dates.to_numpy(), edges.astype("M8[Y]").astype(dates.dtype))
    if np.count_nonzero(ends > starts) < _FEWEST_YEARS:
        return None
    count = int(np.clip(np.median(ends - starts) // 4, 1, _MOST_A_YEAR))
    largest = np.full((years.size, count), -np.inf)  # a quiet year ranks last
    for row, start, end in zip(largest, starts, ends, strict=True):
        kept = min(count, end - start)
        if kept:
            row[:kept] = np.partition(values[start:end], -kept)[-kept:]
    rarity = -np.log(pd.Series(largest.ravel()).rank(ascending=False).to_numpy())
    return _rank_trend(years.astype(float), rarity.reshape(largest.shape).mean(axis=1))


def _rank_trend(years: Floats, levels: Floats) -> Trend | None:
    """Spearman's test, counting fewer years where one year is like the next, as in markets and droughts.

    It is the t test of the ranks' least-squares slope. Residuals with a correlation r from one year to the
    next multiply that slope's variance by about (1 + r) / (1 - r).
    """
    from scipy import special

    ranks = pd.Series(levels).rank().to_numpy()
    x, y = years - years.mean(), ranks - ranks.mean()
    if not y.any():
        return None
    slope = x @ y / (x @ x)
    residuals = y - slope * x
    if (spread := residuals @ residuals) < 1e-9:
        return Trend(bool(slope > 0), 0.0)
    # Taking out a line biases the residuals' correlation down by about 2 / n.
    memory = np.clip(residuals[1:] @ residuals[:-1] / spread + 2 / x.size, 0, _MOST_MEMORY)
    variance = spread / (x.size - 2) / (x @ x) * (1 + memory) / (1 - memory)
    return Trend(bool(slope > 0), float(2 * special.stdtr(x.size - 2, -abs(slope) / math.sqrt(variance))))
