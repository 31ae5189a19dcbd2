"""Timing and reporting for the benchmarks. Run each from the project's root: python -m benchmarks.NAME"""

import statistics
import time
from collections.abc import Callable


def seconds(work: Callable[[], object], repeats: int = 5, warm: bool = True) -> float:
    """The median wall time of `work`, after one untimed call if `warm`."""
    if warm:
        work()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def report(
    name: str, value: float, unit: str = "", *, least: float | None = None, most: float | None = None
) -> None:
    """Print a figure, with its target and whether that is met."""
    bounds = [
        f"{word} {bound:g}" for word, bound in (("at least", least), ("at most", most)) if bound is not None
    ]
    met = (least is None or value >= least) and (most is None or value <= most)
    verdict = f"  [{', '.join(bounds)}: {'met' if met else 'MISSED'}]" if bounds else ""
    print(f"{name}: {value:.4g} {unit}".rstrip() + verdict, flush=True)
