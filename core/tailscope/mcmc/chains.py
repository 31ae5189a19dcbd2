"""Runs chains side by side on threads, each with a random stream of its own."""

import os
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import Any

import numpy as np
from numba import typeof, types
from numpy.typing import NDArray

from tailscope.checks import Floats, check_count
from tailscope.errors import InputError
from tailscope.progress import Progress

# What a model hands to its compiled functions: two vectors and two tables, laid out as it likes.
# One fixed type lets one compiled sampler serve every model, and lets numba cache it.
ModelData = tuple[Floats, Floats, Floats, Floats]
VECTOR, TABLE, SIGNALS = types.float64[::1], types.float64[:, ::1], types.int64[::1]
MODEL_DATA = types.Tuple((VECTOR, VECTOR, TABLE, TABLE))
GENERATOR = typeof(np.random.default_rng(0))

# A running chain counts its iterations in signals[DONE], and ends early once signals[STOP] is set.
Signals = NDArray[np.int64]
DONE, STOP = 0, 1

_COMPILING = threading.Lock()
_MOST_VALUES = 200_000_000  # 1.6 GB for each copy of the draws
_SECONDS_BETWEEN_REPORTS = 0.1


@dataclass(frozen=True)
class Schedule:
    chains: int
    draws: int
    warmup: int
    seed: int

    def __post_init__(self) -> None:
        for name, least in ("chains", 1), ("draws", 10), ("warmup", 20), ("seed", 0):
            object.__setattr__(self, name, check_count(getattr(self, name), name, least))


# A chain's draws (draw, parameter), and whether each one diverged.
Chain = tuple[Floats, NDArray[np.bool_]]


def run_chains(
    run_chain: Callable[[np.random.Generator, Signals], Chain],
    size: int,
    schedule: Schedule,
    progress: Progress,
) -> Chain:
    """Stack the chains of a model with `size` parameters. The draws do not depend on the number of cores."""
    if schedule.chains * max(schedule.draws, schedule.warmup) * size > _MOST_VALUES:
        raise InputError(
            f"So many draws of {size:,} parameters would not fit in memory. "
            "Ask for fewer draws or chains, or use fewer groups."
        )
    streams = np.random.default_rng(schedule.seed).spawn(schedule.chains)
    signals = np.zeros((schedule.chains, 2), dtype=np.int64)
    iterations = schedule.chains * (schedule.warmup + schedule.draws)
    with ThreadPoolExecutor(min(schedule.chains, os.cpu_count() or 1)) as pool:
        try:
            running = [pool.submit(run_chain, rng, own) for rng, own in zip(streams, signals, strict=True)]
            while wait(running, _SECONDS_BETWEEN_REPORTS).not_done:
                progress(float(signals[:, DONE].sum() / iterations))
        finally:
            signals[:, STOP] = 1
    progress(1.0)
    draws, diverging = zip(*(chain.result() for chain in running), strict=True)
    return np.stack(draws), np.stack(diverging)


def compiled_for(kernel: Any, signature: Any) -> Any:
    """Compile a kernel that takes a model's function, or load it from the cache.

    Numba caches such a kernel only under an explicit signature. Giving that to the decorator would
    compile on import, so it is given here, on first use.
    """
    with _COMPILING:
        if not kernel.signatures:
            kernel.compile(signature)
            kernel.disable_compile()
    return kernel
