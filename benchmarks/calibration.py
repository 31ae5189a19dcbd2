"""Whether the Bayesian models are right: convergence, shrinkage, regression scenarios and calibration.

With --stocks it also checks convergence on a wide file of prices, by ticker and by sector.
"""

import argparse

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import tailscope as ts
from benchmarks.harness import report
from tailscope.mcmc.posterior import Posterior
from tailscope.studies.designs import GROUP, LOSS, SCENARIOS, grouped_sample, regression_sample
from tailscope.tails import gpd
from tests.calibration import PRIORS, ranks_of_truth, uniformity_p_values

PARALLEL = Parallel(n_jobs=-1)


def calibration(repeats: int = 1000) -> None:
    for sampler in "nuts", "gibbs":
        for prior in PRIORS:
            p_values = uniformity_p_values(
                PARALLEL(delayed(ranks_of_truth)(seed, sampler, prior, 10) for seed in range(repeats))
            )
            name = f"SBC of {sampler}, {prior} spreads, {repeats} data sets, least p-value"
            report(name, p_values.min(), f"of {p_values.size}", least=round(0.01 / p_values.size, 5))


def shapes_of_twenty_groups(seed: int, prior: str) -> pd.DataFrame:
    sample = grouped_sample(np.random.default_rng(seed), "twenty_groups", 25)
    posterior = ts.sample_hierarchical_gpd(
        sample.losses, sample.table[GROUP], 0.0, prior=prior, chains=1, seed=seed
    )
    return posterior.table().assign(true=[sample.true_values[f"shape:{label}"] for label in posterior.groups])


def shrinkage(repeats: int = 200) -> None:
    for prior in "default", "paper":
        table = pd.concat(PARALLEL(delayed(shapes_of_twenty_groups)(seed, prior) for seed in range(repeats)))
        pooled, separate = table[["shape", "separate_shape"]].sub(table["true"], axis=0).pow(2).mean() ** 0.5
        covered = 100 * table["true"].between(table["shape_low"], table["shape_high"]).mean()
        most, least = (0.12, 92) if prior == "default" else (None, None)
        report(f"20 groups of 25, {prior} prior, RMSE of the shapes", pooled, most=most)
        report(f"20 groups of 25, {prior} prior, coverage of 95% intervals", covered, "%", least=least)
    report("20 groups of 25, separate MLE, RMSE of the shapes", separate)


def coefficients(seed: int, scenario: str) -> pd.DataFrame:
    sample = regression_sample(np.random.default_rng(seed), scenario, 5000)
    data = sample.losses, sample.table.drop(columns=LOSS), np.quantile(sample.losses, 0.9)
    posterior = ts.sample_tail_regression(*data, seed=seed, chains=1, warmup=300)
    return posterior.table().assign(true=SCENARIOS[scenario])


def scenarios() -> None:
    """A is run twice: the lasso's own pull is close to the limit, and 250 repeats measure it only roughly."""
    for scenario, repeats in ("A", 250), ("A", 2000), ("B", 250), ("C", 250):
        table = pd.concat(PARALLEL(delayed(coefficients)(seed, scenario) for seed in range(repeats)))
        errors = table[["coefficient", "mle"]].sub(table["true"], axis=0).groupby("term")
        covered = 100 * table["true"].between(table["low"], table["high"]).groupby("term").mean()
        name, exact = f"Scenario {scenario}, {repeats} repeats", scenario == "A"
        worst = errors.mean()["coefficient"].abs().idxmax()
        bias, error = errors.mean().loc[worst], errors.sem().loc[worst, "coefficient"]
        detail = f"({worst}: {bias['coefficient']:+.4f} ± {error:.4f}; the MLE has {bias['mle']:+.4f})"
        report(f"{name}, largest bias", abs(bias["coefficient"]), detail, most=0.03 if exact else None)
        report(f"{name}, lowest coverage", covered.min(), "%", least=91 if exact else None)
        report(f"{name}, highest coverage", covered.max(), "%", most=99 if exact else None)


def report_convergence(name: str, posterior: Posterior) -> None:
    report(f"{name}, highest R-hat", posterior.diagnostics["r_hat"].max(), most=1.01)
    report(f"{name}, lowest bulk ESS", posterior.diagnostics["ess_bulk"].min(), least=400)
    report(f"{name}, divergences", 100 * posterior.diverging.mean(), "%", most=1)


def convergence(stocks: list[str] | None) -> None:
    claims, rng = ts.load_example("workers_comp"), np.random.default_rng(0)
    cells = claims.covariates["state"] + " " + claims.covariates["injury_type"]
    report_convergence("Claims by state and injury type", ts.sample_hierarchical_gpd(claims.losses, cells))
    codes = claims.covariates["injury_code"]
    report_convergence("Claims by 389 injury codes", ts.sample_hierarchical_gpd(claims.losses, codes))
    three = grouped_sample(rng, "three_groups", 2500)
    report_convergence("Three groups", ts.sample_hierarchical_gpd(three.losses, three.table[GROUP], 0.0))
    report_convergence("60 excesses of shape -0.3", ts.sample_gpd(gpd.simulate(rng, -0.3, 1, 60), 0))
    if stocks:
        losses = -np.log(pd.read_csv(stocks[0], index_col=0)).diff().stack().dropna()
        tickers, sectors = losses.index.get_level_values(1), pd.read_csv(stocks[1], index_col=0)["sector"]
        report_convergence("Stocks by ticker", ts.sample_hierarchical_gpd(losses, tickers))
        report_convergence("Stocks by sector", ts.sample_hierarchical_gpd(losses, tickers.map(sectors)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stocks", nargs=2, metavar=("PRICES", "SECTORS"))
    convergence(parser.parse_args().stocks)
    shrinkage()
    scenarios()
    calibration()


if __name__ == "__main__":
    main()
