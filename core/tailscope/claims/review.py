"""What the years of a claims record show: a rate that varies, trends, and a last year still incomplete."""

import math
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy import optimize, special

from tailscope.cautions import Caution
from tailscope.checks import Floats
from tailscope.claims.exposure import Years

_FEWEST_YEARS = 3
# The level of each test trades false alarms against faults that are missed.
_VARIATION_LEVEL = 0.05
_OVERRULING_LEVEL = 0.025  # stricter, since it is a second look at the same years

_FEWEST_FOR_TREND = 5  # years
_TREND_LEVEL = 0.02  # for each of two tests
_SLIGHT_TREND = 0.01  # a year; a large book shows even a harmless trend clearly
_STEEPEST = 50  # in the log count, a year; only a bracket for the search

_EARLIER_YEARS = 5  # against which the last is held; older ones say less about today's rate
_LATE_SHARE = 0.6  # of the count that they suggest; a smaller dip is common in a complete year
_LATE_LEVEL = 0.025
_MISSING_LEVEL = 1e-4  # strict, since the run of years is picked from the data


@dataclass(frozen=True, eq=False)
class ClaimsReview:
    """The adjusted columns of `by_year` cover only the claims above the reporting threshold."""

    by_year: pd.DataFrame = field(repr=False)
    warnings: tuple[Caution, ...]


@dataclass(frozen=True)
class Variation:
    """The yearly rate's coefficient of variation, and the p-value of counts that vary as much as these."""

    cv: float
    p_value: float


@dataclass(frozen=True)
class Trend:
    yearly: float  # 0.05 is a rise of 5% a year
    p_value: float

    @property
    def is_clear(self) -> bool:
        return self.p_value < _TREND_LEVEL and abs(self.yearly) >= _SLIGHT_TREND

    def __str__(self) -> str:
        return f"{'rises' if self.yearly > 0 else 'falls'} by about {100 * abs(self.yearly):.2g}% a year"


def review_claims(
    as_read: Floats, adjusted: Floats, years: Years, lowest: float | None, next_exposure: float | None
) -> ClaimsReview:
    complete = np.ones(adjusted.size, bool) if lowest is None else adjusted >= lowest

    def medians(claims: Floats, among: np.ndarray | slice) -> Floats:
        by_position = pd.Series(claims[among]).groupby(years.of_claim[among]).median()
        return by_position.reindex(range(years.labels.size)).to_numpy()

    columns = {
        "covered": years.covered,
        "count": years.counts().astype(int),
        "adjusted_count": years.counts(complete) * years.next_exposure(next_exposure) / years.weights,
        "median": medians(as_read, slice(None)),
        "adjusted_median": medians(adjusted, complete),
        "total": years.totals(as_read),
        "adjusted_total": years.totals(adjusted[complete], complete),
        "whole": years.whole,
    }
    warnings = trend_warnings(years, adjusted, complete)
    warnings += late_report_warnings(years, complete)
    return ClaimsReview(pd.DataFrame(columns, pd.Index(years.labels, name="year")), tuple(warnings))


def estimated_rate_cv(years: Years, claims: Floats, threshold: float) -> float:
    """Zero unless the counts show more than chance.

    All the claims tell it best. Those above the threshold overrule them where they vary more still, and
    make up most of the cost.
    """
    overall = rate_variation(years, years.counts())
    large = claims > threshold
    cv = overall.cv if overall.p_value < _VARIATION_LEVEL else 0.0
    in_tail = rate_variation(years, years.counts(large), cv)
    tail_drives_cost = claims[large].sum() > claims.sum() / 2
    return in_tail.cv if in_tail.p_value < _OVERRULING_LEVEL and tail_drives_cost else cv


def rate_variation(years: Years, counts: Floats, assumed_cv: float = 0.0) -> Variation:
    """By moments and Pearson's statistic, over the whole years.

    For k counts N with means m, X² = Σ (N - m)² / m is about chi-squared on k - 1 degrees if the years are
    alike. A varying rate adds cv² (Σ m - Σ m² / Σ m) to its mean, which gives the estimate of cv. The p-value
    takes the variance of N as m + (`assumed_cv` · m)².
    """
    seen = counts[years.whole]
    weights = years.weights[years.whole]
    if seen.size < _FEWEST_YEARS or not seen.any():
        return Variation(0.0, 1.0)
    expected = seen.sum() * weights / weights.sum()
    squares = (seen - expected) ** 2
    freedom = seen.size - 1
    surplus = (squares / expected).sum() - freedom
    cv = math.sqrt(max(surplus, 0.0) / (expected.sum() - expected @ expected / expected.sum()))
    statistic = (squares / (expected + (assumed_cv * expected) ** 2)).sum()
    return Variation(cv, float(special.chdtrc(freedom, statistic)))


def trend_warnings(years: Years, claims: Floats, among: np.ndarray, noun: str = "claims") -> list[Caution]:
    """One warning for whatever trend is left in the claims `among`."""
    count = count_trend(years, among)
    size = size_trend(years, claims, among)
    trends = []
    cure = "the claims index"
    if size and size.is_clear:
        trends.append(f"the size of {noun} {size}")
    if count and count.is_clear:
        trends.append(f"{'their number' if trends else f'the number of {noun}'} {count}")
        cure += " and each year's exposure"
    if not trends:
        return []
    return [
        Caution(
            "trend",
            f"A trend is left in: {', and '.join(trends)}. Figures describe an average past year, not next "
            f"year. Give, or check, {cure}.",
        )
    ]


def count_trend(years: Years, among: np.ndarray) -> Trend | None:
    """Poisson regression on the year, after exposure, with errors widened for years that differ.

    Time t is measured from the claims' mean year. The likelihood then peaks at the slope under which the
    expected counts m have Σ m t = 0. Its variance is Pearson's dispersion, at least 1, over Σ m t².
    """
    seen = years.counts(among)[years.whole]
    weights = years.weights[years.whole]
    if seen.size < _FEWEST_FOR_TREND or np.count_nonzero(seen) < _FEWEST_YEARS:
        return None
    times = years.labels[years.whole] - seen @ years.labels[years.whole] / seen.sum()

    def shares(slope: float) -> Floats:
        return special.softmax(slope * times + np.log(weights))

    slope = optimize.brentq(lambda slope: shares(slope) @ times, -_STEEPEST, _STEEPEST)
    expected = np.maximum(seen.sum() * shares(slope), 1e-12)
    dispersion = max(((seen - expected) ** 2 / expected).sum() / (seen.size - 2), 1.0)
    return _trend(slope, dispersion / (expected @ times**2), seen.size)


def size_trend(years: Years, claims: Floats, among: np.ndarray) -> Trend | None:
    """Regression of each year's mean log claim on the year. Years count as the observations.

    Each is weighted by its claims. A few years can lie near a line by luck, so the residual variance is never
    taken as less than that of single claims about the line.
    """
    among = among & (claims > 0)
    logs = np.log(claims[among])
    counts = years.counts(among)
    filled = counts > 0
    if filled.sum() < _FEWEST_FOR_TREND or logs.min() == logs.max():
        return None
    means = years.totals(logs, among)[filled] / counts[filled]
    counts = counts[filled]
    times = years.labels[filled] - np.average(years.labels[filled], weights=counts)
    slope = (counts * times) @ means / (counts @ times**2)
    residuals = means - np.average(means, weights=counts) - slope * times
    between = counts @ residuals**2 / (counts.size - 2)
    within = max(logs.size * logs.var() - slope**2 * (counts @ times**2), 0.0) / logs.size
    return _trend(slope, max(between, within, 1e-12) / (counts @ times**2), counts.size)


def _trend(slope: float, variance: float, years: int) -> Trend:
    """From a slope in logarithms, with its two-sided t test."""
    return Trend(math.expm1(slope), float(2 * special.stdtr(years - 2, -abs(slope) / math.sqrt(variance))))


def late_report_warnings(years: Years, among: np.ndarray) -> list[Caution]:
    """A last year far below each of the five before it probably lacks claims that are still to come."""
    counts = years.counts(among)
    weights = years.weights
    is_taken_as_complete = years.reported[-1] >= 1 and years.whole[-1]
    if counts.size <= _FEWEST_YEARS or not is_taken_as_complete:
        return []
    earlier = slice(-1 - _EARLIER_YEARS, -1)
    rates = (counts / weights)[earlier][years.whole[earlier]]
    expected = rates.mean() * weights[-1] if rates.size > 1 else 0.0
    is_far_below = counts[-1] < _LATE_SHARE * expected and counts[-1] < rates.min() * weights[-1]
    if not is_far_below:
        return []
    # On the root scale counts have a steady variance, of at least a quarter.
    roots = np.sqrt(rates * weights[-1])
    spread = math.sqrt(max(roots.var(ddof=1), 0.25) * (1 + 1 / roots.size))
    if special.stdtr(roots.size - 1, (math.sqrt(counts[-1]) - roots.mean()) / spread) >= _LATE_LEVEL:
        return []
    return [
        Caution(
            "late_reports",
            f"{years.labels[-1]} has {counts[-1]:,.0f} claims, where the years before it suggest "
            f"{expected:,.0f}. If more are still to be reported, give the share reported so far, or end the "
            "period earlier.",
        )
    ]


def missing_claims_warnings(years: Years, claims: Floats, lowest: float) -> list[Caution]:
    """If the first years have many claims and none as small as `lowest`, they were reported above it.

    With a share p of all claims above it, the first n would all be so by a chance of p^n.
    """
    above = claims > lowest
    counts = years.counts()
    lacking = int(np.argmin(years.counts(above) == counts))
    if above.mean() ** counts[:lacking].sum() > _MISSING_LEVEL:
        return []
    return [
        Caution(
            "reporting_threshold",
            f"Every claim up to {years.labels[lacking - 1]} lies above the threshold or the retention, as "
            "happens when indexing lifts a reporting threshold. Smaller claims are then missing and the "
            "price is too low. Stay above the highest indexed reporting threshold.",
        )
    ]
