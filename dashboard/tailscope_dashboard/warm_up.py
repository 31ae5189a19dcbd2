"""Fills Numba's cache, in the order in which the pages need it. The server runs this as it starts.

An argument is the number of seconds to wait first, which leaves the processor to the first page.
"""

import os
import sys
import time

import tailscope as ts


def compile_kernels() -> None:
    import numpy as np

    rng = np.random.default_rng(0)
    losses, returns = 1 + rng.pareto(3, 400), rng.standard_t(5, 400)
    threshold = ts.select_threshold(losses).threshold
    for method in ("profile", "bootstrap"):
        ts.risk_intervals(ts.fit_gpd(losses, threshold), method)
    ts.fit_gpd(losses, threshold, "epm")
    ts.fit_gev(losses, 10)

    ts.backtest_var(returns, "garch_evt", 0.95, 300, 100).evaluate(0.95)
    for sampler in ("nuts", "gibbs"):
        ts.sample_gpd(losses, 1.5, sampler, chains=1, draws=100, warmup=100)
        ts.sample_hierarchical_gpd(losses, np.arange(400) % 4, 1.5, sampler, chains=1, draws=100, warmup=100)
    ts.sample_tail_regression(losses, returns, 1.5, chains=1, draws=100, warmup=100)
    ts.fit_regimes(returns)


if __name__ == "__main__":
    time.sleep(float(sys.argv[1]) if sys.argv[1:] else 0)
    if hasattr(os, "nice"):
        os.nice(19)
    compile_kernels()
