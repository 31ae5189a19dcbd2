"""GARCH(1,1), with an optional AR(1) mean and GJR asymmetry, and its standard errors from arch."""

import math
import warnings
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tailscope.cautions import Caution
from tailscope.checks import Floats, check_choice
from tailscope.garch.filters import (
    INTEGRATED,
    Dynamics,
    Filtered,
    best_dynamics,
    fitted_sample,
    innovation_warnings,
)
from tailscope.garch.likelihood import Form, suits_a_t
from tailscope.record.time_order import check_time_order
from tailscope.timeseries.optimiser import believable
from tailscope.timeseries.stale import stillness
from tailscope.timeseries.stale_cautions import stale_warnings
from tailscope.timeseries.volatility import check_length, in_time_order

INNOVATIONS = ("normal", "t")
MIN_OBSERVATIONS = 100
_PARAMETERS = ("mu", "phi", "omega", "alpha", "gamma", "beta", "dof")
_FEW_OBSERVATIONS = 500  # two years of trading days, which hold only a few spells of high volatility
_MOST_STEPS = 300  # of a search by arch, whose own 100 can run out on a flat likelihood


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
        Without stale stretches, which are runs of seven or more equal values.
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
        return _parameter_table(self.dynamics, self.standard_errors)

    @property
    def dynamics(self) -> Dynamics:
        return Dynamics(self.mu, self.phi, self.omega, self.alpha, self.gamma, self.beta, self.dof)

    @property
    def persistence(self) -> float:
        return self.dynamics.persistence

    @property
    def half_life(self) -> float:
        return self.dynamics.half_life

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
        return ((self.losses - self.mean) / self.volatility).rename("residual")

    @property
    def next_mean(self) -> float:
        return self.filtered.next_mean

    @property
    def next_variance(self) -> float:
        return self.next_volatility**2

    @property
    def next_volatility(self) -> float:
        return self.filtered.next_volatility

    @property
    def filtered(self) -> Filtered:
        values = self.losses.to_numpy()
        return Filtered(self.dynamics, values, *self._paths(values))

    def filter(self, losses: ArrayLike) -> pd.DataFrame:
        """The `mean` and `variance` of each of these losses, from those before it and this fit alone."""
        series = in_time_order(losses)
        means, volatility = self._paths(series.to_numpy())
        return pd.DataFrame({"mean": means[:-1], "variance": volatility[:-1] ** 2}, series.index)

    def _paths(self, values: Floats) -> tuple[Floats, Floats]:
        opening = self.dynamics.opening(self.sample_mean, math.sqrt(self.sample_variance))
        return self.dynamics.paths(values, *opening, stillness(self.losses.to_numpy()).rule.so_far(values))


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
    form = _form(innovations, autoregressive, asymmetric)
    x, centre, spread = fitted_sample(values, form.student)
    result, converged = _search(x, form)
    dynamics = _from_arch(result.params.to_numpy(), form).rescaled(centre, spread)
    errors = _standard_errors(result, result.params.to_numpy(), form, centre, spread)
    return GarchFit(
        innovations=innovations,
        **{name: getattr(dynamics, name) for name in _PARAMETERS},
        standard_errors=errors,
        log_likelihood=float(result.loglikelihood) - result.nobs * math.log(spread),
        sample_mean=centre,
        sample_variance=spread**2,
        losses=series,
        warnings=(*_warnings(dynamics, errors, converged, x.size), *stale_warnings(values)),
    )


def parameters_of(
    filtered: Filtered, *, innovations: str = "normal", autoregressive: bool = False, asymmetric: bool = False
) -> pd.DataFrame:
    """`GarchFit.parameters` for the very dynamics of a forecast, with no further search."""
    form = _form(innovations, autoregressive, asymmetric)
    x, centre, spread = fitted_sample(filtered.losses, form.student)
    standard = filtered.dynamics.rescaled(-centre / spread, 1 / spread)
    result = _run_arch(x, form, standard, steps=0)
    errors = _standard_errors(result, _to_arch(standard, form), form, centre, spread)
    return _parameter_table(filtered.dynamics, errors)


def _form(innovations: str, autoregressive: bool, asymmetric: bool) -> Form:
    return Form(asymmetric=bool(asymmetric), student=innovations == "t", autoregressive=bool(autoregressive))


def _parameter_table(dynamics: Dynamics, errors: dict[str, float]) -> pd.DataFrame:
    rows = [(getattr(dynamics, name), error) for name, error in errors.items()]
    table = pd.DataFrame(rows, list(errors), ["estimate", "se"])
    p_values = (table["estimate"] / table["se"]).map(lambda z: math.erfc(abs(z) / math.sqrt(2)))
    return table.assign(p_value=p_values.where(table.index != "dof"))


def _search(x: Floats, form: Form) -> tuple[Any, bool]:
    """arch's fit of standardised losses, and whether it is at an optimum.

    arch can report success at its starting values, or at a worse point than those. So it starts from the
    optimum that a forecast would use, and its answer counts only if it improves on that.
    """
    start, best = best_dynamics(x, form)
    unmoved = _run_arch(x, form, start, steps=0)
    # arch puts a start of its own in place of one outside its bounds, which vary with the sample.
    settled = best.converged and np.allclose(unmoved.params, _to_arch(start, form))
    if settled and not start.responds:  # a search would only bend a constant volatility again
        return unmoved, True
    if form.student and not suits_a_t(x):  # arch cannot hold the dof
        return unmoved, settled
    starts = [start] if settled else [start, None]
    searches = [_run_arch(x, form, each, _MOST_STEPS) for each in starts]
    finished = [search for search in searches if search.convergence_flag == 0]
    result = max([unmoved, *finished], key=lambda fit: np.nan_to_num(fit.loglikelihood, nan=-np.inf))
    has_moved = result is not unmoved and result.optimization_result.nit > 1
    return result, settled or has_moved


def _run_arch(x: Floats, form: Form, start: Dynamics | None, steps: int) -> Any:
    """arch gives gamma to negative shocks, so it is given returns: minus the losses."""
    from arch import arch_model

    model = arch_model(
        -x,
        mean="ar",
        lags=int(form.autoregressive),
        o=int(form.asymmetric),
        dist="t" if form.student else "normal",
        rescale=False,
    )
    with warnings.catch_warnings(action="ignore"):
        return model.fit(
            starting_values=None if start is None else _to_arch(start, form),
            backcast=1.0,
            disp="off",
            show_warning=False,
            options={"maxiter": steps},
        )


def _fitted_names(form: Form) -> list[str]:
    """In arch's order."""
    optional = {"phi": form.autoregressive, "gamma": form.asymmetric, "dof": form.student}
    return [name for name in _PARAMETERS if optional.get(name, True)]


def _to_arch(dynamics: Dynamics, form: Form) -> Floats:
    return np.array([-dynamics.mu, *(getattr(dynamics, name) for name in _fitted_names(form)[1:])])


def _from_arch(estimates: Floats, form: Form) -> Dynamics:
    values: dict[str, Any] = {"phi": 0.0, "gamma": 0.0}
    values |= zip(_fitted_names(form), estimates.tolist(), strict=True)
    values["mu"] = -values["mu"]
    return Dynamics(**values)


def _standard_errors(
    result: Any, estimates: Floats, form: Form, centre: float, spread: float
) -> dict[str, float]:
    """The sandwich errors of Bollerslev and Wooldridge (1992), in the losses' units. NaN where they fail."""
    names = _fitted_names(form)
    # `Dynamics.rescaled` is linear in arch's parameters, and these are its slopes.
    slopes = np.diag([{"mu": -spread, "omega": spread**2}.get(name, 1.0) for name in names])
    if form.autoregressive:
        slopes[0, 1] = -centre
    with warnings.catch_warnings(action="ignore"):
        try:
            covariance = result.model.compute_param_cov(estimates, backcast=1.0)
        except np.linalg.LinAlgError:
            return dict.fromkeys(names, math.nan)
        errors = np.sqrt((slopes @ covariance @ slopes.T).diagonal())
        errors[~believable(np.sqrt(covariance.diagonal()))] = math.nan
    if form.student and not suits_a_t(result.model.y):
        errors[-1] = math.nan  # the dof was held
    return dict(zip(names, errors.tolist(), strict=True))


def length_warnings(count: int) -> list[Caution]:
    if count >= _FEW_OBSERVATIONS:
        return []
    text = f"Only {count} observations: estimates of volatility are rough below {_FEW_OBSERVATIONS}."
    return [Caution("short_record", text)]


def _warnings(dynamics: Dynamics, errors: dict[str, float], converged: bool, count: int) -> list[Caution]:
    cautions = []
    if not converged:
        text = (
            "The GARCH search did not reach an optimum, so these estimates cannot be trusted. "
            "Try a simpler model, and check the data for errors."
        )
        cautions.append(Caution("failed_fit", text))
    cautions += length_warnings(count)
    if dynamics.persistence >= INTEGRATED:
        text = (
            "Persistence is at its limit of 1: shocks to volatility never fade, so there is no long-run "
            "level. Short forecasts still hold; look for a break or a trend in the series."
        )
        cautions.append(Caution("integrated", text))
    if not dynamics.responds:
        text = "Volatility does not respond to past losses, so GARCH adds nothing to a static tail model."
        cautions.append(Caution("constant_volatility", text))
    elif any(map(math.isnan, errors.values())):
        text = "Some standard errors could not be computed: the likelihood is flat or at a bound."
        cautions.append(Caution("no_standard_errors", text))
    return cautions + innovation_warnings(dynamics)
