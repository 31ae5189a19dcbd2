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
_FEWEST_FOR_TREND = 5
_TREND_LEVEL = 0.02  # for each of two tests
_SLIGHT_TREND = 0.01  # a year


@dataclass(frozen=True, eq=False)
class ClaimsReview:
    """The adjusted columns of `by_year` cover only the claims above the reporting threshold."""

    by_year: pd.DataFrame = field(repr=False)
    warnings: tuple[Caution, ...]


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


@dataclass(frozen=True)
class Variation:
    """The yearly rate's coefficient of variation, and the p-value of counts that vary as much as these."""

    cv: float
    p_value: float


def rate_variation(years: Years, counts: Floats, assumed_cv: float = 0.0) -> Variation:
    """By moments and Pearson's statistic, over the whole years."""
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


def estimated_rate_cv(years: Years, claims: Floats, threshold: float) -> float:
    """Zero unless the counts show more than chance.

    All the claims tell it best. Those above the threshold overrule them where they vary more still, and
    make up most of the cost.
    """
    overall = rate_variation(years, years.counts())
    large = claims > threshold
    cv = overall.cv if overall.p_value < 0.05 else 0.0
    in_tail = rate_variation(years, years.counts(large), cv)
    return in_tail.cv if in_tail.p_value < 0.025 and claims[large].sum() > claims.sum() / 2 else cv


@dataclass(frozen=True)
class Trend:
    yearly: float  # 0.05 is a rise of 5% a year
    p_value: float

    @property
    def is_clear(self) -> bool:
        return self.p_value < _TREND_LEVEL and abs(self.yearly) >= _SLIGHT_TREND

    def __str__(self) -> str:
        return f"{'rises' if self.yearly > 0 else 'falls'} by about {100 * abs(self.yearly):.2g}% a year"


def count_trend(years: Years, among: np.ndarray) -> Trend | None:
    """Poisson regression on the year, after exposure, with errors widened for years that differ."""
    seen = years.counts(among)[years.whole]
    weights = years.weights[years.whole]
    if seen.size < _FEWEST_FOR_TREND or np.count_nonzero(seen) < _FEWEST_YEARS:
        return None
    times = years.labels[years.whole] - seen @ years.labels[years.whole] / seen.sum()

    def shares(slope: float) -> Floats:
        return special.softmax(slope * times + np.log(weights))

    slope = optimize.brentq(lambda slope: shares(slope) @ times, -50, 50)
    expected = np.maximum(seen.sum() * shares(slope), 1e-12)
    dispersion = max(((seen - expected) ** 2 / expected).sum() / (seen.size - 2), 1.0)
    return _trend(slope, dispersion / (expected @ times**2), seen.size)


def size_trend(years: Years, claims: Floats, among: np.ndarray) -> Trend | None:
    """Regression of each year's mean log claim on the year. Years count as the observations."""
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
    return Trend(math.expm1(slope), float(2 * special.stdtr(years - 2, -abs(slope) / math.sqrt(variance))))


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


def late_report_warnings(years: Years, among: np.ndarray) -> list[Caution]:
    """A last year far below each of the five before it probably lacks claims that are still to come."""
    counts = years.counts(among)
    weights = years.weights
    if counts.size < 4 or years.reported[-1] < 1 or not years.whole[-1]:
        return []
    rates = (counts / weights)[-6:-1][years.whole[-6:-1]]
    expected = rates.mean() * weights[-1] if rates.size > 1 else 0.0
    if counts[-1] >= 0.6 * expected or counts[-1] >= rates.min() * weights[-1]:
        return []
    # On the root scale counts have a steady variance, of at least a quarter.
    roots = np.sqrt(rates * weights[-1])
    spread = math.sqrt(max(roots.var(ddof=1), 0.25) * (1 + 1 / roots.size))
    if special.stdtr(roots.size - 1, (math.sqrt(counts[-1]) - roots.mean()) / spread) >= 0.025:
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
    """If the first years have many claims and none as small as `lowest`, they were reported above it."""
    above = claims > lowest
    counts = years.counts()
    lacking = int(np.argmin(years.counts(above) == counts))
    if above.mean() ** counts[:lacking].sum() > 1e-4:
        return []
    return [
        Caution(
            "reporting_threshold",
            f"Every claim up to {years.labels[lacking - 1]} lies above the threshold or the retention, as "
            "happens when indexing lifts a reporting threshold. Smaller claims are then missing and the "
            "price is too low. Stay above the highest indexed reporting threshold.",
        )
    ]
