"""Does a point process need its covariates, and does it describe its exceedances?"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from tailscope.checks import Floats
from tailscope.point_process.likelihood import pose
from tailscope.progress import Progress
from tailscope.tails import gpd
from tailscope.tails.goodness import ranks_to_draw
from tailscope.timeseries.series_checks import Outcome, ljung_box

if TYPE_CHECKING:
    from tailscope.point_process.fit import PointProcessFit

Terms = dict[str, tuple[str, ...]]


@dataclass(frozen=True, eq=False)
class ResidualCheck:
    """Residuals in time order, which are independent and standard exponential under the model."""

    residuals: pd.Series = field(repr=False)
    distribution: Outcome  # Kolmogorov-Smirnov; lenient, since the model was fitted to these data
    independence: Outcome  # Ljung-Box, on the ranks

    @property
    def quantiles(self) -> pd.DataFrame:
        """For a Q-Q plot: `observed` against `fitted`, with a 95% band from `low` to `high`."""
        from scipy.special import betaincinv

        n = self.residuals.size
        rank = ranks_to_draw(n)
        low, high = (-np.log(betaincinv(rank, n + 1 - rank, share)) for share in (0.975, 0.025))
        observed = np.sort(self.residuals)[n - rank]
        return pd.DataFrame(
            {"fitted": -np.log(rank / (n + 1)), "observed": observed, "low": low, "high": high}
        )


def _checked(residuals: Floats, index: pd.Index) -> ResidualCheck:
    from scipy import stats

    distribution = Outcome(*map(float, stats.kstest(residuals, "expon")))
    independence = ljung_box(stats.rankdata(residuals), min(10, residuals.size // 5))
    return ResidualCheck(pd.Series(residuals, index, name="residual"), distribution, independence)


def gap_check(fit: PointProcessFit, seed: int) -> ResidualCheck:
    """The hazard that builds up from one exceedance to the next.

    Time passes in whole observations, which alone would fail the test on a long record. So each
    exceedance is placed at random within its own.
    """
    above = fit.losses.to_numpy() > fit.threshold
    chance = np.minimum(fit.history["rate"].to_numpy(), 0.99)
    waited = np.cumsum(np.where(above, 0.0, -np.log1p(-chance)))[above]
    within = -np.log1p(-chance[above] * np.random.default_rng(seed).random(waited.size))
    return _checked(np.diff(waited, prepend=0.0) + within, fit.losses.index[above])


def size_check(fit: PointProcessFit) -> ResidualCheck:
    """Each excess's cumulative hazard under the GPD of its own observation."""
    above = fit.losses.to_numpy() > fit.threshold
    location, scale, shape = fit.history[["location", "scale", "shape"]].to_numpy()[above].T
    excesses = fit.losses.to_numpy()[above] - fit.threshold
    hazards = gpd.cumulative_hazard(excesses, shape, scale + shape * (fit.threshold - location))
    return _checked(hazards, fit.losses.index[above])


def simpler_models(fit: PointProcessFit, progress: Progress) -> pd.DataFrame:
    """A row for the fit, then one for each simpler model, with the test of the fit against it."""
    from scipy.special import chdtrc

    rows = {"This model": (fit.estimates.size, fit.log_likelihood)}
    simpler = _reductions(fit.terms)
    for done, (name, terms) in enumerate(simpler.items()):
        progress(done / len(simpler))
        covariates = [fit.covariates[list(names)].to_numpy().T for names in terms.values()]
        problem = pose(fit.losses.to_numpy(), fit.threshold, covariates, fit.observations_per_year)
        optimum = problem.solve()
        rows[name] = optimum.point.size, problem.log_likelihood(optimum) if optimum.converged else math.nan
    table = pd.DataFrame(rows.values(), list(rows), ["n_coefficients", "log_likelihood"])
    dropped = fit.estimates.size - table["n_coefficients"]
    statistic = (2 * (fit.log_likelihood - table["log_likelihood"])).clip(lower=0)
    statistic = statistic.where((dropped > 0) & fit.converged)
    return table.assign(
        aic=2 * (table["n_coefficients"] - table["log_likelihood"]),
        statistic=statistic,
        p_value=chdtrc(dropped, statistic),
    )


def _reductions(terms: Terms) -> dict[str, Terms]:
    """No covariates; each covariate left out; each parameter held constant. None appears twice."""
    found: dict[str, Terms] = {"No covariates": dict.fromkeys(terms, ())}
    for dropped in dict.fromkeys(name for names in terms.values() for name in names):
        found[f"Without {dropped}"] = {
            parameter: tuple(name for name in names if name != dropped) for parameter, names in terms.items()
        }
    for parameter in terms:
        found[f"Constant {parameter.removeprefix('log_')}"] = {**terms, parameter: ()}
    distinct: dict[str, Terms] = {}
    for name, reduced in found.items():
        if reduced != terms and reduced not in distinct.values():
            distinct[name] = reduced
    return distinct
