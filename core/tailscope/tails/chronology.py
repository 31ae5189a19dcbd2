"""What the order and the dates of the losses say about their extremes: clusters, and a trend."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tailscope.cautions import Caution
from tailscope.checks import Floats, as_floats
from tailscope.record import observed_time
from tailscope.record.time_order import order_caution
from tailscope.tails.clusters import Clustering, find_clustering
from tailscope.tails.trend import Trend, yearly_trend

_WHOLE_YEAR = 0.8  # of the usual year's observed time, as for a block's maximum
_MONTH = 28  # days, at the least
_MOST_JUDGED = 100_000  # dates; these show the spacing, and more would only take time


@dataclass(frozen=True, eq=False)
class Chronology:
    """Each answer is worked out when first asked for, so a fit pays only for those it needs."""

    losses: Any = field(repr=False)  # an array or a Series

    @cached_property
    def rows(self) -> np.ndarray | slice:
        """Puts the losses in time order, without those whose date is missing."""
        dates = observed_time.dates_of(self.losses)
        if dates is None or dates.is_monotonic_increasing:
            return slice(None)
        return np.argsort(dates.to_numpy(), kind="stable")[: np.count_nonzero(dates.notna())]

    @property
    def in_order(self) -> ArrayLike:
        return self.losses if isinstance(self.rows, slice) else self.losses.iloc[self.rows]

    @cached_property
    def values(self) -> Floats:
        return as_floats(self.losses)[self.rows]

    @cached_property
    def dates(self) -> pd.DatetimeIndex | None:
        dates = observed_time.dates_of(self.losses)
        return None if dates is None else dates[self.rows]

    @cached_property
    def days(self) -> Floats | None:
        if self.dates is None or self.dates.empty:
            return None
        times = self.dates.to_numpy()
        return np.asarray((times - times[0]) / np.timedelta64(1, "D"))

    @cached_property
    def clustering(self) -> Clustering | None:
        """None where the rows are no time order, or too few."""
        if self.values.size == 0 or self._is_sample or self._dates_are_coarse:
            return None
        clustering = find_clustering(self.values)
        if clustering is not None and clustering.clustered and order_caution(self.in_order) is not None:
            return None
        return clustering

    @property
    def extremal_index(self) -> float | None:
        return None if self.clustering is None else self.clustering.extremal_index

    @property
    def clustered(self) -> bool:
        return self.clustering is not None and self.clustering.clustered

    @property
    def cluster_warnings(self) -> tuple[Caution, ...]:
        """For a fit that takes every exceedance as independent."""
        if not self.clustered:
            return ()
        text = (
            "Extremes come in clusters, so the ranges are too narrow and return levels count one event "
            "several times. Decluster the fit, or use the averaged estimate, which allows for clusters."
        )
        return (Caution("clustered", text),)

    @cached_property
    def trend(self) -> Trend | None:
        """None without dates, or with too few whole years."""
        if self.dates is None or self._is_sample:
            return None
        observed = observed_time.observed_years(self.losses)
        if observed is None:
            return None
        # A gauge that runs for one season has no whole year, so its usual year sets the standard.
        whole = observed >= _WHOLE_YEAR * observed[observed > 0].median()
        return yearly_trend(self.values, self.dates, observed.index[whole].to_numpy())

    @property
    def trend_warnings(self) -> tuple[Caution, ...]:
        if self.trend is None or not self.trend.significant:
            return ()
        return self.trend.warnings(of_claims=observed_time.record_of(self.losses) == "events")

    @property
    def _is_sample(self) -> bool:
        """As the reader or its user says. A plain array is taken to be in time order."""
        if observed_time.stated_disorder(self.losses):
            return self.dates is None or observed_time.record_of(self.losses) == "sample"
        from_reader = self.dates is None and bool(getattr(self.losses, "attrs", None))
        return from_reader and observed_time.record_of(self.losses) == "sample"

    @property
    def _dates_are_coarse(self) -> bool:
        """Many rows to each month or year have no order within it."""
        if self.dates is None:
            return False
        gaps = observed_time.gaps_in_days(self.dates[:_MOST_JUDGED])
        most_are_shared = 2 * np.count_nonzero(gaps) < gaps.size
        return bool(most_are_shared and np.all(gaps[gaps > 0] >= _MONTH))
