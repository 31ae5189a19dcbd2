"""The simulated years of a layer, and the regime fits."""

import numpy as np
from scipy import stats

import tailscope as ts
from benchmarks.harness import report, seconds
from tailscope.regimes.states import find_states
from tests.core.timeseries.simulated import switching_garch


def simulated_years() -> None:
    claims = ts.load_example("danish").losses
    refits = ts.risk_intervals(fit := ts.fit_gpd(claims, 10), "bootstrap").tails
    layer = ts.price_layer(claims, 10, 25, 50, draws=(refits.shape, refits.scale))

    def claim_by_claim() -> None:
        rng, values = np.random.default_rng(0), claims.to_numpy()
        counts = rng.poisson(layer.claims_per_year, 100_000)
        drawn = rng.choice(values, counts.sum())
        large = drawn > 10
        drawn[large] = stats.genpareto.rvs(fit.shape, 10, fit.scale, large.sum(), random_state=rng)
        for amounts in (drawn, np.clip(drawn - 25, 0, 50)):
            np.bincount(np.repeat(np.arange(counts.size), counts), amounts)

    ours = seconds(layer.simulate)
    report("100,000 years of 197 claims", ours, "s", most=1)
    report(
        "Speed-up over drawing every claim with NumPy and SciPy", seconds(claim_by_claim, 3) / ours, "times"
    )
    report("With parameter uncertainty", seconds(lambda: layer.simulate(uncertain=True)), "s", most=1)
    large_book = ts.price_layer(claims, 10, 25, 50, claims_per_year=1e6)
    report("100,000 years of a million claims", seconds(large_book.simulate), "s", most=1)


def regimes() -> None:
    losses, _ = switching_garch(np.random.default_rng(0), 5000)
    report("The states, which the page shows first, 5,000 days", seconds(lambda: find_states(losses)), "s")
    report("Markov-switching fit", seconds(lambda: ts.fit_switching_garch(losses), 3), "s", most=5)
    report("Both together", seconds(lambda: ts.fit_regimes(losses), 3), "s")


def main() -> None:
    simulated_years()
    regimes()


if __name__ == "__main__":
    main()
