"""A generalised extreme value distribution fitted to block maxima.

A block's maximum stays below x with probability exp(-rate), where
rate = (1 + shape * (x - location) / scale) ** (-1 / shape). The figures are worked out through that rate.
"""

import math
from dataclasses import dataclass, field
from functools import cached_property
from statistics import NormalDist

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tailscope.cautions import Caution
from tailscope.checks import Floats, check_choice, check_level, check_number, check_positive, check_varies
from tailscope.errors import InputError
from tailscope.tails import gev_likelihood as likelihood
from tailscope.tails import gpd
from tailscope.tails.blocks import MOST_FOR_YEARLY, Blocks, block_maxima
from tailscope.tails.chronology import Chronology
from tailscope.tails.gev_likelihood import NO_TIMES, Parameters
from tailscope.tails.gev_search import HIGHEST_SHAPE, QUANTILE, SHORTFALL, growth
from tailscope.tails.intervals import Estimate
from tailscope.tails.trend import Trend, likelihood_ratio_trend

_LOG_RATES = (-14.0, 2.5)  # return periods from a million blocks down to one
_CERTAIN = 50  # a log rate that is passed in every block, and whose exponential is still finite
# Rules of thumb for three parameters: the fewest maxima that are fitted, and the fewest without a warning.
_MIN_BLOCKS, _FEW_BLOCKS = 8, 25
_MASS_SHARE, _FEWEST_IN_MASS = 0.1, 3  # of the maxima: fewer zeros than these may be mere rounding
_ABSURD = 1000  # times the range of the maxima, for the level passed once in 100 blocks
_COLLAPSED = 1e-6  # a scale, over the maxima's usual distance from their lowest
_NEAR_HIGHEST_SHAPE = HIGHEST_SHAPE - 0.01  # the search stops a little short of its wall
_HEAVIEST_FOR_L_MOMENTS = 0.5  # from this shape on, their variance is infinite
_MOST_NAMED = 8
_CURE = "Use the averaged estimate or a fit above a threshold"


@dataclass(frozen=True, eq=False)
class GevFit:
    """The result of `fit_gev`.

    Its methods give `return_level` and `return_period`, each also with an `_interval`, and
    `shape_interval`. With a trend they take the `year`, which is by default the record's last.

    Attributes
    ----------
    location, scale, shape : float
        A positive shape is a heavy tail. With a trend, the location is that of the last year.
    trend : float
        The change in the location each year; 0 for a fit without one.
    location_se, scale_se, shape_se, trend_se : float
        Standard errors; NaN for L-moments and where their theory fails.
    trend_p_value : float
        Of the test for a trend, whether or not one was fitted; NaN without dates.
    maxima, years : ndarray
        The maxima that were fitted, and the year of each. `years` is None without dates.
    log_likelihood : float
        Of the maxima.
    warnings : tuple of Caution
        The code "trend" says that a fit without a trend needs one.
    """

    method: str
    location: float
    scale: float
    shape: float
    trend: float
    location_se: float
    scale_se: float
    shape_se: float
    trend_se: float
    has_trend: bool
    maxima: Floats = field(repr=False)
    years: Floats | None = field(repr=False)
    blocks_per_year: float | None
    fit_warnings: tuple[Caution, ...] = field(repr=False)
    chronology: Chronology = field(repr=False)

    @property
    def log_likelihood(self) -> float:
        parameters = Parameters(self.location, self.scale, self.shape, self.trend)
        return -likelihood.negative_log_likelihood(self.maxima, self._years_from(None), parameters)

    @cached_property
    def trend_test(self) -> Trend | None:
        """By likelihood ratio. Blocks shorter than a year are not independent, so their years are ranked."""
        if self.years is None or np.ptp(self.years) == 0:
            return None
        if (self.blocks_per_year or 1) > MOST_FOR_YEARLY:
            return self.chronology.trend
        standard = (self.maxima - np.median(self.maxima)) / self.scale
        times = (self.years - self.years.mean()) / self.years.std()
        level, sloped = likelihood.fit_mle(standard), likelihood.fit_mle(standard, times)
        costs = [likelihood.negative_log_likelihood(standard, times, fitted) for fitted in (level, sloped)]
        return likelihood_ratio_trend(sloped.trend > 0, 2 * (costs[0] - costs[1]), standard.size)

    @property
    def trend_p_value(self) -> float:
        return math.nan if self.trend_test is None else self.trend_test.p_value

    @property
    def warnings(self) -> tuple[Caution, ...]:
        if self.has_trend or self.trend_test is None:
            return self.fit_warnings
        return self.fit_warnings + self.trend_test.warnings()

    def location_in(self, year: float | None = None) -> float:
        if self.years is None or year is None:
            return self.location
        return self.location + self.trend * (check_number(year, "year") - float(self.years.max()))

    def return_level(self, years: float, *, year: float | None = None) -> float:
        """The loss that a year's maximum exceeds with probability 1 / years."""
        return self.location_in(year) + self.scale * growth(QUANTILE, self._rate(years), self.shape)

    def return_level_interval(
        self, years: float, confidence: float = 0.95, *, year: float | None = None
    ) -> Estimate:
        """The return level with its profile-likelihood interval."""
        return self._figure(QUANTILE, self._rate(years), confidence, year)

    def return_period(self, loss: float, *, year: float | None = None) -> float:
        """One over the chance that a year's maximum exceeds this loss; infinite beyond a bounded tail."""
        excess = check_number(loss, "loss") - self.location_in(year)
        if self.shape > 0 and self.shape * excess <= -self.scale:  # below the lowest possible maximum
            return 1.0
        return self._period(-float(gpd.cumulative_hazard(excess, self.shape, self.scale)))

    def return_period_interval(
        self, loss: float, confidence: float = 0.95, *, year: float | None = None
    ) -> Estimate:
        """The return periods whose level's interval holds this loss."""
        from scipy import optimize  # slow to import

        value = self.return_period(loss, year=year)
        profile = self._profile(confidence, year)
        standard = (loss - self.location_in(year)) / self.scale

        def bound(side: int) -> float:
            def gap(log_rate: float) -> float:  # the arctangent keeps an infinite bound finite
                return math.atan(profile.figure_bound(QUANTILE, math.exp(log_rate), side) - standard)

            rarest, commonest = _LOG_RATES
            if gap(rarest) < 0:
                return self._period(rarest) if side > 0 else math.inf
            if gap(commonest) > 0:
                return self._period(commonest)
            return self._period(optimize.brentq(gap, rarest, commonest, xtol=1e-5))

        return Estimate(value, min(bound(1), value), max(bound(-1), value))

    def shape_interval(self, confidence: float = 0.95) -> Estimate:
        """The shape with its profile-likelihood interval."""
        profile = self._profile(confidence, None)
        return Estimate(self.shape, profile.shape_bound(-1), profile.shape_bound(1))

    def quantile_interval(self, level: float) -> Estimate:
        """The value at risk of one block's maximum."""
        return self._figure(QUANTILE, -math.log(check_level(level)), 0.95, None)

    def shortfall_interval(self, level: float) -> Estimate:
        """The mean of a block's maximum beyond that; unbounded if a shape of 1 is plausible."""
        if self.shape >= 1:
            return Estimate(math.inf, self.quantile_interval(level).low, math.inf)
        estimate = self._figure(SHORTFALL, -math.log(check_level(level)), 0.95, None)
        return (
            estimate if self.shape_interval().high < 1 else Estimate(estimate.value, estimate.low, math.inf)
        )

    def _figure(self, figure: int, rate: float, confidence: float, year: float | None) -> Estimate:
        profile = self._profile(confidence, year)
        bounds = [profile.figure_bound(figure, rate, side) for side in (-1, 1)]
        standard = [growth(figure, rate, self.shape), *bounds]
        return Estimate(*(self.location_in(year) + self.scale * distance for distance in standard))

    def _rate(self, years: float) -> float:
        """Minus the logarithm of the chance that a block stays below the return level."""
        if check_positive(years, "return period") <= 1:
            raise InputError("A return period for yearly maxima must be longer than one year.")
        return -math.log1p(-1 / years) / self._known_blocks_per_year

    def _period(self, log_rate: float) -> float:
        chance = -math.expm1(-math.exp(min(log_rate, _CERTAIN)) * self._known_blocks_per_year)
        return 1 / chance if chance > 0 else math.inf

    @property
    def _known_blocks_per_year(self) -> float:
        if self.blocks_per_year is None:
            raise InputError(
                "The losses have no dates, so the length of a block in years is unknown. "
                "Give the number of observations per year (observations_per_year)."
            )
        return self.blocks_per_year

    def _years_from(self, year: float | None) -> Floats:
        if self.years is None or not self.has_trend:
            return NO_TIMES
        return self.years - (self.years.max() if year is None else year)

    def _profile(self, confidence: float, year: float | None) -> likelihood.Profile:
        if self.method != "mle":
            raise InputError('Profile intervals need a maximum-likelihood fit. Use method="mle".')
        limit = NormalDist().inv_cdf(0.5 + check_level(confidence, "confidence") / 2) ** 2
        standard = (self.maxima - self.location_in(year)) / self.scale
        years = self._years_from(year)
        span = float(np.ptp(years)) if years.size else 1.0
        best = Parameters(0.0, 1.0, self.shape, self.trend * span / self.scale)
        return likelihood.Profile(standard, years / span, best, limit)


def fit_gev(
    losses: ArrayLike,
    blocks: str | int | None = None,
    method: str = "mle",
    *,
    observations_per_year: float | None = None,
    trend: bool = False,
) -> GevFit:
    """Fit a generalised extreme value distribution to block maxima.

    A degenerate fit, as when many of the maxima are zero, is refused with its cause.

    Parameters
    ----------
    losses : array_like
        Larger is worse. Calendar blocks and a trend need a pandas Series labelled by date.
    blocks : {"year", "water_year", "quarter", "month"}, int or None
        Calendar blocks (a water year runs from October to September), a number of observations, or None when
        the losses are maxima already; without dates those count as yearly. Blocks observed for less than 80%
        of their length are left out and named in `warnings`. A record of annual peaks keeps every peak.
    method : {"mle", "lmoments"}
        Maximum likelihood or L-moments.
    observations_per_year : float, optional
        For return levels from blocks of a fixed size. By default, what the dates imply.
    trend : bool
        Let the location change by the same amount each year. Needs "mle".

    Returns
    -------
    GevFit

    Examples
    --------
    >>> gev = ts.fit_gev(ts.load_example("rainfall").losses, 365)
    >>> gev.maxima.size, round(gev.return_level(10))
    (48, 66)
    """
    check_choice(method, "method", ("mle", "lmoments"))
    chosen = block_maxima(losses, blocks, observations_per_year)
    maxima = chosen.maxima
    _check_maxima(maxima)
    low, centre, high = np.quantile(maxima, [0.25, 0.5, 0.75])
    spread = float(high - low or maxima.std())
    standard = (maxima - centre) / spread
    times, span = _times(chosen.years, method) if trend else (NO_TIMES, 1.0)

    if method == "mle":
        fitted = likelihood.fit_mle(standard, times)
        errors = likelihood.standard_errors(standard, times, fitted)
    else:
        fitted = likelihood.fit_l_moments(standard)
        errors = Parameters(math.nan, math.nan, math.nan, math.nan)
    _check_not_degenerate(standard, fitted)
    possible = math.isfinite(likelihood.negative_log_likelihood(standard, times, fitted))
    return GevFit(
        method=method,
        location=float(centre + spread * fitted.location),
        scale=spread * fitted.scale,
        shape=fitted.shape,
        trend=spread * fitted.trend / span,
        location_se=spread * errors.location,
        scale_se=spread * errors.scale,
        shape_se=errors.shape,
        trend_se=spread * errors.trend / span,
        has_trend=bool(trend),
        maxima=maxima,
        years=chosen.years,
        blocks_per_year=chosen.per_year,
        fit_warnings=tuple(_warnings(chosen, method, fitted.shape, errors.shape, possible)),
        chronology=Chronology(losses),
    )


def maxima_by_return_period(fit: GevFit, year: float | None = None) -> pd.DataFrame:
    """Each maximum beside the fitted level at its plotting position. A trend moves them all to `year`."""
    probability = np.arange(1, fit.maxima.size + 1) / (fit.maxima.size + 1)
    moved = fit.maxima - fit.trend * fit._years_from(year) if fit.has_trend else fit.maxima
    return pd.DataFrame(
        {
            "blocks": 1 / (1 - probability),
            "observed": np.sort(moved),
            "fitted": likelihood.quantile(probability, fit.location_in(year), fit.scale, fit.shape),
        }
    )


def _times(years: Floats | None, method: str) -> tuple[Floats, float]:
    """From -1 at the start of the record to 0 at its end, and the years between."""
    if method != "mle":
        raise InputError('A trend needs a maximum-likelihood fit. Use method="mle".')
    if years is None or np.ptp(years) == 0:
        raise InputError("A trend needs the date of each maximum. Pass a Series labelled by date or year.")
    span = float(np.ptp(years))
    return (years - years.max()) / span, span


def _check_maxima(maxima: Floats) -> None:
    if maxima.size < _MIN_BLOCKS:
        raise InputError(
            f"There are {maxima.size} complete blocks, and a GEV fit needs {_MIN_BLOCKS}. Use shorter blocks."
        )
    check_varies(maxima, "maxima")
    zeros = np.count_nonzero(maxima == 0)
    if maxima.min() == 0 and zeros >= max(_FEWEST_IN_MASS, _MASS_SHARE * maxima.size):
        raise InputError(
            f"{zeros} of the {maxima.size} maxima are zero. A GEV has no place for blocks without a loss, so "
            f"its fit would be degenerate. {_CURE}, which allow for zeros."
        )


def _check_not_degenerate(maxima: Floats, fitted: Parameters) -> None:
    """The likelihood can grow without bound by piling its density on the smallest maxima."""
    reach = likelihood.quantile(0.99, 0.0, fitted.scale, fitted.shape)
    is_absurd = not (fitted.shape < _NEAR_HIGHEST_SHAPE and reach < _ABSURD * np.ptp(maxima))
    has_collapsed = fitted.scale < _COLLAPSED * np.median(maxima[maxima > maxima.min()] - maxima.min())
    if not (is_absurd or has_collapsed):
        return
    tied = np.count_nonzero(maxima == maxima.min())
    cause = (
        f"{tied} of the {maxima.size} maxima share the lowest value"
        if tied > 2
        else f"the {maxima.size} maxima are too few for how widely they differ"
    )
    raise InputError(f"The GEV fit is degenerate, with absurd return levels, because {cause}. {_CURE}.")


def _warnings(blocks: Blocks, method: str, shape: float, shape_se: float, possible: bool) -> list[Caution]:
    warnings = []
    if blocks.left_out:
        named, unnamed = blocks.left_out[:_MOST_NAMED], blocks.left_out[_MOST_NAMED:]
        more = f" and {len(unnamed)} more" if unnamed else ""
        text = f"Left out as incomplete: {', '.join(named)}{more}."
        warnings.append(Caution("incomplete_blocks", text))
    if blocks.n_empty:
        text = (
            f"{blocks.n_empty:,} of {blocks.n_empty + blocks.maxima.size:,} blocks had no event, and so no "
            "maximum. They count as time in the return levels. A fit above a threshold suits this better."
        )
        warnings.append(Caution("empty_blocks", text))
    if blocks.maxima.size < _FEW_BLOCKS:
        text = f"Only {blocks.maxima.size} maxima: the estimates are rough. Use shorter blocks if you can."
        warnings.append(Caution("few_maxima", text))
    if shape >= 1:
        text = (
            "The shape is 1 or more, so the maxima have no finite mean and long return levels are vast. "
            "Compare the fit above a threshold."
        )
        warnings.append(Caution("infinite_mean", text))
    if method == "mle" and math.isnan(shape_se):
        text = "The likelihood has no regular maximum here. Prefer L-moments or the GPD fit."
        warnings.append(Caution("failed_fit", text))
    if method == "lmoments" and shape > _HEAVIEST_FOR_L_MOMENTS:
        text = "L-moments understate a tail this heavy. Prefer maximum likelihood."
        warnings.append(Caution("unsuited_method", text))
    if not possible:
        text = "The fit rules out a maximum that was seen. Prefer maximum likelihood."
        warnings.append(Caution("unsuited_method", text))
    return warnings
