"""The likelihood of exceedances as a Poisson process in time and size (Smith, 1989).

Location, log scale and shape are those of the annual maximum, and each is linear in its own terms. With
z(x) = (x - location) / scale and the hazard H(x) = log(1 + shape * z(x)) / shape, a year holds exp(-H(x))
losses above x on average. Every observation pays for its expected exceedances of the threshold u, and every
exceedance x adds its density:

    log-likelihood = -sum(exp(-H(u)) / observations per year) - sum(log(scale) + (1 + shape) * H(x))

Losses are measured from the threshold in mean excesses, and covariates are standardised.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tailscope.checks import Floats
from tailscope.point_process.covariates import Terms
from tailscope.tails import gpd
from tailscope.tails.gpd_fit import excesses_over
from tailscope.tails.gpd_likelihood import fit_mle
from tailscope.timeseries.optimiser import Optimum, maximise
from tailscope.timeseries.residual_tail import hazard_and_slopes

TRADING_DAYS = 252.0
LOWEST_SHAPE = -0.95  # the likelihood has no bound below -1
REGULAR_SHAPE = -0.5  # at or below it, the usual theory of standard errors fails (Smith, 1985)
_NEAR_ZERO = 1e-7  # a shape that stands in for 0, where the formula for ES is 0/0


@dataclass(frozen=True, eq=False)
class Problem:
    x: Floats
    designs: tuple[Floats, ...]  # of location, log scale and shape: a row of ones, then a row for each term
    per_year: float
    back: Floats  # with `shift`, the linear map to coefficients in the caller's units
    shift: Floats
    unit: float

    @cached_property
    def above(self) -> np.ndarray:
        return np.flatnonzero(self.x > 0)

    @cached_property
    def intercepts(self) -> np.ndarray:
        return np.cumsum([0, *(len(design) for design in self.designs[:2])])

    def parameters(self, point: Floats) -> list[Floats]:
        parts = np.split(point, self.intercepts[1:])
        return [part @ design for part, design in zip(parts, self.designs, strict=True)]

    def likelihood(self, point: Floats) -> tuple[float, Floats]:
        location, log_scale, shape = self.parameters(point)
        above = self.above
        with np.errstate(all="ignore"):
            # Every observation, at the threshold. The rows of `slopes` are by location, log scale and shape.
            precision = np.exp(-log_scale)
            z = -location * precision
            hazard, by_z, by_shape = hazard_and_slopes(z, shape)
            # A threshold beyond a bounded tail's end is never passed; one below a heavy tail's start, always.
            inside = shape * z > -1
            rate = np.exp(-hazard) / self.per_year
            slopes = np.where(inside, -rate * np.array([by_z * precision, by_z * z, -by_shape]), 0.0)

            # The exceedances, at their own sizes.
            z = z[above] + self.x[above] * precision[above]
            power = 1 + shape[above]
            hazard, by_z, by_shape = hazard_and_slopes(z, shape[above])
            slopes[:, above] += [
                power * by_z * precision[above],
                power * by_z * z - 1,
                -hazard - power * by_shape,
            ]
            value = -float(rate.sum() + log_scale[above].sum() + power @ hazard)
        has_infinite_rate = (~inside & (shape > 0)).any()
        is_unbounded = power.min() <= 0
        if not math.isfinite(value) or has_infinite_rate or is_unbounded:
            return -math.inf, np.empty(0)
        return value, np.concatenate([row * design for row, design in zip(slopes, self.designs, strict=True)])

    def solve(self, start: Floats | None = None) -> Optimum:
        """Search from `start`, or if that fails from the GPD fit, which is the model without covariates.

        With n exceedances a year, the annual maximum's location is the excess that one in n of them pass,
        and its scale is the GPD's times n**shape.
        """
        high = np.full(self.shift.size, np.inf)
        low = np.where(np.arange(high.size) == self.intercepts[2], LOWEST_SHAPE, -high)
        if start is not None and (warm := maximise(self.likelihood, start, low, high)).converged:
            return warm
        shape, scale = fit_mle(self.x[self.above])
        shape, scale = (shape, scale) if shape > REGULAR_SHAPE else (0.0, 1.0)  # or exponential
        yearly = self.above.size * self.per_year / self.x.size
        start = np.zeros(high.size)
        location = float(gpd.inverse_survival(1 / yearly, shape, scale))
        start[self.intercepts] = location, math.log(scale) + shape * math.log(yearly), shape
        return maximise(self.likelihood, start, low, high)

    def coefficients(self, point: Floats) -> Floats:
        return self.back @ point + self.shift

    def log_likelihood(self, optimum: Optimum) -> float:
        """In the caller's units."""
        return optimum.log_likelihood - self.above.size * math.log(self.unit)


def pose(values: Floats, threshold: float, terms: list[Floats], per_year: float) -> Problem:
    """`terms` holds the covariates of location, log scale and shape, with a row for each.

    On the way back, a slope is divided by its covariate's spread, and the intercept loses that slope times
    the covariate's mean. Location is then multiplied by the unit and moved by the threshold, and log scale
    is moved by the unit's logarithm.
    """
    unit = float(excesses_over(values, threshold).mean())
    size = 3 + sum(map(len, terms))
    designs = []
    back = np.zeros((size, size))
    shift = np.zeros(size)
    first = 0
    for rows, factor, offset in zip(terms, (unit, 1, 1), (threshold, math.log(unit), 0), strict=True):
        centres = rows.mean(axis=1)
        spreads = rows.std(axis=1)
        designs.append(np.vstack([np.ones(values.size), (rows - centres[:, None]) / spreads[:, None]]))
        block = slice(first, first + 1 + len(rows))
        back[block, block] = factor * np.diag(np.r_[1, 1 / spreads])
        back[first, block] = factor * np.r_[1, -centres / spreads]
        shift[first] = offset
        first = block.stop
    return Problem((values - threshold) / unit, tuple(designs), per_year, back, shift, unit)


def pose_table(
    values: Floats, threshold: float, table: pd.DataFrame, terms: Terms, per_year: float
) -> Problem:
    return pose(values, threshold, [table[list(names)].to_numpy().T for names in terms.values()], per_year)


def parameters_at(coefficients: Floats, terms: list[Floats]) -> tuple[Floats, Floats, Floats]:
    """Location, scale and shape for each column of the `terms`, or for each column of the coefficients."""
    parts = np.split(coefficients, np.cumsum([1 + len(rows) for rows in terms[:2]]))
    location, log_scale, shape = (
        np.ravel(part[0] + rows.T @ part[1:]) for part, rows in zip(parts, terms, strict=True)
    )
    return location, np.exp(log_scale), shape


def value_at_risk(
    level: ArrayLike, location: ArrayLike, scale: ArrayLike, shape: ArrayLike, per_year: float
) -> Floats:
    """The loss that one observation stays below with probability `level`.

    That probability is exp(-exp(-H(x)) / per_year), the chance of no point above x. So the VaR is
    location + scale * ((-per_year * log(level))**-shape - 1) / shape.
    """
    return np.add(location, gpd.inverse_survival(-per_year * np.log(level), shape, scale))


def expected_shortfall(
    level: ArrayLike, location: ArrayLike, scale: ArrayLike, shape: ArrayLike, per_year: float
) -> Floats:
    """The mean of the value at risk over all higher levels; infinite for a shape of 1 or more.

    Over those levels q, the integral of (-log(q))**-shape is the lower incomplete gamma function of
    1 - shape, at -log(level).
    """
    from scipy.special import gamma, gammainc

    shape = np.where(np.abs(shape) < _NEAR_ZERO, _NEAR_ZERO, shape)
    with np.errstate(all="ignore"):
        mean_power = per_year**-shape * gamma(1 - shape) * gammainc(1 - shape, -np.log(level))
        mean = np.add(location, np.multiply(scale, (mean_power / np.subtract(1, level) - 1) / shape))
    return np.where(shape < 1, mean, np.inf)
