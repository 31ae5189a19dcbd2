"""GARCH(1,1), with an optional AR(1) mean and GJR asymmetry."""

import math
import warnings
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tailscope.checks import Floats, check_choice
from tailscope.garch.likelihood import LOW, best_point, coefficients, variance_path
from tailscope.timeseries.optimiser import believable
from tailscope.timeseries.volatility import check_length, in_time_order, stale_warnings, standardised

INNOVATIONS = ("normal", "t")
MIN_OBSERVATIONS = 100
_FEW_OBSERVATIONS = 500
_INTEGRATED = 0.9999
_NO_RESPONSE = 1e-3  # of the variance to a shock
_CHANCE_GAIN = 3.0  # in log-likelihood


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

    arch can report success at its starting values, or at a worse point than those. So it starts from the
    optimum of the plain model, found here, and its answer counts only if it improves on that.
    """
    from arch import arch_model

    lags, asymmetry = int("phi" in names), int("gamma" in names)
    model = arch_model(
        -x, mean="ar", lags=lags, o=asymmetry, dist="t" if "dof" in names else "normal", rescale=False
    )

    def run(start: Floats | None, steps: int) -> Any:
        options: dict[str, Any] = {"disp": "off", "show_warning": False, "options": {"maxiter": steps}}
        return model.fit(starting_values=start, backcast=1.0, **options)

    start, settled = _plain_optimum(x, names, 0.0)
    settled &= not (lags or asymmetry)
    starts = [start, *([_plain_optimum(x, names, float(x[1:] @ x[:-1]) / x.size)[0]] if lags else [])]
    with warnings.catch_warnings(action="ignore"):
        unmoved = [run(start, 0) for start in starts]
        searches = [run(start, 300) for start in [*starts, *([] if settled else [None])]]
        finished = [search for search in searches if search.convergence_flag == 0]
        result = max([*unmoved, *finished], key=lambda fit: np.nan_to_num(fit.loglikelihood, nan=-np.inf))
        converged = settled or (result in finished and result.optimization_result.nit > 1)
        found = dict(zip(names, result.params, strict=True))
        if found["alpha"] + abs(found.get("gamma", 0.0)) < _NO_RESPONSE:
            # Beta then only bends the path from the starting variance, and can land anywhere by chance.
            level = float(np.nanmean(result.conditional_volatility**2))
            found |= {"omega": level, "alpha": 0.0, "gamma": 0.0, "beta": 0.0}
            constant = run(np.array([found[name] for name in names]), 0)
            result = constant if constant.loglikelihood > result.loglikelihood - _CHANCE_GAIN else result
        try:
            covariance = result.param_cov.to_numpy()
        except np.linalg.LinAlgError:
            covariance = np.full((len(names), len(names)), np.nan)
    return result.params.to_numpy(), covariance, float(result.loglikelihood), converged


def _plain_optimum(x: Floats, names: list[str], phi: float) -> tuple[Floats, bool]:
    """The best symmetric model with this AR coefficient, in arch's terms, and whether it was reached."""
    shocks, centre, spread = standardised(x[1:] - phi * x[:-1] if phi else x)
    best = best_point(shocks, "dof" in names)
    mu, omega, alpha, beta = coefficients(best.point)
    known = {"mu": -centre - spread * mu, "phi": phi, "alpha": alpha, "gamma": 0.0, "beta": beta}
    known |= {"omega": max(omega * spread**2, LOW[1]), "dof": 1 / max(best.point[-1], LOW[-1])}
    return np.array([known[name] for name in names]), best.converged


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
    if found["alpha"] + abs(found["gamma"]) < _NO_RESPONSE:
        texts.append(
            "Volatility does not respond to past losses, so GARCH adds nothing to a static tail model."
        )
    elif np.isnan(errors).any():
        texts.append("Some standard errors could not be computed: the likelihood is flat or at a bound.")
    if found["dof"] < 2.2:
        texts.append(
            "The t innovations are at the edge of having a variance, so the volatility is poorly defined. "
            "Use normal innovations with a fitted tail."
        )
    return texts
