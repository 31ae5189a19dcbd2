"""The ensemble's next forecast against a known truth. The benchmarks use it too."""

import pandas as pd
from scipy import stats

import tailscope as ts
from tests.core.timeseries import simulated

PROCESSES = {
    "GARCH-t": {"dof": 5},
    "GJR-t": {"alpha": 0.02, "gamma": 0.14, "dof": 6},
    "nearly normal GARCH": {"dof": 100},
    "quick GARCH-t": {"alpha": 0.2, "beta": 0.7, "dof": 4},
    "independent t": {"omega": 1.0, "alpha": 0.0, "beta": 0.0, "dof": 5},
}


def against_truth(rng, repeats, process):
    """The mean `ratio` of the 99% VaR to the true one, and how often its range has `covered` that."""
    innovations = stats.t(PROCESSES[process]["dof"])
    quantile = innovations.ppf(0.99) / innovations.std()
    rows = []
    for _ in range(repeats):
        losses, volatility = simulated.garch_with_volatility(rng, 1001, **PROCESSES[process])
        var = ts.forecast_var(losses[:-1]).intervals()[0]
        truth = quantile * volatility[-1]
        rows.append({"ratio": var.value / truth, "covered": var.low < truth < var.high})
    return pd.DataFrame(rows).mean()
