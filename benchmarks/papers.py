"""The five source papers' checkable figures beside ours, as the tables of docs/papers.md."""

import argparse
from collections.abc import Iterator

import numpy as np
import pandas as pd

import tailscope as ts
from benchmarks.selectors import print_table
from tailscope.point_process import likelihood as point_process_likelihood
from tailscope.studies.designs import SCENARIOS, grouped_sample
from tailscope.tails import gpd
from tailscope.tails.gpd_estimators import relative_efficiency

Rows = Iterator[tuple[str, str, str]]  # the figure, the paper's value and ours
LOADINGS = (1275.9, 0.8, 250, 200)


def listed(values: object, form: str) -> str:
    return ", ".join(format(value, form) for value in np.ravel(values))


def hierarchical() -> Rows:
    table_1 = {  # MLE, MoM, PWM and EPM
        ("shape", 2500): (0.2685, 0.2644, 0.2651, 0.2665),
        ("shape", 5000): (0.3019, 0.3010, 0.3035, 0.3034),
        ("shape", 7500): (0.2890, 0.2899, 0.2897, 0.2894),
        ("shape", 10_500): (0.3032, 0.3010, 0.3000, 0.2999),
        ("scale", 2500): (1.0405, 1.0468, 1.0401, 1.0499),
        ("scale", 10_500): (0.9999, 1.0009, 1.0026, 0.9996),
    }
    study = ts.run_study("estimators", methods=["mle", "mom", "pwm", "epm"], repeats=300, contamination=0)
    for (quantity, size), printed in table_1.items():
        rows = study.summary[(study.summary["quantity"] == quantity) & (study.summary["size"] == size)]
        spans = (f"{r.truth + r.error_low:.3f} to {r.truth + r.error_high:.3f}" for r in rows.itertuples())
        yield f"Table 1: {quantity}, n = {size:,}", listed(printed, ".4f"), ", ".join(spans)
    for shape in (0.1, -0.2):
        ours = f"{relative_efficiency('mom', shape):.3f}"
        yield f"Equation 14: efficiency of MoM at shape {shape}", f"{1 - 2 * shape:.1f}", ours

    rng = np.random.default_rng(0)
    alike = ts.sample_hierarchical_gpd(gpd.simulate(rng, 0.3, 1, 2500), np.arange(2500) % 3, 0, prior="paper")
    yield (
        "Table 2: mean of the shapes, truly 0.3, n = 2,500",
        "-7.412",
        f"{alike.draws['shape_mean'].mean():.3f}",
    )
    sample = grouped_sample(rng, "three_groups", 1000)
    draws = ts.sample_hierarchical_gpd(
        sample.losses, sample.table["group"], 0, "gibbs", "paper", draws=4000
    ).draws
    means = {name: values.mean(axis=(0, 1)) for name, values in draws.items()}
    yield "Table 3: shapes, truly 0.1, 0.2, 0.3", "0.131, 0.179, 0.340", listed(means["shape"], ".3f")
    yield "Table 3: scales, truly 1.0, 1.2, 2.0", "1.031, 1.366, 2.135", listed(means["scale"], ".3f")
    centres = [means["shape_mean"], means["log_scale_mean"]]
    yield "Table 3: means of the shapes and log scales", "0.211, 0.365", listed(centres, ".3f")
    variances = [np.mean(draws[name] ** 2) for name in ("shape_spread", "log_scale_spread")]
    yield "Table 3: their variances", "1.007, 1.441", listed(variances, ".3f")
    # The shortfall is least when the threshold, which the paper does not give, is the VaR itself.
    least = gpd.expected_shortfall(0.99, [3.57, 2.14, 3.11], [0.71, 0.39, 0.65], [1.42, 0.97, 1.10], 0.01)
    yield (
        "Table 5: 99% ES of Finance, Tech and Pharma",
        "4.89, 2.90, 4.12",
        f"at least {listed(least, '.2f')}",
    )


def hill() -> Rows:
    summary = ts.run_study("hill", repeats=1000).summary
    for method, title, column, printed in (
        ("hill", "RMSE of Hill", "rmse", (0.1721, 0.0980, 0.0726)),
        ("hill", "bias of Hill", "bias", (-0.0413, -0.5029, -0.6674)),
        ("gev", "RMSE of the GEV", "rmse", (1.9816, 2.0522, 1.8292)),
        ("gev", "bias of the GEV", "bias", (1.1969, 0.5923, 0.1142)),
    ):
        ours = summary[column][summary["method"] == method]
        yield f"Table I: {title}, n = 50, 100, 150", listed(printed, ".3f"), listed(ours, ".3f")


def point_process() -> Rows:
    kupiec = ts.evaluate_var(np.arange(2503) < 126, 0.5, 0.95).kupiec
    ours = f"{kupiec.statistic:.4f}, {kupiec.p_value:.3f}"
    yield "Kupiec's statistic and p-value, 126 breaches in 2,503 days", "0.0061, 0.938", ours
    table_5 = [
        [0.0003448139, 0.0009956535, -0.0044906778],
        [-5.5679734737, 62.6763138145, -0.0614310886],
        [0.0366819993, 1.2794835187, -0.0021601651],
    ]
    k, log_scale, location = np.dot(table_5, [1, 0.00647, 13.7786])
    var = point_process_likelihood.value_at_risk([0.9, 0.95, 0.99], location, np.exp(log_scale), -k, 252)
    yield "Table VI: VaR at 90, 95 and 99%, from Table V", "0.01320, 0.01259, 0.01161", listed(var, ".5f")
    swapped = point_process_likelihood.value_at_risk([0.1, 0.05, 0.01], location, np.exp(log_scale), -k, 1)
    yield "The same with 1 − q for q, and no 252", "0.01320, 0.01259, 0.01161", listed(swapped, ".5f")


def premium() -> Rows:
    for day, variance, stressed, printed in (
        (1, 0.8385487, False, 3070.891),
        (8, 0.7833128, False, 3057.082),
        (9, 1.0183225, True, 3315.834),
        (10, 0.9851070, True, 3307.531),
    ):
        ours = ts.dynamic_premium(0.87, 257.62, variance, stressed, LOADINGS).item()
        yield f"Table 2: premium at time {day}", f"{printed:.3f}", f"{ours:.3f}"
    # The paper's series is not printed. Its rows for the last two loadings give the series' means.
    variance, share_stressed = (3248 - 3042) / 200, (3236 - 3157) / 200

    def mean_premium(shape: object, scale: object) -> np.ndarray:
        calm, stressed = (
            ts.dynamic_premium(shape, scale, variance, state, LOADINGS) for state in (False, True)
        )
        return calm + share_stressed * (stressed - calm)

    by_shape, by_scale = mean_premium([0.3, 0.6, 0.9, 0.95], 257.62), mean_premium(0.87, [150, 200, 300])
    yield (
        "Table 1: mean premium at shapes 0.3, 0.6, 0.9, 0.95",
        "1905, 2126, 3672, 5733",
        listed(by_shape, ".0f"),
    )
    yield "Table 1: mean premium at scales 150, 200, 300", "2534, 2842, 3457", listed(by_scale, ".0f")


def regression() -> Rows:
    for scenario, truth in SCENARIOS.items():
        study = ts.run_study("regression", distribution=scenario, repeats=250, methods="lasso")
        rows = study.by_item().query("quantity == 'coefficients'")
        yield (
            f"Scenario {scenario}: coefficients",
            listed(truth, "g"),
            listed(rows["truth"] + rows["bias"], "z.2f"),
        )
        pooled = study.summary.set_index("quantity").loc["coefficients"]
        ours = f"{pooled['rmse']:.3f}, {pooled['coverage']:.1%}"
        yield f"Scenario {scenario}: RMSE, and coverage of 95% intervals", "not given", ours


def main() -> None:
    papers = {paper.__name__: paper for paper in (hierarchical, hill, point_process, premium, regression)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("paper", nargs="?", choices=papers, help="all of them by default")
    chosen = parser.parse_args().paper
    for name in [chosen] if chosen else papers:
        print(f"\n{name}\n")
        print_table(pd.DataFrame(papers[name](), columns=["Figure", "Paper", "Ours"]))


if __name__ == "__main__":
    main()
