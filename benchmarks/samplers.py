"""The hierarchical sampler's speed and answers, beside NumPyro, nutpie and PyMC.

Speed is the lowest bulk ESS over the seconds from call to result, on 20 groups of 400 excesses with 4 chains
of 1,000 warm-up and 1,000 kept draws. Each timed call is the first in a new process, after its imports.
"""

import argparse
import importlib
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from unittest import mock

import numpy as np
import pandas as pd

import tailscope as ts
from benchmarks.harness import report, seconds
from benchmarks.peer_samplers import PEERS, Run
from tailscope.mcmc.posterior import Posterior
from tailscope.studies.designs import grouped_sample

OUR_MODULES = ["tailscope.bayes.hierarchical"]


def twenty_groups(size: int) -> np.ndarray:
    """A row of excesses for each group."""
    losses = grouped_sample(np.random.default_rng(0), "twenty_groups", size).losses
    return losses.reshape(20, size) / np.median(losses)


def with_ours(excesses: np.ndarray, sampler: str = "nuts") -> Run:
    groups = np.arange(len(excesses)).repeat(excesses.shape[1])
    return ts.sample_hierarchical_gpd(excesses.ravel(), groups, 0.0, sampler).draws, float("nan")


def timed(sample: Callable[..., Run], modules: list[str]) -> tuple[Run, float]:
    data = twenty_groups(400)
    for module in modules:
        importlib.import_module(module)
    start = time.perf_counter()
    return sample(data), time.perf_counter() - start


class Draws(Posterior):
    def _axis(self) -> tuple[str, range]:
        return "group", range(self.draws["shape"].shape[-1])


def measure(name: str, sample: Callable[..., Run], modules: list[str]) -> tuple[pd.DataFrame, float]:
    """Report one run in a process of its own. Returns its diagnostics and its ESS a second."""
    with ProcessPoolExecutor(1, get_context("spawn")) as process:
        (draws, sampling), whole = process.submit(timed, sample, modules).result()
    table = Draws(draws, np.zeros(0, dtype=bool), name, 0, 0).diagnostics
    ess = table["ess_bulk"].min()
    report(f"{name}, call to result", ess / whole, f"ESS/s (ESS {ess:.0f} in {whole:.2f} s)")
    if sampling > 0:
        report(f"{name}, sampling only", ess / sampling, f"ESS/s ({sampling:.2f} s)")
    return table, ess / whole


def import_ours() -> None:
    subprocess.run([sys.executable, "-c", f"import {', '.join(OUR_MODULES)}"], check=True)


def report_agreement(name: str, ours: pd.DataFrame, theirs: pd.DataFrame) -> None:
    gaps = (ours["mean"] - theirs["mean"]) / np.hypot(ours["mcse"], theirs["mcse"])
    report(
        f"{name}, largest of {gaps.size} gaps in the means", gaps.abs().max(), "Monte Carlo errors", most=4
    )
    report(f"{name}, largest gap in the SDs", 100 * (ours["sd"] / theirs["sd"] - 1).abs().max(), "%")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--skip-peers", action="store_true", help="the peers need the bench extra and a few minutes"
    )
    skip_peers = parser.parse_args().skip_peers

    times = {size: seconds(partial(with_ours, twenty_groups(size)), 3) for size in (400, 1600, 6400)}
    for size, later in times.items():
        report(f"NUTS on {20 * size:,} excesses, later calls", later, "s")
    report("Time for 4 times the excesses", times[6400] / times[1600], "times", most=5)

    with tempfile.TemporaryDirectory() as empty, mock.patch.dict(os.environ, NUMBA_CACHE_DIR=empty):
        measure("NUTS, first call ever", with_ours, OUR_MODULES)
    nuts, our_rate = measure("NUTS", with_ours, OUR_MODULES)
    report("NUTS, later calls", nuts["ess_bulk"].min() / times[400], "ESS/s")
    report("NUTS, the imports before that call", seconds(import_ours, 1, warm=False), "s")
    gibbs, _ = measure("Gibbs", partial(with_ours, sampler="gibbs"), OUR_MODULES)
    report_agreement("NUTS and Gibbs", nuts, gibbs)
    if skip_peers:
        return
    peers = {name: measure(name, *peer) for name, peer in PEERS.items()}
    report_agreement("NUTS and NumPyro", nuts, peers["NumPyro"][0])
    report_agreement("Gibbs and NumPyro", gibbs, peers["NumPyro"][0])
    report("NUTS over the best peer", our_rate / max(rate for _, rate in peers.values()), "times", least=50)


if __name__ == "__main__":
    main()
