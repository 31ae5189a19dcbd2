"""The hierarchical GPD in NumPyro and PyMC, non-centred and at their default settings.

Each function takes excesses in units of their median and each one's group. It returns the draws by name,
and the seconds spent sampling, without compilation. Four chains run side by side.
"""

import os
import time

import numpy as np

CHAINS, DRAWS = 4, 1000
NAMES = ("shape", "scale", "shape_mean", "shape_spread", "log_scale_mean", "log_scale_spread")
Run = tuple[dict[str, np.ndarray], float]


def log_likelihood(xp, excesses, shapes, scales):
    """Written apart from ours, for an array library `xp`."""
    ratio = shapes * excesses / scales
    allowed = (ratio > -1) & (shapes > -1)
    logs = -xp.log(scales) - (1 + 1 / shapes) * xp.log1p(xp.where(allowed, ratio, 0.0))
    return xp.where(allowed, logs, -np.inf).sum()


def with_numpyro(excesses: np.ndarray, group: np.ndarray) -> Run:
    import numpyro

    numpyro.set_host_device_count(CHAINS)
    numpyro.enable_x64()
    import jax
    from numpyro.distributions import HalfNormal, Normal
    from numpyro.infer import MCMC, NUTS

    def population(name, sd, spread):
        scores = numpyro.sample(f"{name}_scores", Normal().expand([int(group.max()) + 1]))
        return (
            numpyro.sample(f"{name}_mean", Normal(0, sd))
            + numpyro.sample(f"{name}_spread", HalfNormal(spread)) * scores
        )

    def model():
        shapes = numpyro.deterministic("shape", population("shape", 0.5, 0.25))
        scales = numpyro.deterministic("scale", jax.numpy.exp(population("log_scale", 2.0, 1.0)))
        numpyro.factor("excesses", log_likelihood(jax.numpy, excesses, shapes[group], scales[group]))

    compiling = []
    jax.monitoring.register_event_duration_secs_listener(
        lambda event, seconds, **_: compiling.append(seconds * ("/compile/" in event))
    )
    start = time.perf_counter()
    sampler = MCMC(NUTS(model), num_warmup=DRAWS, num_samples=DRAWS, num_chains=CHAINS, progress_bar=False)
    sampler.run(jax.random.key(0))
    draws = {name: np.asarray(sampler.get_samples(group_by_chain=True)[name]) for name in NAMES}
    return draws, time.perf_counter() - start - sum(compiling)


def pymc_model(excesses: np.ndarray, group: np.ndarray):
    import pymc as pm
    import pytensor.tensor as pt

    def population(name, sd, spread, start):
        scores = pm.Normal(f"{name}_scores", shape=int(group.max()) + 1)
        return (
            pm.Normal(f"{name}_mean", 0, sd, initval=start) + pm.HalfNormal(f"{name}_spread", spread) * scores
        )

    with pm.Model() as model:  # a start at shape 0 would divide by it
        shapes = pm.Deterministic("shape", population("shape", 0.5, 0.25, 0.5))
        scales = pm.Deterministic("scale", pt.exp(population("log_scale", 2.0, 1.0, 0.0)))
        pm.Potential("excesses", log_likelihood(pt, excesses, shapes[group], scales[group]))
    return model


def with_pymc(excesses: np.ndarray, group: np.ndarray) -> Run:
    import pymc as pm

    settings = {"random_seed": 0, "progressbar": False, "compute_convergence_checks": False}
    with pymc_model(excesses, group):
        trace = pm.sample(
            DRAWS, tune=DRAWS, chains=CHAINS, cores=min(CHAINS, os.cpu_count() or 1), **settings
        )
    return {name: trace.posterior[name].to_numpy() for name in NAMES}, trace.posterior.attrs["sampling_time"]


def with_nutpie(excesses: np.ndarray, group: np.ndarray) -> Run:
    import nutpie

    compiled = nutpie.compile_pymc_model(pymc_model(excesses, group))
    start = time.perf_counter()
    trace = nutpie.sample(compiled, draws=DRAWS, tune=DRAWS, chains=CHAINS, seed=0, progress_bar=False)
    return {name: trace.posterior[name].to_numpy() for name in NAMES}, time.perf_counter() - start


# Each peer, with the modules to import before the clock starts.
PEERS = {
    "NumPyro": (with_numpyro, ["numpyro"]),
    "PyMC with nutpie": (with_nutpie, ["pymc", "nutpie"]),
    "PyMC": (with_pymc, ["pymc"]),
}
