"""A fitted point process, and the risk that it gives."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from tailscope.cautions import Caution
from tailscope.checks import Floats, check_level, check_number, check_positive
from tailscope.errors import InputError
from tailscope.point_process import checks
from tailscope.point_process import likelihood as poisson
from tailscope.point_process.covariates import PARAMETERS, Terms
from tailscope.progress import Progress, no_progress
from tailscope.tails import gpd
from tailscope.tails.intervals import Estimate

INTERCEPT = "intercept"
VOLATILITY = "volatility"  # its name among the conditions of a scaled process
_NUDGE = 1e-5  # of each coefficient, in standard errors, for the slope of the VaR
_WATCHED_LEVEL = 0.99  # the usual one for market risk
_CLEAR_FALL = 0.05  # of the highest VaR; a smaller dip is not worth a warning
_CURE = "Scale the process by volatility, or use fewer covariates."


@dataclass(frozen=True, eq=False)
class PointProcessFit:
    """The result of `fit_point_process`. Location, scale and shape are those of the annual maximum.

    The risk methods take `at`, a mapping of covariates, and of "volatility" for a scaled process. What it
    leaves out is as in the last row.

    Attributes
    ----------
    coefficients : DataFrame
        `estimate`, `se` and `p_value` per original unit, by parameter and term.
    log_likelihood, aic : float
    history : DataFrame
        Each row's `location`, `scale`, `shape` and `rate` of exceedances.
    threshold : float
        In the losses' units or, for a scaled process, in volatilities, like its coefficients.
    n_exceedances : int
    warnings : tuple of Caution
        The residual checks are run when these are first read.
    """

    threshold: float
    observations_per_year: float
    terms: Terms
    estimates: Floats = field(repr=False)
    covariance: Floats = field(repr=False)  # NaN if the Hessian failed
    log_likelihood: float
    converged: bool
    losses: pd.Series = field(repr=False)  # the rows that have every covariate
    covariates: pd.DataFrame = field(repr=False)
    volatility: pd.Series | None = field(repr=False)  # None for the linear form
    estimation_warnings: tuple[Caution, ...] = field(repr=False)
    disorder: Caution | None = field(repr=False)  # why the rows' order is no time order

    @property
    def n_exceedances(self) -> int:
        return int(self.exceeds.sum())

    @property
    def exceeds(self) -> pd.Series:
        return self._scaled > self.threshold

    @property
    def aic(self) -> float:
        return 2 * (self.estimates.size - self.log_likelihood)

    @cached_property
    def warnings(self) -> tuple[Caution, ...]:
        return (*self.warnings_at(), *self.residual_warnings)

    def warnings_at(self, at: Mapping[Any, float] | None = None) -> tuple[Caution, ...]:
        """All but the residual checks' warnings, for the fitted rows and these conditions together."""
        if not self.converged:
            return self.estimation_warnings
        rows = pd.concat([self._conditions, self._row(at)])
        parameters = self._parameters(rows, self.estimates)
        behaviour = behaviour_warnings(*parameters, self.threshold, self.observations_per_year)
        return (*self.estimation_warnings, *behaviour)

    @cached_property
    def residual_warnings(self) -> tuple[Caution, ...]:
        if self.disorder is not None:
            return (self.disorder,)
        return checks.residual_warnings(self.gap_check(), self.size_check()) if self.converged else ()

    @property
    def coefficients(self) -> pd.DataFrame:
        labels = [(name, term) for name in PARAMETERS for term in (INTERCEPT, *self.terms[name])]
        errors = np.sqrt(self.covariance.diagonal())
        p_values = [math.erfc(abs(z) / math.sqrt(2)) for z in self.estimates / errors]
        return pd.DataFrame(
            {"estimate": self.estimates, "se": errors, "p_value": p_values},
            pd.MultiIndex.from_tuples(labels, names=["parameter", "term"]),
        )

    @property
    def history(self) -> pd.DataFrame:
        location, scale, shape = self._parameters(self.covariates, self.estimates)
        z = (self.threshold - location) / scale
        rate = np.exp(-gpd.cumulative_hazard(z, shape, 1.0)) / self.observations_per_year
        unit = self._unit(self._conditions)
        columns = {"location": unit * location, "scale": unit * scale, "shape": shape, "rate": rate}
        return pd.DataFrame(columns, self.losses.index)

    def value_at_risk(self, level: float, at: Mapping[Any, float] | None = None) -> float:
        """One observation's VaR. The model says nothing about losses below its threshold: see `covers`."""
        return float(self._var(level, self._row(at), self.estimates)[0])

    def expected_shortfall(self, level: float, at: Mapping[Any, float] | None = None) -> float:
        row = self._row(at)
        parameters = self._parameters(row, self.estimates)
        es = poisson.expected_shortfall(check_level(level), *parameters, self.observations_per_year)
        return float((self._unit(row) * es)[0])

    def threshold_at(self, at: Mapping[Any, float] | None = None) -> float:
        """In the losses' units."""
        return float(self.thresholds_for(self._row(at))[0])

    def thresholds_for(self, conditions: pd.DataFrame) -> Floats:
        return self.threshold * self._unit(conditions)

    def covers(self, level: float, at: Mapping[Any, float] | None = None) -> bool:
        """Whether the value at risk lies at or above the threshold."""
        return self.value_at_risk(level, at) >= self.threshold_at(at)

    def value_at_risk_interval(self, level: float, at: Mapping[Any, float] | None = None) -> Estimate:
        """With a 95% interval by the delta method. A volatility is taken as known.

        The VaR's variance is g' C g, for its slopes g by the coefficients and their covariance C.
        """
        row = self._row(at)
        errors = np.sqrt(self.covariance.diagonal())
        estimates = np.vstack([self.estimates, self.estimates + np.diag(_NUDGE * errors)])
        var, *nudged = self._var(level, row, estimates.T)
        slopes = (np.array(nudged) - var) / (_NUDGE * errors)
        margin = 1.96 * np.sqrt(slopes @ self.covariance @ slopes)
        return Estimate(float(var), float(var - margin), float(var + margin))

    def value_at_risk_for(self, level: float, covariates: pd.DataFrame | None = None) -> pd.Series:
        """The VaR for each row of conditions, by default those of the fit."""
        rows = self._conditions if covariates is None else covariates.rename(columns=str)
        if missing := [name for name in self._conditions if name not in rows]:
            raise InputError(f"The covariates lack {missing[0]!r}. Pass every column that the model uses.")
        return pd.Series(self._var(level, rows, self.estimates), rows.index, name="var")

    def compare(self, *, progress: Progress = no_progress) -> pd.DataFrame:
        """AIC and likelihood-ratio tests against simpler models, all fitted to the same rows."""

        def refit(terms: Terms) -> tuple[int, float]:
            problem = poisson.pose_table(
                self._scaled.to_numpy(), self.threshold, self.covariates, terms, self.observations_per_year
            )
            optimum = problem.solve()
            return optimum.point.size, problem.log_likelihood(optimum) if optimum.converged else math.nan

        own = self.estimates.size, self.log_likelihood
        return checks.simpler_models(self.terms, own, self.converged, refit, progress)

    def gap_check(self, *, seed: int = 0) -> checks.ResidualCheck:
        """Do exceedances arrive as often as the model says, when it says?"""
        if self.disorder is not None:
            raise InputError(f"{self.disorder} The gaps between exceedances need the rows as they happened.")
        return checks.gap_check(self.exceeds, self.history["rate"].to_numpy(), seed)

    def size_check(self) -> checks.ResidualCheck:
        """Are the exceedances as large as the model says? Each residual is an excess's cumulative hazard."""
        above = self.exceeds.to_numpy()
        location, scale, shape = self._parameters(self.covariates[above], self.estimates)
        excesses = self._scaled.to_numpy()[above] - self.threshold
        hazards = gpd.cumulative_hazard(excesses, shape, scale + shape * (self.threshold - location))
        return checks.checked(hazards, self.losses.index[above], in_order=self.disorder is None)

    @cached_property
    def _conditions(self) -> pd.DataFrame:
        if self.volatility is None:
            return self.covariates
        return self.covariates.assign(**{VOLATILITY: self.volatility.to_numpy()})

    @cached_property
    def _scaled(self) -> pd.Series:
        return self.losses / self._unit(self._conditions)

    def _unit(self, rows: pd.DataFrame) -> Floats:
        return np.ones(len(rows)) if self.volatility is None else rows[VOLATILITY].to_numpy(float)

    def _row(self, at: Mapping[Any, float] | None) -> pd.DataFrame:
        conditions = self._conditions
        values = dict(zip(conditions, conditions.iloc[-1], strict=True))
        for name, value in (at or {}).items():
            if str(name) not in values:
                raise InputError(f"The model has no covariate {name!r}. It has {list(values)}.")
            check = check_positive if self.volatility is not None and name == VOLATILITY else check_number
            values[str(name)] = check(value, f"value of {name}")
        return pd.DataFrame(np.array([list(values.values())], float), columns=conditions.columns)

    def _var(self, level: float, rows: pd.DataFrame, estimates: Floats) -> Floats:
        parameters = self._parameters(rows, estimates)
        var = poisson.value_at_risk(check_level(level), *parameters, self.observations_per_year)
        return self._unit(rows) * var

    def _parameters(self, rows: pd.DataFrame, estimates: Floats) -> tuple[Floats, Floats, Floats]:
        terms = [rows[list(names)].to_numpy(float).T for names in self.terms.values()]
        return poisson.parameters_at(estimates, terms)


def behaviour_warnings(
    location: Floats, scale: Floats, shape: Floats, threshold: float, per_year: float
) -> tuple[Caution, ...]:
    """Where the VaR of these rows makes no sense.

    The parameters are the annual maximum's, and one observation's VaR is that location *less* a multiple of
    the scale. The scale is exponential in its covariates and the location linear, so the scale can win.
    """
    var = poisson.value_at_risk(_WATCHED_LEVEL, location, scale, shape, per_year)
    warnings = []
    if threshold > 0 and (count := np.count_nonzero(var <= 0)):
        text = (
            f"The model's 99% VaR is zero or negative for {count:,} of {var.size:,} rows, because its "
            f"straight lines run too far. {_CURE}"
        )
        warnings.append(Caution("nonpositive_var", text))
    peak = np.argmax(var)
    riskier = (location >= location[peak]) & (scale > scale[peak])
    if (var[riskier] < var[peak] - _CLEAR_FALL * abs(var[peak])).any():
        text = (
            "The model's 99% VaR falls where its location and scale are highest, so it understates the risk "
            f"in the most turbulent times. {_CURE}"
        )
        warnings.append(Caution("falling_var", text))
    return tuple(warnings)


def level_warnings(by_level: Mapping[float, Estimate], threshold: float) -> list[Caution]:
    """For each level's VaR, and the threshold under the same conditions."""
    low = [f"{100 * level:g}%" for level, var in by_level.items() if var.value < threshold]
    if not low:
        return []
    levels = " and ".join(filter(None, [", ".join(low[:-1]), low[-1]]))
    text = (
        f"VaR at {levels} lies below the threshold, where the model says nothing. Do not rely on it, or "
        "lower the threshold."
    )
    return [Caution("below_threshold", text)]
