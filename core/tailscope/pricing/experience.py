"""What a layer would have paid on the claims in the data, with no model and no inflation."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from tailscope.checks import Floats, as_floats
from tailscope.observed_time import dates_of
from tailscope.pricing.claims import as_claims


def ceded_by_claim(losses: ArrayLike, retention: float, limit: float, policy_limit: float) -> Floats:
    return np.clip(np.minimum(as_claims(losses), policy_limit) - retention, 0.0, limit)


def ceded_by_year(losses: pd.Series, retention: float, limit: float, policy_limit: float) -> pd.Series:
    """The total in each calendar year that has dated losses."""
    paid = ceded_by_claim(losses, retention, limit, policy_limit)
    return pd.Series(paid).groupby(losses.index.year.to_numpy()).sum()


def burning_costs(losses: ArrayLike, retentions: Floats, limit: float, policy_limit: float) -> Floats:
    """The mean payment per claim at each retention."""
    claims = as_claims(losses)
    reaching = claims[claims >= min(retentions.min(), claims.max())]
    return (
        np.array([ceded_by_claim(reaching, r, limit, policy_limit).sum() for r in retentions]) / claims.size
    )


def years_differ(losses: ArrayLike, threshold: float) -> bool:
    """Whether yearly counts of large losses vary over twice as much as Poisson counts, beyond doubt."""
    if (dates := dates_of(losses)) is None:
        return False
    values = as_floats(losses)
    large = values > max(threshold, np.quantile(values, 0.95))
    # The first and last years may be incomplete.
    yearly = pd.Series(large).groupby(dates.year.to_numpy()).sum().iloc[1:-1]
    if yearly.size < 3 or not yearly.any():
        return False
    dispersion = yearly.var() / yearly.mean()
    return bool(dispersion > 2 and special.chdtrc(yearly.size - 1, dispersion * (yearly.size - 1)) < 0.01)
