"""A claims record year by year, before and after its adjustments."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from tailscope.cautions import Caution
from tailscope.checks import Floats
from tailscope.pricing import year_checks
from tailscope.pricing.years import Years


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
    warnings = year_checks.trend_warnings(years, adjusted, complete)
    warnings += year_checks.late_report_warnings(years, complete)
    return ClaimsReview(pd.DataFrame(columns, pd.Index(years.labels, name="year")), tuple(warnings))
