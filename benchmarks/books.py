"""The default layer price on simulated books with a known truth, and the cost of ignoring each adjustment."""

import numpy as np
import pandas as pd

from benchmarks.harness import report
from tests.core.claims.books import FITTING_ALL, SIZES, default_price, simulated_book, true_cost

REPEATS = 500
REPEATS_IGNORING = 50
IGNORED = ("inflation", "growth", "late reports", "reporting threshold", FITTING_ALL, "policy limits")


def trial(name: str, ignoring: str | None, repeats: int) -> dict[str, float]:
    """Holding each price against its own book's cost in hindsight takes most of the luck out of the bias."""
    size, rng = SIZES[name], np.random.default_rng(list(SIZES).index(name))
    truth, errors, covered = true_cost(size), [], []
    for _ in range(repeats):
        book = simulated_book(size, rng)
        price = default_price(book, size, ignoring)
        errors.append(100 * (price.expected_loss - book.hindsight) / truth)
        covered.append(price.uncertainty.low <= truth <= price.uncertainty.high)
    return {
        "bias": np.mean(errors),
        "its error": np.std(errors) / repeats**0.5,
        "coverage": 100 * np.mean(covered),
    }


def main() -> None:
    adjusted = pd.DataFrame({name: trial(name, None, REPEATS) for name in SIZES}).T
    print(adjusted.round(1).to_string())
    report("Largest bias of the expected loss", adjusted["bias"].abs().max(), "%", most=5)
    report("Lowest coverage of its 95% range", adjusted["coverage"].min(), "%", least=90)
    rows = {
        f"Ignoring {ignoring}": pd.DataFrame(trial(name, ignoring, REPEATS_IGNORING) for name in SIZES).mean()
        for ignoring in IGNORED
    }
    print(pd.DataFrame(rows).T[["bias", "coverage"]].round(1).to_string())


if __name__ == "__main__":
    main()
