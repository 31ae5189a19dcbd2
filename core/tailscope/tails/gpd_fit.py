"""A GPD fitted to the losses above a threshold, and the risk figures that follow from it."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from tailscope import observed_time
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
from tailscope.tails import gpd
from tailscope.tails.declustering import cluster_peaks
from tailscope.tails.gpd_estimators import ESTIMATORS, asymptotic_variances
from tailscope.tails.gpd_likelihood import fit_mle, mle_covariance

MIN_EXCEEDANCES = 10
FEW_EXCEEDANCES = 30
_EPM_RESAMPLES = 200
_VALID_BELOW = {"mom": 0.5, "pwm": 1.0}


@dataclass(frozen=True, eq=False)
class GpdFit:
    """The result of `fit_gpd`. A standard error is NaN where its theory fails; `warnings` says why."""

    method: str
    threshold: float
    shape: float
    scale: float
    shape_se: float
    scale_se: float
    n_observations: int
    excesses: Floats = field(repr=False)  # ascending; of the cluster peaks when declustered
    warnings: tuple[str, ...]
    observations_per_year: float | None = None
    run_length: int | None = None
    undeclustered: GpdFit | None = field(default=None, repr=False)

    @property
    def n_exceedances(self) -> int:
        return self.excesses.size

    @property
    def rate(self) -> float:
        """Exceedances, or clusters when declustered, per observation."""
        return self.n_exceedances / self.n_observations

    @property
    def log_likelihood(self) -> float:
        return float(gpd.log_density(self.excesses, self.shape, self.scale).sum())

    @property
    def marginal(self) -> GpdFit:
        """The fit to every exceedance. VaR and ES describe one observation, so they ignore clusters."""
        return self.undeclustered or self

    def value_at_risk(self, level: float) -> float:
        """The loss exceeded with probability 1 - level."""
        return float(gpd.value_at_risk(*self.marginal._tail_at(level)))

    def expected_shortfall(self, level: float) -> float:
        """The mean loss beyond the value at risk; infinite for a shape of 1 or more."""
        return float(gpd.expected_shortfall(*self.marginal._tail_at(level)))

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
        if self.observations_per_year is None:
            raise InputError(
                "The losses have no dates, so their length in years is unknown. "
                "Give the number of observations per year (observations_per_year)."
            )
        return self.rate * self.observations_per_year

    def covers(self, level: float) -> bool:
        """Whether the value at risk at this level lies at or above the threshold."""
        return 1 - level <= self.marginal.rate * (1 + 1e-9)

    def _tail_at(self, level: float) -> tuple[float, float, float, float, float]:
        if not self.covers(check_level(level)):
            raise InputError(
                f"Only {100 * self.rate:.3g}% of the losses exceed the threshold, so the fit says nothing "
                f"about the {100 * level:g}% level. Ask for a higher level or lower the threshold."
            )
        return level, self.threshold, self.shape, self.scale, self.rate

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
) -> GpdFit:
    """Fit a generalised Pareto distribution to the losses strictly above `threshold`.

    `method` is "mle", "mom", "pwm" or "epm". With `run_length`, only the peak of each cluster is
    fitted, and return levels count clusters. `observations_per_year` defaults to what the dates of a
    pandas Series imply.
    """
    check_choice(method, "method", ESTIMATORS)
    values, threshold = as_floats(losses), check_number(threshold, "threshold")
    per_year = (
        observed_time.observations_per_year(losses)
        if observations_per_year is None
        else check_positive(observations_per_year, "number of observations per year")
    )
    excesses, undeclustered = excesses_over(values, threshold), None
    if run_length is not None:
        undeclustered = fit_gpd(values, threshold, method, observations_per_year=per_year)
        peaks = values[cluster_peaks(values, threshold, run_length)]
        if peaks.size < MIN_EXCEEDANCES:
            raise InputError(
                f"Declustering leaves {peaks.size} of the {MIN_EXCEEDANCES} clusters that a fit needs. "
                "Shorten the run length, move the threshold or turn declustering off."
            )
        excesses = excesses_over(peaks, threshold)
    shape, scale = ESTIMATORS[method](excesses)
    shape_se, scale_se = _standard_errors(method, excesses, shape, scale)
    return GpdFit(
        method=method,
        threshold=threshold,
        shape=shape,
        scale=scale,
        shape_se=shape_se,
        scale_se=scale_se,
        n_observations=values.size,
        excesses=excesses,
        warnings=_warnings(method, excesses, shape, scale, shape_se),
        observations_per_year=per_year,
        run_length=run_length,
        undeclustered=undeclustered,
    )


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


def _standard_errors(method: str, excesses: Floats, shape: float, scale: float) -> tuple[float, float]:
    n = excesses.size
    if method == "mle":
        var_shape, _, var_scale = mle_covariance(excesses, shape, scale)
        return math.sqrt(var_shape), math.sqrt(var_scale)
    if method == "epm":
        rng = np.random.default_rng(0)
        refits = [ESTIMATORS[method](np.sort(rng.choice(excesses, n))) for _ in range(_EPM_RESAMPLES)]
        shape_se, scale_se = np.std(refits, axis=0, ddof=1)
        return float(shape_se), float(scale_se)
    # A moment estimate cannot leave its own range, so the MLE judges whether the formula holds.
    if math.isnan(asymptotic_variances(method, fit_mle(excesses)[0])[0]):
        return math.nan, math.nan
    var_shape, var_scale = asymptotic_variances(method, shape)
    return math.sqrt(var_shape / n), scale * math.sqrt(var_scale / n)


def _warnings(method: str, excesses: Floats, shape: float, scale: float, shape_se: float) -> tuple[str, ...]:
    found = []
    if excesses.size < FEW_EXCEEDANCES:
        found.append(f"Only {excesses.size} exceedances: the estimates are rough. Try a lower threshold.")
    if shape >= 1:
        found.append(
            "The shape is 1 or more, so the tail has no finite mean and expected shortfall is infinite. "
            "Use value at risk, or price with a policy limit."
        )
    if method in _VALID_BELOW and fit_mle(excesses)[0] >= _VALID_BELOW[method]:
        found.append(
            f"This method holds only for a shape below {_VALID_BELOW[method]:g}, and this tail is heavier. "
            "It understates the risk: use maximum likelihood."
        )
    elif method == "mle" and shape == -1:
        found.append(
            "The shape stopped at its lower limit of -1: the losses end abruptly, as at a cap or a policy "
            "limit. The fit has no standard errors and allows nothing above the largest loss."
        )
    elif math.isnan(shape_se):
        found.append("This method has no standard errors at such a shape. Use a bootstrap interval.")
    if shape * excesses[-1] < -scale:
        found.append("The fitted tail ends below the largest loss seen. Use maximum likelihood.")
    if excesses[-1] == excesses[-max(3, excesses.size // 20)] and shape > -1:
        found.append(
            "Many of the largest losses are equal. If they were capped, the fit understates the tail."
        )
    return tuple(found)
