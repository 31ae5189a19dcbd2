"""The sampler on densities that are no model of ours."""

import subprocess
import sys
import threading

import numpy as np
import pytest
from numba import njit
from scipy import stats

import tailscope as ts
from tailscope.mcmc.chains import Schedule
from tailscope.mcmc.diagnostics import summarise
from tailscope.mcmc.nuts import sample_nuts, warmup_windows


@njit(nogil=True)
def normal_and_gamma(position, gradient, values, data):
    """A normal with the precision matrix in the data, cut off at a limit, then the log of a gamma(3)."""
    limit, _, precision, _ = data
    last = position.size - 1
    total = 3 * position[last] - np.exp(position[last])
    gradient[last], values[last] = 3 - np.exp(position[last]), np.exp(position[last])
    for i in range(last):
        values[i], gradient[i] = position[i], 0.0
        for j in range(last):
            gradient[i] -= precision[i, j] * position[j]
        total += 0.5 * position[i] * gradient[i]
    return total if position[0] < limit[0] else -np.inf


def sample(covariance, schedule, limit=np.inf, **more):
    data = np.array([limit]), np.empty(0), np.linalg.inv(covariance), np.empty((0, 0))
    return sample_nuts(normal_and_gamma, data, len(covariance) + 1, schedule, **more)


def test_known_distributions_are_recovered_across_very_different_scales():
    widths = np.array([0.01, 1, 30])
    correlation = np.array([[1, 0.8, 0], [0.8, 1, -0.3], [0, -0.3, 1]])
    draws, diverging = sample(correlation * np.outer(widths, widths), Schedule(4, 10_000, 1000, 0))
    flat = draws.reshape(-1, 4)
    assert not diverging.any()
    np.testing.assert_allclose(flat[:, :3].std(axis=0), widths, rtol=0.025)
    np.testing.assert_allclose(np.corrcoef(flat[:, :3].T), correlation, atol=0.025)
    assert stats.kstest(flat[::10, 3], stats.gamma(3).cdf).pvalue > 0.001
    assert summarise({str(i): draws[..., i] for i in range(4)})["ess_bulk"].min() > 10_000


def test_a_cliff_is_reported_as_divergences_and_never_crossed():
    draws, diverging = sample(np.eye(2), Schedule(2, 500, 200, 0), limit=0.5)
    assert diverging.mean() > 0.05
    assert draws[..., 0].max() < 0.5


def test_draws_follow_the_seed_and_not_the_number_of_cores(monkeypatch):
    first = sample(np.eye(2), Schedule(3, 50, 100, 7))[0]
    monkeypatch.setattr("os.cpu_count", lambda: 1)
    np.testing.assert_array_equal(sample(np.eye(2), Schedule(3, 50, 100, 7))[0], first)
    assert not np.isin(sample(np.eye(2), Schedule(3, 50, 100, 8))[0], first).any()
    assert not np.isin(first[0], first[1]).any()


@pytest.mark.parametrize("sampler", ["nuts", "gibbs"])
def test_raising_from_progress_ends_every_chain(sampler):
    def stop_once_under_way(done):
        if 0.02 < done < 1:
            raise KeyboardInterrupt

    threads, losses = threading.active_count(), np.random.default_rng(0).exponential(size=100_000)
    with pytest.raises(KeyboardInterrupt):  # left alone, this would run for many minutes
        ts.sample_gpd(losses, 0, sampler, draws=1_000_000, progress=stop_once_under_way)
    assert threading.active_count() <= threads


def test_warm_up_windows_use_exactly_the_warm_up():
    for warmup in [*range(20, 400), 1000, 5000]:
        lengths = [length for length, _ in warmup_windows(warmup)]
        assert sum(lengths) == warmup
        assert min(lengths) >= 10


def test_a_new_process_loads_the_samplers_from_the_cache():
    work = (
        "import numpy as np, tailscope as ts; x = np.geomspace(1, 9, 40); small = dict(draws=10, warmup=20);"
        "ts.sample_gpd(x, 0, **small); ts.sample_tail_regression(x, np.sin(x), 0.5, **small);"
    )
    exec(work)
    check = (
        "from tailscope.mcmc import gibbs, nuts; from tailscope.bayes import gpd_density, "
        "regression_density;kernels = nuts._advance, gibbs._run, gpd_density.density, "
        "regression_density.density;print([(len(k.stats.cache_hits), len(k.stats.cache_misses)) for k in "
        "kernels])"
    )
    printed = subprocess.run([sys.executable, "-c", work + check], capture_output=True, text=True, check=True)
    assert printed.stdout.strip() == str([(1, 0)] * 4)
    assert not printed.stderr
