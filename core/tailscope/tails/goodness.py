"""How well a GPD fit matches its data."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tailscope.checks import Floats, check_count
from tailscope.progress import Progress, no_progress
from tailscope.tails import gpd
from tailscope.tails.gpd_estimators import ESTIMATORS
from tailscope.tails.gpd_fit import GpdFit
from tailscope.tails.intervals import RiskIntervals

_MOST_POINTS = 1200


@dataclass(frozen=True)
class AndersonDarling:
    statistic: float
    p_value: float
    repeats: int


def anderson_darling(
    fit: GpdFit, repeats: int = 499, seed: int = 0, progress: Progress = no_progress
) -> AndersonDarling:
    """The test of fit, with a p-value from samples drawn from the fit and refitted by its own method."""
    check_count(repeats, "repeats", minimum=19)
    rng = np.random.default_rng(seed)
    observed, as_large = _statistic(fit.excesses, fit.shape, fit.scale), 0
    for repeat in range(repeats):
        progress(repeat / repeats)
        sample = np.sort(gpd.simulate(rng, fit.shape, fit.scale, fit.n_exceedances))
        as_large += _statistic(sample, *ESTIMATORS[fit.method](sample)) >= observed
    return AndersonDarling(observed, (1 + as_large) / (1 + repeats), repeats)


def _statistic(ascending: Floats, shape: float, scale: float) -> float:
    n = ascending.size
    hazard = np.clip(gpd.cumulative_hazard(ascending, shape, scale), 1e-12, 30)
    return float(-n - np.mean(np.arange(1, 2 * n, 2) * (np.log(-np.expm1(-hazard)) - hazard[::-1])))


def ranks_to_draw(n: int) -> np.ndarray:
    """Ranks from the top, 1 to n: all of a small sample, or every extreme and a spread of the rest."""
    if n <= _MOST_POINTS:
        return np.arange(1, n + 1)
    half = _MOST_POINTS // 2
    return np.unique(np.r_[np.geomspace(1, n, half), np.linspace(1, n, half)].round().astype(int))


def fitted_against_observed(fit: GpdFit) -> pd.DataFrame:
    """One row for each exceedance, largest first: what the Q-Q, P-P and tail plots show.

    `low` and `high` hold 95% of each order statistic under the fit. Survivals are among exceedances.
    """
    from scipy.special import betaincinv

    n = fit.n_exceedances
    rank = ranks_to_draw(n)
    excess, survival = fit.excesses[n - rank], rank / (n + 1)

    def loss_at(probability: Floats) -> Floats:
        return fit.threshold + gpd.inverse_survival(probability, fit.shape, fit.scale)

    table = pd.DataFrame(
        {
            "observed": fit.threshold + excess,
            "fitted": loss_at(survival),
            "low": loss_at(betaincinv(rank, n + 1 - rank, 0.975)),
            "high": loss_at(betaincinv(rank, n + 1 - rank, 0.025)),
            "observed_survival": survival,
            "fitted_survival": gpd.survival(excess, fit.shape, fit.scale),
        }
    )
    if fit.observations_per_year is not None:
        table["return_period"] = 1 / (survival * fit.events_per_year())
    return table


def fitted_density(fit: GpdFit, bins: int = 30) -> pd.DataFrame:
    """A histogram of the exceedances up to their 97% quantile, beside the fitted density."""
    counts, edges = np.histogram(fit.excesses, bins, range=(0, float(np.quantile(fit.excesses, 0.97))))
    width = edges[1]
    return pd.DataFrame(
        {
            "loss": fit.threshold + edges[:-1] + width / 2,
            "observed": counts / (fit.n_exceedances * width),
            "fitted": -np.diff(gpd.survival(edges, fit.shape, fit.scale)) / width,
        }
    )


def return_level_curve(intervals: RiskIntervals, longest: float = 1000) -> pd.DataFrame:
    """Return levels with their bounds, from just above the threshold to `longest` years."""
    shortest = 1.05 / intervals.fit.events_per_year()
    years = np.geomspace(shortest, max(longest, 10 * shortest), 40)
    return pd.DataFrame([{"years": period, **vars(intervals.return_level(period))} for period in years])
