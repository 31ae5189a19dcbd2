"""The default layer price on simulated books with a known truth, and the cost of ignoring each adjustment."""

import numpy as np
import pandas as pd

from benchmarks.harness import report
from tests.core.pricing.books import SIZES, default_price, simulated_book, true_cost

REPEATS = 300
REPEATS_IGNORING = 60
IGNORED = ("inflation", "growth", "late reports", "reporting threshold", "policy limits")


def trial(size, ignoring: str | None, repeats: int) -> dict[str, float]:
    rng, truth = np.random.default_rng(0), true_cost(size)
    prices = [default_price(simulated_book(size, rng), size, ignoring) for _ in range(repeats)]
    errors = np.array([price.expected_loss / truth - 1 for price in prices])
    covered = [price.uncertainty.low <= truth <= price.uncertainty.high for price in prices]
    return {
        "bias": 100 * errors.mean(),
        "its error": 100 * errors.std() / repeats**0.5,
        "RMSE": 100 * np.sqrt(np.mean(errors**2)),
        "coverage": 100 * np.mean(covered),
    }


def main() -> None:
    adjusted = pd.DataFrame({name: trial(size, None, REPEATS) for name, size in SIZES.items()}).T
    print(adjusted.round(1).to_string())
    report("Largest bias of the expected loss", adjusted["bias"].abs().max(), "%", most=5)
    report("Lowest coverage of its 95% range", adjusted["coverage"].min(), "%", least=90)
    rows = {
        f"Ignoring {ignoring}": pd.DataFrame(
            trial(size, ignoring, REPEATS_IGNORING) for size in SIZES.values()
        ).mean()
        for ignoring in IGNORED
    }
    print(pd.DataFrame(rows).T[["bias", "coverage"]].round(1).to_string())


if __name__ == "__main__":
    main()
