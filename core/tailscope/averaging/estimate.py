"""The default estimate of a tail, which needs no settings."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tailscope.averaging.automatic import automatic_threshold
from tailscope.averaging.pool import Pool, central, pool_tails
from tailscope.averaging.ranked import ranked
from tailscope.cautions import Caution
from tailscope.checks import Floats, as_floats, check_level, check_number, check_positive, check_varies
from tailscope.errors import InputError
from tailscope.record import observed_time
from tailscope.shares import shortfall_share
from tailscope.tails.censoring import as_flags
from tailscope.tails.chronology import Chronology
from tailscope.tails.clusters import Clustering, find_clustering, peaks_of
from tailscope.tails.fit_warnings import CAPPED, FEW_EXCEEDANCES, INFINITE_MEAN, UNBOUNDED_SHORTFALL
from tailscope.tails.gev import GevFit, fit_gev
from tailscope.tails.gpd_fit import known_year, year_length
from tailscope.tails.intervals import Estimate, TailSet

_SURPRISING = 0.05  # the chance of so large a loss in the whole record


@dataclass(frozen=True, eq=False)
class TailEstimate:
    """The result of `estimate_tail`.

    Its methods give `value_at_risk`, `expected_shortfall`, `return_level`, `return_period`,
    `exceedance_probability` and `shape`, each as an `Estimate` with its 95% interval.

    Attributes
    ----------
    threshold : float
        The one threshold whose fit agrees best with the estimate, for models that need one.
    thresholds : ndarray
        Those that the estimate is averaged over, ascending.
    draws : TailSet
        Equally likely tails of one observation: arrays `threshold`, `shape`, `scale` and `rate`.
    extremal_index : float or None
        1 for lone extremes, and about 1 over the size of a cluster. None where the rows are no time order.
    separation : float or None
        Where extremes cluster, return levels count the peaks that are the largest within this distance:
        days where there are dates, and otherwise rows. `n_peaks` counts them.
    gev : GevFit or None
        For a record of annual maxima, the fit that gives every figure.
    observations_per_year : float or None
        As given, or as the record implies.
    warnings : tuple of Caution
        Worked out when first read.
    """

    threshold: float
    observations_per_year: float | None
    separation: float | None
    gev: GevFit | None
    every_loss: Pool = field(repr=False)
    events: Pool = field(repr=False)  # the same, or that of the peaks
    model_warnings: tuple[Caution, ...] = field(repr=False)
    chronology: Chronology = field(repr=False)

    @property
    def thresholds(self) -> Floats:
        return self.every_loss.thresholds

    @property
    def draws(self) -> TailSet:
        return self.every_loss.tails

    @property
    def n_observations(self) -> int:
        return self.every_loss.size

    @property
    def extremal_index(self) -> float | None:
        return self.chronology.extremal_index

    @property
    def n_peaks(self) -> int | None:
        return None if self.separation is None else self.events.size

    @property
    def separation_unit(self) -> str:
        return "observations" if self.chronology.dates is None else "days"

    @property
    def description(self) -> str:
        if self.gev is not None:
            return "95% interval by profile likelihood"
        return "95% interval over a range of thresholds"

    @cached_property
    def warnings(self) -> tuple[Caution, ...]:
        if self.gev is None:
            return self.model_warnings + self.chronology.trend_warnings
        shape = self.shape()
        return (
            (*self.gev.warnings, UNBOUNDED_SHORTFALL) if shape.value < 1 <= shape.high else self.gev.warnings
        )

    def shape(self) -> Estimate:
        """The shape of the tail; that of the peaks where extremes cluster."""
        return central(self.events.tails.shape) if self.gev is None else self.gev.shape_interval()

    def value_at_risk(self, level: float) -> Estimate:
        """The loss that one observation exceeds with probability 1 - level."""
        if self.gev is not None:
            return self.gev.quantile_interval(level)
        var = central(self.every_loss.loss_exceeded(1 - check_level(level)))
        # Of rounded data, the range also holds the figure as it would be recorded.
        as_recorded = self.every_loss.body.as_recorded
        return Estimate(var.value, min(var.low, as_recorded(var.low)), max(var.high, as_recorded(var.high)))

    def expected_shortfall(self, level: float) -> Estimate:
        """The mean loss beyond the value at risk; infinite for a shape of 1 or more."""
        if self.gev is not None:
            return self.gev.shortfall_interval(level)
        return central(self.every_loss.mean_beyond(1 - check_level(level)))

    def shortfall_share(self, level: float, *, short: bool = False) -> Estimate:
        """For log losses: the expected shortfall as a share of value, averaged after converting."""
        check_level(level)
        if self.gev is not None:
            # Each bound is the mean of the quantiles' bounds, which errs on the wide side.
            shares = shortfall_share(
                lambda q: np.array([*vars(self.value_at_risk(q)).values()]), level, short=short
            )
            return Estimate(*map(float, shares))
        return central(shortfall_share(lambda q: self.every_loss.loss_exceeded(1 - q), level, short=short))

    def exceedance_probability(self, loss: float) -> Estimate:
        """The chance that one observation exceeds this loss."""
        if self.gev is not None:
            period = self.gev.return_period_interval(loss)
            return Estimate(1 / period.value, 1 / period.high, 1 / period.low)
        return central(self.every_loss.chance_above(check_number(loss, "loss")))

    def return_level(self, years: float) -> Estimate:
        """The loss exceeded once in this many years on average. A cluster counts once."""
        if self.gev is not None:
            return self.gev.return_level_interval(years)
        events = check_positive(years, "return period") * self._events_per_year
        if events <= 1:
            raise InputError(
                f"The record has one event in {years / events:.3g} years, so it says nothing about the "
                f"{years:g}-year level. Ask for a longer period."
            )
        return central(self.events.loss_exceeded(1 / events))

    def return_period(self, loss: float) -> Estimate:
        """Mean years between losses above this one; infinite beyond a bounded tail's end."""
        if self.gev is not None:
            return self.gev.return_period_interval(loss)
        yearly = self._events_per_year * self.events.chance_above(check_number(loss, "loss"))
        with np.errstate(divide="ignore", over="ignore"):
            return central(1 / yearly)

    def return_level_curve(self, longest: float = 1000) -> pd.DataFrame:
        """`years`, `value`, `low` and `high`, from the lowest threshold up to `longest` years."""
        shortest = 1.05 if self.gev is not None else 1 / (self._events_per_year * self.events.widest_share)
        periods = np.geomspace(shortest, max(longest, 10 * shortest), self._curve_points)
        return pd.DataFrame([{"years": years, **vars(self.return_level(years))} for years in periods])

    def tail_curve(self, rarest: float | None = None) -> pd.DataFrame:
        """`chance`, `value`, `low` and `high`: the loss exceeded with each chance, down to `rarest`."""
        commonest = 0.9 if self.gev is not None else self.every_loss.widest_share
        chances = np.geomspace(commonest, rarest or 0.1 / self.n_observations, self._curve_points)
        return pd.DataFrame(
            [{"chance": chance, **vars(self.value_at_risk(1 - chance))} for chance in chances]
        )

    def observed_chances(self) -> pd.DataFrame:
        """`observed` and `chance`: the data's own points for `tail_curve`, largest first."""
        return self.every_loss.observed(everything=self.gev is not None)

    def observed_return_periods(self) -> pd.DataFrame:
        """`observed` and `return_period`: the data's own points for `return_level_curve`, largest first."""
        table = self.events.observed(everything=self.gev is not None)
        return table.assign(return_period=1 / (table.pop("chance") * self._events_per_year))

    @property
    def _curve_points(self) -> int:
        """Fewer for a GEV, where each point needs a profile search."""
        return 40 if self.gev is None else 24

    @property
    def _events_per_year(self) -> float:
        return known_year(self.observations_per_year) * self.events.size / self.n_observations


def estimate_tail(
    losses: ArrayLike,
    observations_per_year: float | None = None,
    censored: ArrayLike | None = None,
    *,
    lowest_threshold: float | None = None,
) -> TailEstimate:
    """Estimate the tail by an average over thresholds, with intervals that include that choice.

    It allows for rounded values, a mass at zero and extremes that come in clusters. For a record of annual
    maxima the figures are those of a GEV. No seed is needed, and the units do not matter.

    Parameters
    ----------
    losses : array_like
        Larger is worse. A pandas Series may be labelled by date; rows without dates are taken to be in time
        order, unless they are sorted by size.
    observations_per_year : float, optional
        For return levels. By default, what the record or its dates imply.
    censored : array_like of bool, optional
        True for each loss that stopped at a limit, so that its full size is at least this.
    lowest_threshold : float, optional
        No threshold lies below this, such as a reporting threshold under which the record is incomplete.

    Returns
    -------
    TailEstimate

    Examples
    --------
    >>> tail = ts.estimate_tail(ts.load_example("rainfall").losses)
    >>> level = tail.return_level(100)
    >>> level.low < 106 < level.high
    True
    >>> round(tail.return_period(level.value).value)
    100
    """
    values = as_floats(losses)
    check_varies(values)
    flags = as_flags(censored, values.size)
    if lowest_threshold is not None:
        lowest_threshold = check_number(lowest_threshold, "lowest threshold")
    per_year = year_length(losses, observations_per_year)
    chronology = Chronology(losses)

    gev = None
    warnings: list[Caution] = []
    are_maxima = per_year == 1 and observed_time.record_of(losses) == "maxima"
    if are_maxima and flags is None and lowest_threshold is None:
        try:
            gev = fit_gev(losses, observations_per_year=1)
        except InputError:
            text = (
                "A GEV cannot be fitted to these maxima, as happens when many are zero, so the estimate "
                "rests on the largest of them alone."
            )
            warnings.append(Caution("failed_fit", text))

    every = ranked(values, flags)
    clustering = None if are_maxima else chronology.clustering
    every_loss = events = pool_tails(
        every, lowest_threshold, clustering.independent_share if clustering else 1.0
    )
    separation = None
    if clustering is not None and clustering.clustered:
        try:
            events, separation = _pool_of_peaks(chronology, clustering, flags, lowest_threshold)
        except InputError:
            text = (
                "The extremes come in so few separate spells that their peaks cannot be fitted, so return "
                "levels count one event several times. Use a longer record."
            )
            warnings.append(Caution("clustered", text))
    threshold, accepted = automatic_threshold(every_loss, every, lowest_threshold)
    return TailEstimate(
        threshold=threshold,
        observations_per_year=per_year,
        separation=separation,
        gev=gev,
        every_loss=every_loss,
        events=events,
        model_warnings=(*warnings, *_warnings(every_loss, events, accepted)),
        chronology=chronology,
    )


def _pool_of_peaks(
    chronology: Chronology,
    clustering: Clustering,
    censored: np.ndarray | None,
    lowest_threshold: float | None,
) -> tuple[Pool, float]:
    """The pool for return levels, and the separation of its peaks."""
    positions, separation = peaks_of(chronology.values, chronology.days, clustering)
    peaks = chronology.values[positions]
    flags = None if censored is None else censored[chronology.rows][positions]
    # The peaks of one crisis are not independent either, but far more so than its days: by simulation,
    # half of the allowance, on a log scale, keeps the coverage.
    spells = find_clustering(peaks)
    share = 1.0 if spells is None else spells.independent_share**0.5
    return pool_tails(ranked(peaks, flags), lowest_threshold, share), separation


def _warnings(every_loss: Pool, events: Pool, accepted: bool) -> list[Caution]:
    """`accepted` says whether the test of fit passed at any threshold."""
    warnings = []
    count = events.counts[0]
    independent = every_loss.counts[0] * every_loss.independent_share
    if independent < FEW_EXCEEDANCES / 2:
        count = min(count, max(round(independent), 2))
    if count < FEW_EXCEEDANCES:
        evidence = "losses" if every_loss.independent_share == 1 else "separate events"
        text = (
            f"Only {count} {evidence} are large enough to show the tail, so the estimate is rough and leans "
            "on what is usual for such data. Use a longer record if you can."
        )
        warnings.append(Caution("few_exceedances", text))
    shape = central(every_loss.tails.shape)
    if shape.value >= 1:
        warnings.append(INFINITE_MEAN)
    elif shape.high >= 1:
        warnings.append(UNBOUNDED_SHORTFALL)
    if every_loss.capped:
        warnings.append(CAPPED)
    if not every_loss.capped and _chance_of_largest(events) < _SURPRISING:
        text = (
            "The largest loss lies far beyond what the others lead one to expect. If it is no error, the "
            "estimate may understate the rarest losses: consider it as a scenario of its own."
        )
        warnings.append(Caution("outlying_loss", text))
    if not accepted:
        text = (
            "The Anderson-Darling test rejects the fit at every threshold, so even the range may mislead. "
            "Look in the plots for a cap, heaps at round amounts, or a mix of different risks."
        )
        warnings.append(Caution("poor_fit", text))
    return warnings


def _chance_of_largest(pool: Pool) -> float:
    """That a record of this length holds a loss as large as its largest."""
    return 1 - (1 - central(pool.chance_above(pool.body.loss[0])).value) ** pool.size
