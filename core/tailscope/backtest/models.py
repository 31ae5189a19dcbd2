"""The models that can be backtested. To add one, write its function and list it in MODELS.

The function takes one window of losses and returns a `Fitted`. It raises InputError if it cannot fit.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from statistics import NormalDist

import numpy as np

from tailscope.checks import Floats, check_varies
from tailscope.errors import InputError
from tailscope.garch import likelihood as garch
from tailscope.point_process import likelihood as poisson
from tailscope.regimes import switching_likelihood as switching
from tailscope.regimes.switching_garch import model_at
from tailscope.timeseries.optimiser import Optimum
from tailscope.timeseries.residual_tail import tail_above, top_threshold
from tailscope.timeseries.volatility import VOLATILITY_WINDOW, standardised, trailing_deviations

Risk = tuple[Floats, Floats]  # VaR and ES, with a column for each level
_COLLAPSED = 1e-6  # a forecast variance over the window's own
_TRADING_DAYS = 252.0


@dataclass(frozen=True, eq=False)
class Settings:
    levels: Floats
    tail_share: float
    start: Floats | None = None  # the previous window's optimum


@dataclass(frozen=True, eq=False)
class Fitted:
    """`forecast` takes the losses since the window's end. It returns a row for each of those, from the
    losses before it, and one more for the next; or a single row that holds for all."""

    forecast: Callable[[Floats], Risk]
    optimum: Floats | None = None
    floor: float = -math.inf  # the model says nothing about losses below this


@dataclass(frozen=True)
class Model:
    title: str
    fit: Callable[[Floats, Settings], Fitted]
    least_window: int = 100


def _normal_risk(levels: Floats) -> Risk:
    z = np.array([NormalDist().inv_cdf(level) for level in levels])
    return z, np.exp(-z * z / 2) / math.sqrt(2 * math.pi) / (1 - levels)


def t_risk(levels: Floats, dof: float) -> Risk:
    """For Student's t scaled to unit variance."""
    from scipy.special import stdtrit

    t = stdtrit(dof, levels)
    peak = math.exp(math.lgamma((dof + 1) / 2) - math.lgamma(dof / 2)) / math.sqrt(math.pi * dof)
    mean = peak * (1 + t * t / dof) ** (-(dof + 1) / 2) * (dof + t * t) / ((dof - 1) * (1 - levels))
    return t * math.sqrt(1 - 2 / dof), mean * math.sqrt(1 - 2 / dof)


def _sample_risk(values: Floats, settings: Settings) -> Risk:
    var = np.quantile(values, settings.levels)
    return var, var + np.maximum(values - var[:, None], 0).mean(axis=1) / (1 - settings.levels)


def _tail_risk(values: Floats, settings: Settings) -> Risk:
    return tail_above(values, top_threshold(values, settings.tail_share)).risk(settings.levels)


def _static(risk: Risk) -> Fitted:
    return Fitted(lambda _: risk)


def _reached(optimum: Optimum) -> Floats:
    if not optimum.converged:
        raise InputError("The search did not reach an optimum.")
    return optimum.point


def normal(window: Floats, settings: Settings) -> Fitted:
    check_varies(window)
    (var, es), mean, spread = _normal_risk(settings.levels), window.mean(), window.std(ddof=1)
    return _static((mean + spread * var, mean + spread * es))


def historical(window: Floats, settings: Settings) -> Fitted:
    check_varies(window)
    return _static(_sample_risk(window, settings))


def gpd(window: Floats, settings: Settings) -> Fitted:
    return _static(_tail_risk(window, settings))


def _garch(
    window: Floats, settings: Settings, residual_risk: Callable[[Floats, Settings], Risk] | None
) -> Fitted:
    """GARCH with a distribution for its residuals, or with its own t innovations for None."""
    x, centre, spread = standardised(window)
    point = _reached(garch.best_point(x, residual_risk is None, settings.start))
    mu, omega, alpha, beta = garch.coefficients(point)
    variances = garch.variance_path(x - mu, omega + alpha + beta, omega, alpha, 0.0, beta)
    if variances.min() < _COLLAPSED:
        raise InputError("The volatility collapsed to zero on a run of equal values.")
    var, es = (
        residual_risk((x - mu) / np.sqrt(variances[:-1]), settings)
        if residual_risk
        else t_risk(settings.levels, 1 / point[4])
    )
    mean, latest = centre + spread * mu, variances[-1]

    def forecast(later: Floats) -> Risk:
        path = garch.variance_path((later - mean) / spread, latest, omega, alpha, 0.0, beta)
        volatility = spread * np.sqrt(path)[:, None]
        return mean + volatility * var, mean + volatility * es

    return Fitted(forecast, point)


def point_process(window: Floats, settings: Settings) -> Fitted:
    """Location and log scale follow the log of the previous 21 observations' volatility."""
    volatility, losses = trailing_deviations(window, VOLATILITY_WINDOW)[:-1], window[VOLATILITY_WINDOW:]
    moving = volatility > 0  # a spell of equal values has no logarithm
    if not moving.any() or np.ptp(volatility[moving]) == 0:
        raise InputError("The volatility never changes.")
    covariate, least = np.log(volatility[moving])[None], volatility[moving].min()
    threshold = top_threshold(losses[moving], settings.tail_share)
    problem = poisson.pose(losses[moving], threshold, [covariate, covariate, covariate[:0]], _TRADING_DAYS)
    point = _reached(problem.solve(settings.start))
    a, b, c, d, shape = problem.coefficients(point)

    def forecast(later: Floats) -> Risk:
        recent = trailing_deviations(np.r_[window[-VOLATILITY_WINDOW:], later], VOLATILITY_WINDOW)
        x = np.log(np.where(recent > 0, recent, least))[:, None]
        given = settings.levels, a + b * x, np.exp(c + d * x), shape, _TRADING_DAYS
        return poisson.value_at_risk(*given), poisson.expected_shortfall(*given)

    return Fitted(forecast, point, floor=threshold)


def regime_garch_evt(window: Floats, settings: Settings) -> Fitted:
    sample = switching.Sample.of(window)
    point = _reached(sample.solve(settings.start))
    model = model_at(sample, point, settings.tail_share)

    def forecast(later: Floats) -> Risk:
        predicted, _, volatilities = model.paths(np.r_[window, later])
        return model.risk(predicted[window.size :], volatilities[:, window.size :], settings.levels)

    return Fitted(forecast, point)


MODELS = {
    "normal": Model("Normal", normal, 20),
    "historical": Model("Historical", historical, 20),
    "gpd": Model("GPD", gpd, 50),
    "garch_normal": Model(
        "GARCH-normal", partial(_garch, residual_risk=lambda _, settings: _normal_risk(settings.levels))
    ),
    "garch_t": Model("GARCH-t", partial(_garch, residual_risk=None)),
    "filtered_historical": Model("Filtered historical", partial(_garch, residual_risk=_sample_risk)),
    "garch_evt": Model("GARCH-EVT", partial(_garch, residual_risk=_tail_risk)),
    "point_process": Model("Point process", point_process, 200),
    "regime_garch_evt": Model("Regime GARCH-EVT", regime_garch_evt, 250),
}
