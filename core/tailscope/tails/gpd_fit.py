"""A GPD fitted to the losses above a threshold, and the risk figures that follow from it."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from tailscope.cautions import Caution
from tailscope.checks import (
    Floats,
    as_floats,
    check_choice,
    check_level,
    check_number,
    check_positive,
    check_varies,
)
from tailscope.errors import InputError
from tailscope.record import observed_time
from tailscope.record.time_order import check_time_order
from tailscope.tails import censoring, gpd
from tailscope.tails.anderson_darling import AndersonDarling, goodness_of_fit
from tailscope.tails.chronology import Chronology
from tailscope.tails.declustering import cluster_peaks
from tailscope.tails.fit_warnings import FEW_EXCEEDANCES as FEW_EXCEEDANCES
from tailscope.tails.fit_warnings import POOR_FIT, fit_warnings
from tailscope.tails.gpd_estimators import ESTIMATORS, standard_errors

MIN_EXCEEDANCES = 10  # a rule of thumb: fewer say next to nothing of the shape


@dataclass(frozen=True, eq=False)
class GpdFit:
    """The result of `fit_gpd`: a generalised Pareto tail above one threshold.

    Its methods give `value_at_risk`, `expected_shortfall`, `return_level`, `return_period` and
    `exceedance_probability` as numbers. `risk_intervals` adds their ranges.

    Attributes
    ----------
    threshold, shape, scale : float
        The tail. A positive shape is a heavy one.
    shape_se, scale_se : float
        Standard errors; NaN where their theory fails, and `warnings` then says why.
    n_exceedances : int
        The losses above the threshold, or their clusters when declustered.
    log_likelihood : float
        Of the excesses. A censored one contributes its survival probability.
    marginal : GpdFit
        The fit to every exceedance: this one, unless it was declustered.
    warnings : tuple of Caution
        Worked out when first read, since they include tests of fit, clusters and trend.
    """

    method: str
    threshold: float
    shape: float
    scale: float
    shape_se: float
    scale_se: float
    n_observations: int
    excesses: Floats = field(repr=False)  # ascending; of the cluster peaks when declustered
    input_warnings: tuple[Caution, ...] = field(default=(), repr=False)
    observations_per_year: float | None = None
    run_length: int | None = None
    undeclustered: GpdFit | None = field(default=None, repr=False)
    censored: np.ndarray | None = field(default=None, repr=False)  # for each excess; None if none is
    count_inflation: float = field(default=1.0, repr=False)  # for losses censored below the threshold
    chronology: Chronology | None = field(default=None, repr=False)

    @cached_property
    def goodness(self) -> AndersonDarling:
        """The test of fit."""
        return goodness_of_fit(self.excesses, self.censored, self.method)

    @cached_property
    def warnings(self) -> tuple[Caution, ...]:
        warnings = fit_warnings(
            self.method, self.excesses, self.censored, self.shape, self.scale, self.shape_se
        )
        warnings += self.input_warnings
        if self.goodness.rejected:
            warnings.append(POOR_FIT)
        if self.chronology is not None:
            if self.run_length is None:
                warnings += self.chronology.cluster_warnings
            warnings += self.chronology.trend_warnings
        return tuple(warnings)

    @property
    def extremal_index(self) -> float | None:
        """The index behind the warning of clusters; None where the rows are no time order, or too few."""
        return None if self.chronology is None else self.chronology.extremal_index

    @property
    def n_exceedances(self) -> int:
        return self.excesses.size

    @property
    def rate(self) -> float:
        """Exceedances, or clusters when declustered, per observation."""
        return self.count_inflation * self.n_exceedances / self.n_observations

    @property
    def log_likelihood(self) -> float:
        terms = gpd.log_density(self.excesses, self.shape, self.scale)
        if self.censored is not None:
            terms[self.censored] = -gpd.cumulative_hazard(
                self.excesses[self.censored], self.shape, self.scale
            )
        return float(terms.sum())

    @property
    def marginal(self) -> GpdFit:
        """The fit to every exceedance. VaR and ES describe one observation, so they ignore clusters."""
        return self.undeclustered or self

    def value_at_risk(self, level: float) -> float:
        """The loss exceeded with probability 1 - level."""
        tail = self._tail_at(level)
        return float(gpd.value_at_risk(level, tail.threshold, tail.shape, tail.scale, tail.rate))

    def expected_shortfall(self, level: float) -> float:
        """The mean loss beyond the value at risk; infinite for a shape of 1 or more."""
        tail = self._tail_at(level)
        return float(gpd.expected_shortfall(level, tail.threshold, tail.shape, tail.scale, tail.rate))

    def return_level(self, years: float) -> float:
        """The loss exceeded once in this many years on average."""
        events = check_positive(years, "return period") * self.events_per_year()
        if events < 1:
            raise InputError(
                f"The threshold itself is passed only once in {years / events:.3g} years, so the fit says "
                f"nothing about the {years:g}-year level. Ask for a longer period or lower the threshold."
            )
        return self.threshold + float(gpd.inverse_survival(1 / events, self.shape, self.scale))

    def exceedance_probability(self, loss: float) -> float:
        """The chance that one observation exceeds this loss."""
        return self.marginal.rate * self.marginal._survival(loss)

    def return_period(self, loss: float) -> float:
        """Mean years between losses above this one; infinite beyond a bounded tail's end."""
        yearly = self.events_per_year() * self._survival(loss)
        return 1 / yearly if yearly > 0 else math.inf

    def events_per_year(self) -> float:
        return self.rate * known_year(self.observations_per_year)

    def covers(self, level: float) -> bool:
        """Whether the value at risk at this level lies at or above the threshold."""
        return 1 - level <= self.marginal.rate * (1 + 1e-9)

    def _tail_at(self, level: float) -> GpdFit:
        if not self.covers(check_level(level)):
            raise InputError(
                f"Only {100 * self.marginal.rate:.3g}% of the losses exceed the threshold, so the fit says "
                f"nothing about the {100 * level:g}% level. Ask for a higher level or lower the threshold."
            )
        return self.marginal

    def _survival(self, loss: float) -> float:
        if check_number(loss, "loss") < self.threshold:
            raise InputError(
                "That loss lies below the threshold, where the fit says nothing. "
                "Ask about a larger loss or lower the threshold."
            )
        return float(gpd.survival(loss - self.threshold, self.shape, self.scale))


def fit_gpd(
    losses: ArrayLike,
    threshold: float,
    method: str = "mle",
    *,
    run_length: int | None = None,
    observations_per_year: float | None = None,
    censored: ArrayLike | None = None,
) -> GpdFit:
    """Fit a generalised Pareto distribution to the losses strictly above a threshold.

    Parameters
    ----------
    losses : array_like
        Larger is worse. A pandas Series may be labelled by date.
    threshold : float
        Where the tail starts, in the units of the losses.
    method : {"mle", "mom", "pwm", "epm"}
        Maximum likelihood, moments, probability-weighted moments or elemental percentiles.
    run_length : int, optional
        Decluster: a cluster ends after this many losses at or below the threshold. Only each cluster's
        peak is fitted, and return levels count clusters.
    observations_per_year : float, optional
        For return levels. By default, what the record or its dates imply.
    censored : array_like of bool, optional
        True for each loss that stopped at a limit, so that its full size is at least this. Only "mle"
        allows for it; the other methods warn.

    Returns
    -------
    GpdFit

    Examples
    --------
    >>> fit = ts.fit_gpd(ts.load_example("danish").losses, 10)
    >>> fit.n_exceedances, round(fit.shape, 3), round(fit.value_at_risk(0.99), 2)
    (109, 0.497, 27.29)
    """
    check_choice(method, "method", ESTIMATORS)
    values = as_floats(losses)
    threshold = check_number(threshold, "threshold")
    flags = censoring.as_flags(censored, values.size)
    per_year = year_length(losses, observations_per_year)
    input_warnings: tuple[Caution, ...] = ()
    if method != "mle" and flags is not None:
        input_warnings = censoring.ignored_by("This method", flags)
        flags = None
    inflation = censoring.count_inflation(values, flags, threshold)
    chronology = Chronology(losses)

    def fit_to(sample: Floats, sample_flags: np.ndarray | None, undeclustered: GpdFit | None) -> GpdFit:
        excesses, excess_flags = censored_excesses(sample, sample_flags, threshold)
        if excess_flags is None:
            shape, scale = ESTIMATORS[method](excesses)
        else:
            shape, scale = censoring.fit_censored(excesses, excess_flags)
        shape_se, scale_se = standard_errors(method, excesses, excess_flags, shape, scale)
        return GpdFit(
            method=method,
            threshold=threshold,
            shape=shape,
            scale=scale,
            shape_se=shape_se,
            scale_se=scale_se,
            n_observations=values.size,
            excesses=excesses,
            input_warnings=input_warnings,
            observations_per_year=per_year,
            run_length=None if undeclustered is None else run_length,
            undeclustered=undeclustered,
            censored=excess_flags,
            count_inflation=inflation,
            chronology=chronology,
        )

    fit = fit_to(values, flags, None)
    if run_length is None:
        return fit
    check_time_order(chronology.in_order, "Declustering")
    peaks = cluster_peaks(chronology.values, threshold, run_length)
    if peaks.size < MIN_EXCEEDANCES:
        raise InputError(
            f"Declustering leaves {peaks.size} of the {MIN_EXCEEDANCES} clusters that a fit needs. "
            "Shorten the run length, move the threshold or turn declustering off."
        )
    return fit_to(chronology.values[peaks], None if flags is None else flags[chronology.rows][peaks], fit)


def year_length(losses: ArrayLike, given: float | None) -> float | None:
    """The observations in a year: as given, or else as the record implies."""
    if given is None:
        return observed_time.observations_per_year(losses)
    return check_positive(given, "number of observations per year")


def known_year(observations_per_year: float | None) -> float:
    if observations_per_year is None:
        raise InputError(
            "The losses have no dates, so their length in years is unknown. "
            "Give the number of observations per year (observations_per_year)."
        )
    return observations_per_year


def censored_excesses(
    losses: Floats, censored: np.ndarray | None, threshold: float
) -> tuple[Floats, np.ndarray | None]:
    """The ascending excesses and their flags, which are None when no exceedance is censored."""
    if censored is None or not censored[above := losses > threshold].any():
        return excesses_over(losses, threshold), None
    exceedances, flags = censoring.in_ascending_order(losses[above], censored[above])
    if (exact := np.count_nonzero(~flags)) < MIN_EXCEEDANCES:
        raise InputError(
            f"Of the {flags.size:,} losses above the threshold {threshold:.6g}, {exact} are known in full, "
            f"and a fit needs {MIN_EXCEEDANCES}. Lower the threshold."
        )
    return exceedances - threshold, flags


def excesses_over(losses: Floats, threshold: float) -> Floats:
    """The ascending excesses, if they are enough and varied enough to fit."""
    excesses = np.sort(losses[losses > threshold]) - threshold
    if excesses.size >= MIN_EXCEEDANCES and excesses[0] < excesses[-1]:
        return excesses
    check_varies(losses)
    if excesses.size == 0:
        cause = f"No loss exceeds the threshold {threshold:.6g}; the largest is {losses.max():.6g}."
    elif excesses.size < MIN_EXCEEDANCES:
        cause = (
            f"The threshold {threshold:.6g} leaves {excesses.size} of the "
            f"{MIN_EXCEEDANCES} exceedances that a fit needs."
        )
    else:
        cause = f"All {excesses.size:,} losses above the threshold {threshold:.6g} are equal."
    cure = "Lower the threshold." if losses.size >= MIN_EXCEEDANCES else "Use a longer record."
    raise InputError(f"{cause} {cure}")
