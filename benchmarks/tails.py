"""GPD fits, the stability curve and the bootstrap, beside SciPy and pyextremes."""

import warnings

import numpy as np
import pandas as pd
import pyextremes
from scipy import stats

import tailscope as ts
from benchmarks.harness import report, seconds
from tailscope.thresholds.curves import parameter_stability


def compare(name: str, ours: float, peer: float) -> None:
    report(f"{name}, ours", 1000 * ours, "ms")
    report(f"{name}, peer", 1000 * peer, "ms")
    report(f"{name}, speed-up", peer / ours, "times", least=100)


def main() -> None:
    warnings.simplefilter("ignore")
    excesses = stats.genpareto.rvs(0.3, size=500, random_state=0)
    ours = seconds(lambda: ts.fit_gpd(excesses, 0).shape_se, 2000)
    compare("fit_gpd on 500 excesses", ours, seconds(lambda: stats.genpareto.fit(excesses, floc=0), 30))

    rain = ts.load_example("rainfall").losses
    dated = pd.Series(rain.to_numpy(), pd.date_range("1914-01-01", periods=rain.size), name="rain")
    grid = np.linspace(10, 50, 100)
    peer = seconds(lambda: pyextremes.plot_parameter_stability(dated, grid, r="1h", alpha=None), 3)
    compare("Stability curve, 100 thresholds", seconds(lambda: parameter_stability(rain, grid), 50), peer)

    def their_bootstrap() -> None:
        model = pyextremes.EVA(dated)
        model.get_extremes("POT", threshold=30, r="1h")
        model.fit_model(distribution="genpareto")
        model.get_return_value(100, alpha=0.95, n_samples=1000)

    def our_bootstrap() -> None:
        ts.risk_intervals(ts.fit_gpd(dated, 30), "bootstrap", repeats=1000).return_level(100)

    compare("1,000 bootstrap refits", seconds(our_bootstrap, 30), seconds(their_bootstrap, 1, warm=False))

    rng, truth, covered = np.random.default_rng(0), stats.t.ppf(0.99, 4), 0
    for _ in range(4000):
        losses = rng.standard_t(4, 2000)
        var = ts.risk_intervals(ts.fit_gpd(losses, np.sort(losses)[-101])).value_at_risk(0.99)
        covered += var.low <= truth <= var.high
    report(
        "Coverage of the 99% VaR's profile interval, t(4), 100 exceedances",
        covered / 40,
        "%",
        least=93,
        most=97,
    )


if __name__ == "__main__":
    main()
