"""A generalised extreme value distribution fitted to block maxima."""

import math
from dataclasses import dataclass, field
from statistics import NormalDist

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tailscope import observed_time
from tailscope.checks import Floats, as_floats, check_choice, check_level, check_positive, check_varies
from tailscope.errors import InputError
from tailscope.tails import gev_likelihood as likelihood
from tailscope.tails.blocks import BLOCKS_PER_YEAR, block_maxima
from tailscope.tails.intervals import Estimate

MIN_BLOCKS = 8
_FEW_BLOCKS = 25
_ESTIMATORS = {"mle": likelihood.fit_mle, "lmoments": likelihood.fit_l_moments}


@dataclass(frozen=True, eq=False)
class GevFit:
    """The result of `fit_gev`. Standard errors are NaN for L-moments and where their theory fails."""

    method: str
    location: float
    scale: float
    shape: float
    location_se: float
    scale_se: float
    shape_se: float
    maxima: Floats = field(repr=False)
    blocks_per_year: float | None
    warnings: tuple[str, ...]

    @property
    def log_likelihood(self) -> float:
        parameters = self.location, self.scale, self.shape
        if not likelihood.is_possible(self.maxima, parameters):
            return -math.inf
        return -float(likelihood.negative_log_likelihood(self.maxima, *parameters))

    def return_level(self, years: float) -> float:
        """The loss that a year's maximum exceeds with probability 1 / years."""
        return float(likelihood.quantile(self._probability(years), self.location, self.scale, self.shape))

    def return_level_interval(self, years: float, confidence: float = 0.95) -> Estimate:
        """The return level with its profile-likelihood interval."""
        bounds = likelihood.quantile_interval(*self._profile_inputs(confidence), self._probability(years))
        return Estimate(self.return_level(years), *(self.location + self.scale * bound for bound in bounds))

    def shape_interval(self, confidence: float = 0.95) -> Estimate:
        """The shape with its profile-likelihood interval."""
        return Estimate(self.shape, *likelihood.shape_interval(*self._profile_inputs(confidence)))

    def _probability(self, years: float) -> float:
        if check_positive(years, "return period") <= 1:
            raise InputError("A return period for yearly maxima must be longer than one year.")
        if self.blocks_per_year is None:
            raise InputError(
                "The losses have no dates, so the length of a block in years is unknown. "
                "Give the number of observations per year (observations_per_year)."
            )
        return float((1 - 1 / years) ** (1 / self.blocks_per_year))

    def _profile_inputs(self, confidence: float) -> tuple[Floats, likelihood.Parameters, float]:
        if self.method != "mle":
            raise InputError('Profile intervals need a maximum-likelihood fit. Use method="mle".')
        limit = NormalDist().inv_cdf(0.5 + check_level(confidence, "confidence") / 2) ** 2
        return (self.maxima - self.location) / self.scale, (0.0, 1.0, self.shape), limit


def fit_gev(
    losses: ArrayLike,
    blocks: str | int | None = None,
    method: str = "mle",
    *,
    observations_per_year: float | None = None,
) -> GevFit:
    """Fit a GEV by maximum likelihood ("mle") or L-moments ("lmoments").

    `blocks` is "year", "water_year" (October to September), "quarter", "month", a number of
    observations, or None when the losses are maxima already; without dates those count as yearly.
    Blocks observed for less than 80% of their length are left out and named in `warnings`.
    """
    check_choice(method, "method", _ESTIMATORS)
    maxima, left_out = (losses, []) if blocks is None else block_maxima(losses, blocks)
    if np.size(maxima) < MIN_BLOCKS:
        raise InputError(
            f"There are {np.size(maxima)} complete blocks, and a GEV fit needs {MIN_BLOCKS}. "
            "Use shorter blocks."
        )
    maxima = as_floats(maxima, "maxima")
    check_varies(maxima, "maxima")

    low, centre, high = np.quantile(maxima, [0.25, 0.5, 0.75])
    spread = float(high - low or maxima.std())
    standard = (maxima - centre) / spread
    parameters = location, scale, shape = _ESTIMATORS[method](standard)
    errors = np.full(3, np.nan)
    if method == "mle":
        errors = np.sqrt(np.diag(likelihood.mle_covariance(standard, parameters)))

    warnings = []
    if left_out:
        more = f" and {len(left_out) - 8} more" if len(left_out) > 8 else ""
        warnings.append(f"Left out as incomplete: {', '.join(left_out[:8])}{more}.")
    if maxima.size < _FEW_BLOCKS:
        warnings.append(f"Only {maxima.size} maxima: the estimates are rough. Try shorter blocks.")
    if method == "mle" and np.isnan(errors[2]):
        warnings.append("The likelihood has no regular maximum here. Prefer L-moments or the GPD fit.")
    if method == "lmoments" and shape > 0.5:
        warnings.append("L-moments understate a tail this heavy. Prefer maximum likelihood.")
    if not likelihood.is_possible(standard, parameters):
        warnings.append("The fit rules out a maximum that was seen. Prefer maximum likelihood.")
    return GevFit(
        method=method,
        location=float(centre + spread * location),
        scale=spread * scale,
        shape=shape,
        location_se=float(spread * errors[0]),
        scale_se=float(spread * errors[1]),
        shape_se=float(errors[2]),
        maxima=maxima,
        blocks_per_year=_blocks_per_year(losses, blocks, observations_per_year),
        warnings=tuple(warnings),
    )


def _blocks_per_year(losses: ArrayLike, blocks: str | int | None, per_year: float | None) -> float | None:
    if isinstance(blocks, str):
        return BLOCKS_PER_YEAR[blocks]
    if per_year is not None:
        return check_positive(per_year, "number of observations per year") / (blocks or 1)
    per_year = observed_time.observations_per_year(losses)
    if blocks is None:  # yearly maxima fall on any day of their year, so round what the dates imply
        return 1.0 if per_year is None or 0.8 < per_year < 1.25 else per_year
    return None if per_year is None else per_year / blocks


def maxima_by_return_period(fit: GevFit) -> pd.DataFrame:
    """Each maximum beside the fitted level at its plotting position, for the return-level plot."""
    probability = np.arange(1, fit.maxima.size + 1) / (fit.maxima.size + 1)
    return pd.DataFrame(
        {
            "blocks": 1 / (1 - probability),
            "observed": np.sort(fit.maxima),
            "fitted": likelihood.quantile(probability, fit.location, fit.scale, fit.shape),
        }
    )
