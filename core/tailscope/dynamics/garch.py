"""GARCH(1,1), with an optional AR(1) mean and GJR asymmetry."""

import math
import warnings
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tailscope.checks import Floats, check_choice
from tailscope.dynamics.garch_likelihood import best_point, coefficients, variance_path
from tailscope.dynamics.optimiser import believable
from tailscope.dynamics.volatility import check_length, in_time_order, stale_warnings, standardised

INNOVATIONS = ("normal", "t")
MIN_OBSERVATIONS = 100
_FEW_OBSERVATIONS = 500
_INTEGRATED = 0.9999


@dataclass(frozen=True, eq=False)
class GarchFit:
    """The result of `fit_garch`. With e = loss - mean, the model is

    mean[t] = mu + phi * loss[t-1]
    variance[t] = omega + (alpha + gamma * (e[t-1] > 0)) * e[t-1]**2 + beta * variance[t-1]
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
    warnings: tuple[str, ...]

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
        """Observations until half of a shock to the variance has faded."""
        if self.persistence >= _INTEGRATED:
            return math.inf
        return math.log(0.5) / math.log(self.persistence) if self.persistence > 0 else 0.0

    @property
    def long_run_variance(self) -> float:
        """Infinite when shocks never fade."""
        return self.omega / (1 - self.persistence) if self.persistence < _INTEGRATED else math.inf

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
    """Fit GARCH(1,1) to losses in time order, with "normal" or unit-variance Student "t" innovations.

    `autoregressive` adds an AR(1) mean. `asymmetric` lets a loss move volatility more than a gain (GJR).
    """
    check_choice(innovations, "innovations", INNOVATIONS)
    series = in_time_order(losses)
    values = series.to_numpy()
    check_length(values, MIN_OBSERVATIONS, "GARCH")
    x, centre, spread = standardised(values)
    names = ["mu", *["phi"] * autoregressive, "omega", "alpha", *["gamma"] * asymmetric, "beta"]
    names += ["dof"] * (innovations == "t")
    estimates, covariance, log_likelihood, converged = _fit_with_arch(x, names)

    # arch saw returns: minus the standardised losses. The way back is linear.
    back = np.diag([{"mu": -spread, "omega": spread**2}.get(name, 1.0) for name in names])
    if autoregressive:
        back[0, 1] = -centre
    found = {"phi": 0.0, "gamma": 0.0, "dof": math.inf}
    found |= zip(names, (back @ estimates).tolist(), strict=True)
    found["mu"] += centre
    with np.errstate(invalid="ignore"):
        errors = np.sqrt((back @ covariance @ back.T).diagonal())
        errors[~believable(np.sqrt(covariance.diagonal()))] = math.nan
    count = values.size - autoregressive
    return GarchFit(
        innovations=innovations,
        **found,
        standard_errors=dict(zip(names, errors.tolist(), strict=True)),
        log_likelihood=log_likelihood - count * math.log(spread),
        sample_mean=centre,
        sample_variance=spread**2,
        losses=series,
        warnings=(*_warnings(found, errors, converged, values.size), *stale_warnings(values)),
    )


def _fit_with_arch(x: Floats, names: list[str]) -> tuple[Floats, Floats, float, bool]:
    """Estimates, their covariance, the log-likelihood, and whether the optimum can be trusted.

    arch's own start can leave it stuck, so it begins at the optimum of the plain model, found here.
    """
    from arch import arch_model

    plain = best_point(x, "dof" in names)
    mu, omega, alpha, beta = coefficients(plain.point)
    known = {"mu": -mu, "omega": omega, "alpha": alpha, "beta": beta, "dof": 1 / max(plain.point[-1], 1e-9)}
    start = np.array([known.get(name, 0.0) for name in names])
    extended = "phi" in names or "gamma" in names
    model = arch_model(
        -x,
        mean="AR",
        lags=int("phi" in names),
        o=int("gamma" in names),
        dist="t" if "dof" in names else "normal",
        rescale=False,
    )

    def run(**options: Any) -> Any:
        return model.fit(disp="off", starting_values=start, backcast=1.0, show_warning=False, options=options)

    with warnings.catch_warnings(action="ignore"):
        result, unmoved = run(maxiter=300), run(maxiter=0)
        improved = result.convergence_flag == 0 and result.loglikelihood >= unmoved.loglikelihood
        # arch can report success at its starting values, or at a worse point than those.
        untouched = np.array_equal(result.params, start)
        converged = (improved and not untouched) or (plain.converged and not extended)
        if not improved:
            result = unmoved
        try:
            covariance = result.param_cov.to_numpy()
        except np.linalg.LinAlgError:
            covariance = np.full((start.size, start.size), np.nan)
    return result.params.to_numpy(), covariance, float(result.loglikelihood), converged


def _warnings(found: dict[str, float], errors: Floats, converged: bool, count: int) -> list[str]:
    texts = []
    if not converged:
        texts.append(
            "The GARCH search did not reach an optimum, so these estimates cannot be trusted. "
            "Try a simpler model, and check the data for errors."
        )
    if count < _FEW_OBSERVATIONS:
        texts.append(f"Only {count} observations: GARCH estimates are rough below {_FEW_OBSERVATIONS}.")
    if found["alpha"] + found["gamma"] / 2 + found["beta"] >= _INTEGRATED:
        texts.append(
            "Persistence is at its limit of 1: shocks to volatility never fade, so there is no long-run "
            "level. Short forecasts still hold; look for a break or a trend in the series."
        )
    if found["alpha"] + found["gamma"] / 2 < 1e-3:
        texts.append(
            "Volatility does not respond to past losses, so beta means little. A static tail model will do."
        )
    elif np.isnan(errors).any():
        texts.append("Some standard errors could not be computed: the likelihood is flat or at a bound.")
    if found["dof"] < 2.2:
        texts.append(
            "The t innovations are at the edge of having a variance, so the volatility is poorly defined. "
            "Use normal innovations with a fitted tail."
        )
    return texts
