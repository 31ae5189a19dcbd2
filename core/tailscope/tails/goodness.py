"""How well a GPD fit matches its data."""

import numpy as np
import pandas as pd

from tailscope.checks import Floats
from tailscope.tails import gpd
from tailscope.tails.censoring import kaplan_meier
from tailscope.tails.gpd_fit import GpdFit
from tailscope.tails.intervals import RiskIntervals
from tailscope.tails.plotting_positions import ranks_to_draw, survival_positions

_DRAWN_SHARE = 0.97  # the largest few would squeeze the rest of a histogram into one bar


def fitted_against_observed(fit: GpdFit) -> pd.DataFrame:
    """One row for each exceedance, largest first: what the Q-Q, P-P and tail plots show.

    `low` and `high` hold 95% of each order statistic under the fit. Survivals are among exceedances, by
    Kaplan and Meier where some are `censored`; such a row is a lower bound, placed like the loss before it.
    """
    from scipy.special import betaincinv

    n = fit.n_exceedances
    rank = ranks_to_draw(n)
    excess = fit.excesses[n - rank]
    survival = survival_positions(n, fit.censored)[n - rank]
    # An order statistic's chance is a beta variable, here from the losses that censoring leaves in view.
    others = np.maximum(rank / survival - rank, 1e-9)

    def loss_at(probability: Floats) -> Floats:
        return fit.threshold + gpd.inverse_survival(probability, fit.shape, fit.scale)

    table = pd.DataFrame(
        {
            "observed": fit.threshold + excess,
            "fitted": loss_at(survival),
            "low": loss_at(betaincinv(rank, others, 0.975)),
            "high": loss_at(betaincinv(rank, others, 0.025)),
            "observed_survival": survival,
            "fitted_survival": gpd.survival(excess, fit.shape, fit.scale),
            "censored": False if fit.censored is None else fit.censored[n - rank],
        }
    )
    if fit.observations_per_year is not None:
        table["return_period"] = 1 / (survival * fit.events_per_year())
    return table


def fitted_density(fit: GpdFit, bins: int = 30) -> pd.DataFrame:
    """A histogram of the exceedances up to their 97% quantile, beside the fitted density."""
    flags = np.zeros(fit.n_exceedances, bool) if fit.censored is None else fit.censored
    shares = -np.diff(kaplan_meier(flags), prepend=1)
    reach = float(np.quantile(fit.excesses[~flags], _DRAWN_SHARE))
    observed, edges = np.histogram(fit.excesses, bins, range=(0, reach), weights=shares)
    width = edges[1]
    return pd.DataFrame(
        {
            "loss": fit.threshold + edges[:-1] + width / 2,
            "observed": observed / width,
            "fitted": -np.diff(gpd.survival(edges, fit.shape, fit.scale)) / width,
        }
    )


def return_level_curve(intervals: RiskIntervals, longest: float = 1000) -> pd.DataFrame:
    """Return levels with their bounds, from just above the threshold to `longest` years."""
    shortest = 1.05 / intervals.fit.events_per_year()
    years = np.geomspace(shortest, max(longest, 10 * shortest), 40)
    return pd.DataFrame([{"years": period, **vars(intervals.return_level(period))} for period in years])
