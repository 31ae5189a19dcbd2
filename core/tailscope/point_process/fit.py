"""Exceedances as a two-dimensional Poisson process whose parameters follow covariates."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tailscope import observed_time
from tailscope.checks import Floats, check_level, check_number, check_positive
from tailscope.errors import InputError
from tailscope.point_process import likelihood as poisson
from tailscope.point_process.checks import ResidualCheck, gap_check, simpler_models, size_check
from tailscope.progress import Progress, no_progress
from tailscope.tails import gpd
from tailscope.tails.gpd_fit import FEW_EXCEEDANCES
from tailscope.tails.intervals import Estimate
from tailscope.timeseries.optimiser import covariance_at
from tailscope.timeseries.volatility import in_time_order

PARAMETERS = ("location", "log_scale", "shape")
INTERCEPT = "intercept"
TRADING_DAYS = 252.0
_EXCEEDANCES_PER_COEFFICIENT = 10


@dataclass(frozen=True, eq=False)
class PointProcessFit:
    """The result of `fit_point_process`. Location, scale and shape are those of the annual maximum."""

    threshold: float
    observations_per_year: float
    terms: dict[str, tuple[str, ...]]  # the covariates of "location", "log_scale" and "shape"
    estimates: Floats = field(repr=False)
    covariance: Floats = field(repr=False)  # NaN if the Hessian failed
    log_likelihood: float
    converged: bool
    losses: pd.Series = field(repr=False)  # the rows that have every covariate
    covariates: pd.DataFrame = field(repr=False)
    warnings: tuple[str, ...]

    @property
    def n_exceedances(self) -> int:
        return int((self.losses > self.threshold).sum())

    @property
    def aic(self) -> float:
        return 2 * (self.estimates.size - self.log_likelihood)

    @property
    def coefficients(self) -> pd.DataFrame:
        """Estimates per original unit, with errors and Wald p-values, by parameter and term."""
        labels = [(name, term) for name in PARAMETERS for term in (INTERCEPT, *self.terms[name])]
        errors = np.sqrt(self.covariance.diagonal())
        p_values = [math.erfc(abs(z) / math.sqrt(2)) for z in self.estimates / errors]
        return pd.DataFrame(
            {"estimate": self.estimates, "se": errors, "p_value": p_values},
            pd.MultiIndex.from_tuples(labels, names=["parameter", "term"]),
        )

    @property
    def history(self) -> pd.DataFrame:
        """Each observation's `location`, `scale` and `shape`, and its expected exceedances, `rate`."""
        location, scale, shape = self._parameters(self.covariates, self.estimates)
        z = (self.threshold - location) / scale
        rate = np.exp(-gpd.cumulative_hazard(z, shape, 1.0)) / self.observations_per_year
        columns = {"location": location, "scale": scale, "shape": shape, "rate": rate}
        return pd.DataFrame(columns, self.losses.index)

    def value_at_risk(self, level: float, at: Mapping[Any, float] | None = None) -> float:
        """One observation's VaR at these values of the covariates; those left out are as in the last row.

        The model says nothing about losses below its threshold: see `covers`.
        """
        return float(self._var(level, self._row(at), self.estimates)[0])

    def expected_shortfall(self, level: float, at: Mapping[Any, float] | None = None) -> float:
        parameters = self._parameters(self._row(at), self.estimates)
        return float(
            poisson.expected_shortfall(check_level(level), *parameters, self.observations_per_year)[0]
        )

    def covers(self, level: float, at: Mapping[Any, float] | None = None) -> bool:
        """Whether the value at risk lies at or above the threshold."""
        return self.value_at_risk(level, at) >= self.threshold

    def value_at_risk_interval(self, level: float, at: Mapping[Any, float] | None = None) -> Estimate:
        """With a 95% interval by the delta method."""
        row, errors = self._row(at), np.sqrt(self.covariance.diagonal())
        var = self._var(level, row, self.estimates)[0]
        moves = [self._var(level, row, self.estimates + nudge)[0] - var for nudge in np.diag(1e-5 * errors)]
        slopes = np.array(moves) / (1e-5 * errors)
        margin = 1.96 * np.sqrt(slopes @ self.covariance @ slopes)
        return Estimate(float(var), float(var - margin), float(var + margin))

    def value_at_risk_for(self, level: float, covariates: pd.DataFrame | None = None) -> pd.Series:
        """The VaR for each row of covariates, by default those of the fit."""
        rows = self.covariates if covariates is None else covariates.rename(columns=str)
        if missing := [name for name in self.covariates if name not in rows]:
            raise InputError(f"The covariates lack {missing[0]!r}. Pass every column that the model uses.")
        return pd.Series(self._var(level, rows, self.estimates), rows.index, name="var")

    def compare(self, *, progress: Progress = no_progress) -> pd.DataFrame:
        """AIC and likelihood-ratio tests against simpler models, all fitted to the same rows."""
        return simpler_models(self, progress)

    def gap_check(self, *, seed: int = 0) -> ResidualCheck:
        """Do exceedances arrive as often as the model says, when it says?"""
        return gap_check(self, seed)

    def size_check(self) -> ResidualCheck:
        """Are the exceedances as large as the model says?"""
        return size_check(self)

    def _row(self, at: Mapping[Any, float] | None) -> pd.DataFrame:
        row = self.covariates.iloc[-1:].copy()
        for name, value in (at or {}).items():
            if str(name) not in row:
                raise InputError(f"The model has no covariate {name!r}. It has {list(row.columns)}.")
            row[str(name)] = check_number(value, f"value of {name}")
        return row

    def _var(self, level: float, rows: pd.DataFrame, estimates: Floats) -> Floats:
        parameters = self._parameters(rows, estimates)
        return poisson.value_at_risk(check_level(level), *parameters, self.observations_per_year)

    def _parameters(self, rows: pd.DataFrame, estimates: Floats) -> tuple[Floats, Floats, Floats]:
        found, remaining = [], iter(estimates)
        for name in PARAMETERS:
            found.append(np.full(len(rows), next(remaining)))
            for term in self.terms[name]:
                found[-1] += next(remaining) * rows[term].to_numpy(float)
        return found[0], np.exp(found[1]), found[2]


def fit_point_process(
    losses: ArrayLike,
    threshold: float,
    covariates: ArrayLike | None = None,
    *,
    location: Sequence[Hashable] | None = None,
    log_scale: Sequence[Hashable] | None = None,
    shape: Sequence[Hashable] = (),
    observations_per_year: float | None = None,
) -> PointProcessFit:
    """Fit the Poisson process of the losses above `threshold`.

    `covariates` has a row for each loss, holding values known before it; rows with a gap are left out.
    `location`, `log_scale` and `shape` name the columns that enter each: by default, all enter the first
    two. `observations_per_year` defaults to what the dates imply, or to 252 without dates.
    """
    series, threshold = in_time_order(losses), check_number(threshold, "threshold")
    if observations_per_year is None:
        observations_per_year = observed_time.observations_per_year(series) or TRADING_DAYS
    per_year = check_positive(observations_per_year, "number of observations per year")
    table = _as_table(covariates, series)
    terms = {
        name: _named(table, chosen)
        for name, chosen in zip(PARAMETERS, (location, log_scale, shape), strict=True)
    }
    table = _as_numbers(table[[name for name in table if any(name in used for used in terms.values())]])
    complete = np.isfinite(table.to_numpy()).all(axis=1)
    series, table = series[complete], table[complete]
    _check_informative(table, terms)

    problem = poisson.pose(
        series.to_numpy(), threshold, [table[list(t)].to_numpy().T for t in terms.values()], per_year
    )
    optimum = problem.solve()
    covariance = problem.back @ covariance_at(problem.likelihood, optimum.point) @ problem.back.T
    shapes = problem.parameters(optimum.point)[2]
    if shapes.mean() <= -0.5:  # where the usual theory fails
        covariance[:] = np.nan
    return PointProcessFit(
        threshold=threshold,
        observations_per_year=per_year,
        terms=terms,
        estimates=problem.coefficients(optimum.point),
        covariance=covariance,
        log_likelihood=problem.log_likelihood(optimum),
        converged=optimum.converged,
        losses=series,
        covariates=table,
        warnings=_warnings(problem, optimum.converged, covariance, shapes, complete),
    )


def _as_table(covariates: ArrayLike | None, losses: pd.Series) -> pd.DataFrame:
    if covariates is None:
        return pd.DataFrame(index=losses.index)
    try:
        table = pd.DataFrame(covariates).rename(columns=str)
    except (TypeError, ValueError):
        raise InputError(
            "The covariates are not a table. Pass a DataFrame with a row for each loss."
        ) from None
    if len(table) != losses.size:
        raise InputError(
            f"There are {len(table):,} rows of covariates for {losses.size:,} losses. Pass one for each."
        )
    dated = isinstance(table.index, pd.DatetimeIndex) and isinstance(losses.index, pd.DatetimeIndex)
    if dated and not (table.index == losses.index).all():
        raise InputError("The covariates have other dates than the losses. Align them with reindex first.")
    if not table.columns.is_unique:
        raise InputError("Two covariates have the same name. Rename one.")
    return table.set_axis(losses.index)


def _named(table: pd.DataFrame, chosen: Sequence[Hashable] | None) -> tuple[str, ...]:
    listed = table.columns if chosen is None else [chosen] if isinstance(chosen, str) else chosen
    names = tuple(dict.fromkeys(map(str, listed)))
    if unknown := [name for name in names if name not in table]:
        raise InputError(f"There is no covariate {unknown[0]!r}. Choose from {list(table.columns)}.")
    return names


def _as_numbers(table: pd.DataFrame) -> pd.DataFrame:
    if text := [name for name in table if not pd.api.types.is_numeric_dtype(table[name])]:
        raise InputError(f"The covariate {text[0]!r} is not numeric. Leave it out, or code it as numbers.")
    return table.astype(float)


def _check_informative(table: pd.DataFrame, terms: dict[str, tuple[str, ...]]) -> None:
    if len(table) == 0:
        raise InputError("No row has a value for every covariate. Leave out those with gaps.")
    if flat := [name for name in table if table[name].min() == table[name].max()]:
        raise InputError(f"The covariate {flat[0]!r} is constant, so it can explain nothing. Leave it out.")
    for names in {used for used in terms.values() if len(used) > 1}:
        if np.linalg.eigvalsh(np.corrcoef(table[list(names)].to_numpy().T))[0] < 1e-8:
            raise InputError(
                f"One of the covariates {', '.join(names)} follows exactly from the others. Leave it out."
            )


def _warnings(
    problem: poisson.Problem, converged: bool, covariance: Floats, shapes: Floats, complete: np.ndarray
) -> tuple[str, ...]:
    found, count = [], problem.above.size
    if not converged:
        found.append(
            "The search did not reach an optimum, so these estimates cannot be trusted. "
            "Use fewer covariates or a lower threshold."
        )
    elif np.isnan(covariance).any():
        found.append(
            "There are no standard errors: the likelihood is flat, or the losses end abruptly. "
            "Use fewer covariates or a lower threshold."
        )
    if count < max(FEW_EXCEEDANCES, _EXCEEDANCES_PER_COEFFICIENT * len(covariance)):
        found.append(
            f"Only {count} exceedances for {len(covariance)} coefficients: the estimates are rough. "
            "Try a lower threshold or fewer covariates."
        )
    if count > 0.25 * problem.x.size:
        found.append(
            f"{count / problem.x.size:.0%} of the losses exceed the threshold, but the model holds for rare "
            "events. Raise the threshold."
        )
    if shapes.max() >= 1:
        found.append("The shape reaches 1 or more, where expected shortfall is infinite.")
    # Lagged covariates always lack their first rows, which is not worth a warning.
    if (missing := np.count_nonzero(~complete)) > 0.05 * complete.size or not complete[
        np.argmax(complete) :
    ].all():
        found.append(f"{missing:,} of {complete.size:,} rows lack a covariate and are left out.")
    return tuple(found)
