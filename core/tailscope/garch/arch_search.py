"""A GARCH fit through arch, with a check that its optimum is one."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from tailscope.checks import Floats
from tailscope.garch.likelihood import LOW, best_point, coefficients
from tailscope.timeseries.volatility import standardised

NO_RESPONSE = 1e-3  # of the variance to a shock
_CHANCE_GAIN = 3.0  # in log-likelihood


@dataclass(frozen=True, eq=False)
class ArchSearch:
    estimates: Floats
    covariance: Floats
    log_likelihood: float
    converged: bool


def fit_with_arch(x: Floats, names: list[str]) -> ArchSearch:
    """The named parameters, for the returns that these standardised losses are minus.

    arch can report success at its starting values, or at a worse point than those. So it starts from the
    optimum of the plain model, found here, and its answer counts only if it improves on that.
    """
    from arch import arch_model

    lags = int("phi" in names)
    asymmetry = int("gamma" in names)
    model = arch_model(
        -x, mean="ar", lags=lags, o=asymmetry, dist="t" if "dof" in names else "normal", rescale=False
    )

    def run(start: Floats | None, steps: int) -> Any:
        options: dict[str, Any] = {"disp": "off", "show_warning": False, "options": {"maxiter": steps}}
        return model.fit(starting_values=start, backcast=1.0, **options)

    start, settled = _plain_optimum(x, names, 0.0)
    settled &= not (lags or asymmetry)
    starts = [start]
    if lags:
        starts.append(_plain_optimum(x, names, float(x[1:] @ x[:-1]) / x.size)[0])
    with warnings.catch_warnings(action="ignore"):
        unmoved = [run(start, 0) for start in starts]
        searches = [run(start, 300) for start in starts]
        if not settled:
            searches.append(run(None, 300))
        finished = [search for search in searches if search.convergence_flag == 0]
        result = max([*unmoved, *finished], key=lambda fit: np.nan_to_num(fit.loglikelihood, nan=-np.inf))
        converged = settled or (result in finished and result.optimization_result.nit > 1)
        estimates = dict(zip(names, result.params, strict=True))
        if estimates["alpha"] + abs(estimates.get("gamma", 0.0)) < NO_RESPONSE:
            # Beta then only bends the path from the starting variance, and can land anywhere by chance.
            level = float(np.nanmean(result.conditional_volatility**2))
            estimates |= {"omega": level, "alpha": 0.0, "gamma": 0.0, "beta": 0.0}
            constant = run(np.array([estimates[name] for name in names]), 0)
            result = constant if constant.loglikelihood > result.loglikelihood - _CHANCE_GAIN else result
        try:
            covariance = result.param_cov.to_numpy()
        except np.linalg.LinAlgError:
            covariance = np.full((len(names), len(names)), np.nan)
    return ArchSearch(result.params.to_numpy(), covariance, float(result.loglikelihood), converged)


def _plain_optimum(x: Floats, names: list[str], phi: float) -> tuple[Floats, bool]:
    """The best symmetric model with this AR coefficient, in arch's terms, and whether it was reached."""
    shocks, centre, spread = standardised(x[1:] - phi * x[:-1] if phi else x)
    best = best_point(shocks, "dof" in names)
    mu, omega, alpha, beta = coefficients(best.point)
    known = {"mu": -centre - spread * mu, "phi": phi, "alpha": alpha, "gamma": 0.0, "beta": beta}
    known |= {"omega": max(omega * spread**2, LOW[1]), "dof": 1 / max(best.point[-1], LOW[-1])}
    return np.array([known[name] for name in names]), best.converged
