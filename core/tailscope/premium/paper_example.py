"""The simulated example of the paper that proposed the dynamic premium."""

import numpy as np
import pandas as pd

from tailscope.tails import gpd

STEPS = 500
SHAPE, SCALE = 0.4, 200.0
LOADINGS = (1275.9, 0.8, 250.0, 200.0)
PUBLISHED_TAIL = {"shape": 0.87, "scale": 257.62}  # the estimates behind its tables
# The paper gives neither its threshold nor its GARCH parameters. These put the claims' 75% quantile
# near its λ₀, and the variance near 1.
THRESHOLD = 1000.0
_OMEGA, _ALPHA, _BETA = 0.1, 0.1, 0.8


def paper_sample(seed: int = 0) -> pd.DataFrame:
    """GPD claims, beside the returns of a GARCH(1,1) market with normal innovations."""
    rng = np.random.default_rng(seed)
    claims = THRESHOLD + gpd.simulate(rng, SHAPE, SCALE, STEPS)
    returns = []
    variance = 1.0
    for shock in rng.standard_normal(STEPS):
        returns.append(shock * np.sqrt(variance))
        variance = _OMEGA + _ALPHA * returns[-1] ** 2 + _BETA * variance
    return pd.DataFrame({"claim": claims, "market_return": returns})
