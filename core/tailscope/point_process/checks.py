"""Does a point process need its covariates, and does it describe its exceedances?"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from tailscope.cautions import Caution
from tailscope.checks import Floats
from tailscope.point_process.covariates import Terms
from tailscope.progress import Progress
from tailscope.tails.plotting_positions import ranks_to_draw
from tailscope.timeseries.series_checks import SIGNIFICANCE, UNTESTED, Outcome, ljung_box, usable_lags

_MOST_CHANCE = 0.99  # of an exceedance at one observation; a fitted rate can pass 1, whose hazard is infinite
_TESTS = 4  # of the distribution and the independence, for gaps and for sizes


@dataclass(frozen=True, eq=False)
class ResidualCheck:
    """Residuals in time order, which are independent and standard exponential under the model."""

    residuals: pd.Series = field(repr=False)
    distribution: Outcome  # Kolmogorov-Smirnov; lenient, since the model was fitted to these data
    independence: Outcome  # Ljung-Box, on the ranks

    @property
    def quantiles(self) -> pd.DataFrame:
        """For a Q-Q plot: `observed` against `fitted`, with a 95% band from `low` to `high`.

        The r-th largest is minus the log of the r-th smallest of n uniforms, which is Beta(r, n + 1 - r).
        """
        from scipy.special import betaincinv

        n = self.residuals.size
        rank = ranks_to_draw(n)
        low, high = (-np.log(betaincinv(rank, n + 1 - rank, share)) for share in (0.975, 0.025))
        observed = np.sort(self.residuals)[n - rank]
        return pd.DataFrame(
            {"fitted": -np.log(rank / (n + 1)), "observed": observed, "low": low, "high": high}
        )


def checked(residuals: Floats, index: pd.Index, *, in_order: bool = True) -> ResidualCheck:
    from scipy import stats

    distribution = Outcome(*map(float, stats.kstest(residuals, "expon")))
    independence = UNTESTED
    if in_order:
        independence = ljung_box(stats.rankdata(residuals), usable_lags(residuals.size))
    return ResidualCheck(pd.Series(residuals, index, name="residual"), distribution, independence)


def gap_check(exceeds: pd.Series, rates: Floats, seed: int) -> ResidualCheck:
    """The hazard that builds up from one exceedance to the next.

    An observation with a chance p of an exceedance adds -log(1 - p). Under the model, the sums are standard
    exponential. Time passes in whole observations, which alone would fail the test on a long record. So
    each exceedance is placed at random within its own.
    """
    above = exceeds.to_numpy()
    chance = np.minimum(rates, _MOST_CHANCE)
    waited = np.cumsum(np.where(above, 0.0, -np.log1p(-chance)))[above]
    within = -np.log1p(-chance[above] * np.random.default_rng(seed).random(waited.size))
    return checked(np.diff(waited, prepend=0.0) + within, exceeds.index[above])


def residual_warnings(gaps: ResidualCheck, sizes: ResidualCheck) -> tuple[Caution, ...]:
    """The four tests share one level, so that a correct model is doubted one time in twenty at most."""
    failed = [
        name
        for name, check in (("gaps between", gaps), ("sizes of", sizes))
        if any(test.p_value < SIGNIFICANCE / _TESTS for test in (check.distribution, check.independence))
    ]
    if not failed:
        return ()
    text = (
        f"The {' and '.join(failed)} the exceedances do not follow the point process. Try other covariates."
    )
    return (Caution("poor_process_fit", text),)


def simpler_models(
    terms: Terms,
    own: tuple[int, float],
    converged: bool,
    refit: Callable[[Terms], tuple[int, float]],
    progress: Progress,
) -> pd.DataFrame:
    """A row for the fit, then one for each simpler model, with the test of the fit against it.

    `own`, and what `refit` returns, are a number of coefficients and a log-likelihood. Twice the fall in
    that is chi-squared, with a degree of freedom for each coefficient dropped.
    """
    from scipy.special import chdtrc

    rows = {"This model": own}
    simpler = _reductions(terms)
    for done, (name, reduced) in enumerate(simpler.items()):
        progress(done / len(simpler))
        rows[name] = refit(reduced)
    table = pd.DataFrame(rows.values(), list(rows), ["n_coefficients", "log_likelihood"])
    n_coefficients, log_likelihood = own
    dropped = n_coefficients - table["n_coefficients"]
    statistic = (2 * (log_likelihood - table["log_likelihood"])).clip(lower=0)
    statistic = statistic.where((dropped > 0) & converged)
    return table.assign(
        aic=2 * (table["n_coefficients"] - table["log_likelihood"]),
        statistic=statistic,
        p_value=chdtrc(dropped, statistic),
        is_worse=chdtrc(dropped, statistic) < SIGNIFICANCE,
    )


def _reductions(terms: Terms) -> dict[str, Terms]:
    """No covariates; each covariate left out; each parameter held constant. None appears twice."""
    candidates: dict[str, Terms] = {"No covariates": dict.fromkeys(terms, ())}
    for dropped in dict.fromkeys(name for names in terms.values() for name in names):
        candidates[f"Without {dropped}"] = {
            parameter: tuple(name for name in names if name != dropped) for parameter, names in terms.items()
        }
    for parameter in terms:
        candidates[f"Constant {parameter.removeprefix('log_')}"] = {**terms, parameter: ()}
    distinct: dict[str, Terms] = {}
    for name, reduced in candidates.items():
        if reduced != terms and reduced not in distinct.values():
            distinct[name] = reduced
    return distinct
