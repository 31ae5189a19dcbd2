"""Rolling forecasts beside a plain arch and SciPy loop, the fits in time, and the size of each test.

With the argument `speed`, `models`, `size` or `ranges`, only that part runs.
"""

import sys
import warnings
from unittest import mock

import numpy as np
import pandas as pd
from arch import arch_model
from scipy import stats

import tailscope as ts
from benchmarks.harness import report, seconds
from tailscope.backtest import refits
from tailscope.backtest.models import MODELS
from tailscope.timeseries.volatility import rolling_volatility
from tests.core.backtest.forecast_ranges import PROCESSES, against_truth
from tests.core.backtest.rejection_rates import rejection_rates
from tests.core.timeseries import simulated
from tests.reference import load_series

LEVELS = np.array([0.95, 0.99, 0.995])
WINDOW, REFIT = 1000, 20


def plain_loop(losses: np.ndarray) -> np.ndarray:
    """GARCH-EVT forecasts for losses in percent."""
    rows = []
    for end in range(WINDOW, losses.size, REFIT):
        fit = arch_model(losses[end - WINDOW : end], rescale=False).fit(disp="off", show_warning=False)
        mu, omega, alpha, beta = fit.params
        z = np.sort(fit.std_resid)
        tail = stats.genpareto(*stats.genpareto.fit(z[-100:] - z[-101], floc=0))
        quantiles, variance = z[-101] + tail.isf((1 - LEVELS) / 0.1), fit.conditional_volatility[-1] ** 2
        for t in range(end, min(end + REFIT, losses.size)):
            variance = omega + alpha * (losses[t - 1] - mu) ** 2 + beta * variance
            rows.append(mu + np.sqrt(variance) * quantiles)
    return np.array(rows)


def speed() -> None:
    losses = load_series("sp500_daily.csv", "close", "percent_log_loss")
    theirs = []
    peer = seconds(lambda: theirs.append(plain_loop(losses.to_numpy())), 1, warm=False)
    report("GARCH-EVT backtest of 16,345 days, arch and SciPy", peer, "s")
    for model, least in (("garch_evt", 5), ("ensemble", 10)):
        ours = seconds(lambda model=model: ts.backtest_var(losses, model, LEVELS, WINDOW, REFIT), 3)
        report(f"{MODELS[model].title} backtest of 16,345 days, ours", ours, "s")
        report(f"{MODELS[model].title} backtest, speed-up over that loop", peer / ours, "times", least=least)
    report("The ensemble's next forecast", 1000 * seconds(lambda: ts.forecast_var(losses)), "ms")
    test = ts.backtest_var(losses, "garch_evt", LEVELS, WINDOW, REFIT)
    report("Median difference between the two VaRs", 100 * np.median(abs(test.var / theirs[0] - 1)), "%")
    for level in LEVELS:
        evaluation = test.evaluate(level)
        tally = f"{evaluation.n_breaches} breaches for {evaluation.expected_breaches:.0f}"
        report(f"Kupiec p-value at {level:.1%}, {tally}", evaluation.kupiec.p_value, least=0.05)
    daily = seconds(lambda: ts.backtest_var(losses, "garch_evt", LEVELS, WINDOW, 1), 1, warm=False)
    report("GARCH-EVT with a refit every day", daily, "s", most=60)


def models() -> None:
    losses = load_series("sp500_daily.csv", "close", "percent_log_loss")

    def growing() -> None:
        ts.backtest_var(losses, "garch_evt", LEVELS, WINDOW, REFIT, growing=True)

    report("GARCH-EVT with a growing window, all cores", seconds(growing, 3, warm=False), "s")
    with mock.patch.object(refits, "_MOST_THREADS", 1):
        report("GARCH-EVT with a growing window, one core", seconds(growing, 3, warm=False), "s")
    for model in MODELS:
        ts.backtest_var(losses[: WINDOW + 1], model)
        report(
            f"Backtest of {model}", seconds(lambda model=model: ts.backtest_var(losses, model), 1, False), "s"
        )

    volatility = rolling_volatility(losses)
    covariates = pd.DataFrame({"volatility": volatility, "log volatility": np.log(volatility)})
    point_process = seconds(lambda: ts.fit_point_process(losses, 2, covariates))
    report("Point process, two covariates, 17,324 days", point_process, "s", most=1)
    two_states = simulated.switching_garch(np.random.default_rng(0), 5000)[0]
    for name, series in {"S&P 500": losses[-5000:], "simulated": two_states}.items():
        taken = seconds(lambda series=series: ts.fit_switching_garch(series), 3)
        report(f"Markov-switching GARCH, 5,000 days, {name}", taken, "s", most=5)


def size() -> None:
    for days, level in ((1000, 0.95), (2500, 0.99)):
        for name, rate in rejection_rates(np.random.default_rng(0), 1000, days, level).items():
            report(
                f"Correct model rejected by {name}, {days:,} days at {level:.0%}",
                100 * rate,
                "%",
                least=3,
                most=7,
            )


def ranges() -> None:
    for process in PROCESSES:
        outcome = against_truth(np.random.default_rng(1), 400, process)
        report(f"Ensemble's 99% VaR over the truth, {process}", outcome["ratio"])
        report(f"Its 95% range covers the truth, {process}", 100 * outcome["covered"], "%", least=90)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for part in (speed, models, size, ranges):
        if sys.argv[1:] in ([], [part.__name__]):
            part()
