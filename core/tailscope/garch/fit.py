"""GARCH(1,1), with an optional AR(1) mean and GJR asymmetry."""

import math
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tailscope.cautions import Caution
from tailscope.checks import Floats, check_choice
from tailscope.garch.arch_search import NO_RESPONSE, fit_with_arch
from tailscope.garch.filters import INTEGRATED, Dynamics, Filtered, half_life
from tailscope.garch.likelihood import variance_path
from tailscope.record.time_order import check_time_order
from tailscope.timeseries.optimiser import believable
from tailscope.timeseries.volatility import check_length, in_time_order, stale_warnings, standardised

INNOVATIONS = ("normal", "t")
MIN_OBSERVATIONS = 100
_PARAMETERS = ("mu", "phi", "omega", "alpha", "gamma", "beta", "dof")
_FEW_OBSERVATIONS = 500


@dataclass(frozen=True, eq=False)
class GarchFit:
    """The result of `fit_garch`. With e = loss - mean, the model is

    mean[t] = mu + phi * loss[t-1]
    variance[t] = omega + (alpha + gamma * (e[t-1] > 0)) * e[t-1]**2 + beta * variance[t-1]

    Attributes
    ----------
    parameters : DataFrame
        The `estimate`, robust `se` and `p_value` of each parameter that was fitted.
    persistence : float
        alpha + gamma / 2 + beta.
    log_likelihood : float
    volatility, residuals : Series
        The volatility as known before each loss, and the losses standardised by it.
    next_volatility : float
        That of the observation after the last.
    warnings : tuple of Caution
    """

    innovations: str
    mu: float
    phi: float
    omega: float
    alpha: float
    gamma: float
    beta: float
    dof: float  # infinite for normal innovations
    standard_errors: dict[str, float]  # of the parameters that were estimated; NaN where there is none
    log_likelihood: float
    sample_mean: float
    sample_variance: float
    losses: pd.Series = field(repr=False)
    warnings: tuple[Caution, ...]

    @property
    def parameters(self) -> pd.DataFrame:
        """Estimates with robust standard errors, and p-values against zero."""
        table = pd.DataFrame(
            [(getattr(self, name), error) for name, error in self.standard_errors.items()],
            list(self.standard_errors),
            ["estimate", "se"],
        )
        p_values = (table["estimate"] / table["se"]).map(lambda z: math.erfc(abs(z) / math.sqrt(2)))
        return table.assign(p_value=p_values.where(table.index != "dof"))

    @property
    def persistence(self) -> float:
        return self.alpha + self.gamma / 2 + self.beta

    @property
    def half_life(self) -> float:
        return half_life(self.persistence)

    @property
    def long_run_variance(self) -> float:
        """Infinite when shocks never fade."""
        return self.omega / (1 - self.persistence) if self.persistence < INTEGRATED else math.inf

    @property
    def mean(self) -> pd.Series:
        return self.filter(self.losses)["mean"]

    @property
    def variance(self) -> pd.Series:
        """The variance of each loss, as known before it."""
        return self.filter(self.losses)["variance"]

    @property
    def volatility(self) -> pd.Series:
        return (self.variance**0.5).rename("volatility")

    @property
    def residuals(self) -> pd.Series:
        """The losses less their means, over their volatilities."""
        means, variances = self._paths(self.losses.to_numpy())
        return ((self.losses - means[:-1]) / np.sqrt(variances[:-1])).rename("residual")

    @property
    def next_mean(self) -> float:
        return self.mu + self.phi * float(self.losses.iloc[-1])

    @property
    def next_variance(self) -> float:
        return float(self._paths(self.losses.to_numpy())[1][-1])

    @property
    def next_volatility(self) -> float:
        return math.sqrt(self.next_variance)

    @property
    def filtered(self) -> Filtered:
        dynamics = Dynamics(self.mu, self.phi, self.omega, self.alpha, self.gamma, self.beta, dof=self.dof)
        volatility = np.sqrt(self._paths(self.losses.to_numpy())[1])
        return Filtered(dynamics, self.residuals.to_numpy(), volatility, self.next_mean)

    def filter(self, losses: ArrayLike) -> pd.DataFrame:
        """The `mean` and `variance` of each of these losses, from those before it and this fit alone."""
        series = in_time_order(losses)
        means, variances = self._paths(series.to_numpy())
        return pd.DataFrame({"mean": means[:-1], "variance": variances[:-1]}, series.index)

    def _paths(self, values: Floats) -> tuple[Floats, Floats]:
        means = self.mu + self.phi * np.r_[self.sample_mean, values]
        first = self.omega + self.persistence * self.sample_variance
        return means, variance_path(values - means[:-1], first, self.omega, self.alpha, self.gamma, self.beta)


def fit_garch(
    losses: ArrayLike, *, innovations: str = "normal", autoregressive: bool = False, asymmetric: bool = False
) -> GarchFit:
    """Fit GARCH(1,1) to losses in time order.

    Parameters
    ----------
    losses : array-like
        At least 100, oldest first. Rows sorted by size are refused.
    innovations : {"normal", "t"}
        Normal, or Student t with unit variance.
    autoregressive : bool
        Whether the mean follows the last loss, as an AR(1).
    asymmetric : bool
        Whether a loss may move volatility more than a gain (GJR).

    Returns
    -------
    GarchFit

    Examples
    --------
    >>> fit = ts.fit_garch(ts.load_example("sp500").losses)
    >>> round(fit.persistence, 2)
    0.99
    """
    check_choice(innovations, "innovations", INNOVATIONS)
    series = in_time_order(losses)
    values = series.to_numpy()
    check_length(values, MIN_OBSERVATIONS, "GARCH")
    check_time_order(losses, "A volatility model")
    x, centre, spread = standardised(values)
    optional = {"phi": autoregressive, "gamma": asymmetric, "dof": innovations == "t"}
    names = [name for name in _PARAMETERS if optional.get(name, True)]
    search = fit_with_arch(x, names)

    # arch saw returns: minus the standardised losses. The way back is linear.
    back = np.diag([{"mu": -spread, "omega": spread**2}.get(name, 1.0) for name in names])
    if autoregressive:
        back[0, 1] = -centre
    estimates = {"phi": 0.0, "gamma": 0.0, "dof": math.inf}
    estimates |= zip(names, (back @ search.estimates).tolist(), strict=True)
    estimates["mu"] += centre
    with np.errstate(invalid="ignore"):
        errors = np.sqrt((back @ search.covariance @ back.T).diagonal())
        errors[~believable(np.sqrt(search.covariance.diagonal()))] = math.nan
    count = values.size - 1 if autoregressive else values.size
    return GarchFit(
        innovations=innovations,
        **estimates,
        standard_errors=dict(zip(names, errors.tolist(), strict=True)),
        log_likelihood=search.log_likelihood - count * math.log(spread),
        sample_mean=centre,
        sample_variance=spread**2,
        losses=series,
        warnings=(*_warnings(estimates, errors, search.converged, values.size), *stale_warnings(values)),
    )


def length_warnings(count: int) -> list[Caution]:
    if count >= _FEW_OBSERVATIONS:
        return []
    text = f"Only {count} observations: estimates of volatility are rough below {_FEW_OBSERVATIONS}."
    return [Caution("short_record", text)]


def _warnings(estimates: dict[str, float], errors: Floats, converged: bool, count: int) -> list[Caution]:
    warnings = []
    if not converged:
        text = (
            "The GARCH search did not reach an optimum, so these estimates cannot be trusted. "
            "Try a simpler model, and check the data for errors."
        )
        warnings.append(Caution("failed_fit", text))
    warnings += length_warnings(count)
    if estimates["alpha"] + estimates["gamma"] / 2 + estimates["beta"] >= INTEGRATED:
        text = (
            "Persistence is at its limit of 1: shocks to volatility never fade, so there is no long-run "
            "level. Short forecasts still hold; look for a break or a trend in the series."
        )
        warnings.append(Caution("integrated", text))
    if estimates["alpha"] + abs(estimates["gamma"]) < NO_RESPONSE:
        text = "Volatility does not respond to past losses, so GARCH adds nothing to a static tail model."
        warnings.append(Caution("constant_volatility", text))
    elif np.isnan(errors).any():
        text = "Some standard errors could not be computed: the likelihood is flat or at a bound."
        warnings.append(Caution("no_standard_errors", text))
    if estimates["dof"] < 2.2:
        text = (
            "The t innovations are at the edge of having a variance, so the volatility is poorly defined. "
            "Use normal innovations with a fitted tail."
        )
        warnings.append(Caution("heavy_innovations", text))
    return warnings
