"""How often each test rejects, on GARCH-t losses. The benchmarks use it too."""

import pandas as pd
from scipy import stats

import tailscope as ts
from tests.core.timeseries import simulated

TESTS = (
    "kupiec",
    "independence",
    "conditional_coverage",
    "dynamic_quantile",
    "exceedance_residuals",
    "acerbi_szekely",
)
DOF = 5


def true_risk(level):
    truth = stats.t(DOF, scale=1 / stats.t(DOF).std())
    return truth.ppf(level), truth.expect(lb=truth.ppf(level), conditional=True)


def rejection_rates(rng, repeats, days, level, forecast=lambda var, es: (var, es)):
    """`forecast` turns the true VaR and ES into those that are tested."""
    (z, mean), rows = true_risk(level), []
    for seed in range(repeats):
        losses, volatility = simulated.garch_with_volatility(rng, days, alpha=0.15, beta=0.82, dof=DOF)
        var, es = forecast(z * volatility, mean * volatility)
        found = ts.evaluate_var(losses, var, level, es=es, seed=seed)
        rows.append({name: getattr(found, name).rejects for name in TESTS})
    return pd.DataFrame(rows).mean()
