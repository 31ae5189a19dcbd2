"""The hierarchical GPD in NumPyro and PyMC, at their default settings.

The model is written to suit them: shapes non-centred, log scales centred, and the excesses as a table with a
row for each group, in units of their median. Each function returns the draws by name, and the seconds spent
sampling, without compilation.
"""

import os
import time

import numpy as np

CHAINS, DRAWS = 4, 1000
NAMES = ("shape", "scale", "shape_mean", "shape_spread", "log_scale_mean", "log_scale_spread")
Run = tuple[dict[str, np.ndarray], float]


def log_likelihood(xp, excesses, shapes, log_scales):
    """For an array library `xp`. They reject its NaN beyond a tail's end."""
    logs = xp.log1p((shapes * xp.exp(-log_scales))[:, None] * excesses).sum(axis=1)
    return xp.where(shapes > -1, -excesses.shape[1] * log_scales - (1 + 1 / shapes) * logs, -np.inf).sum()


def with_numpyro(excesses: np.ndarray) -> Run:
    import numpyro

    numpyro.set_host_device_count(CHAINS)
    numpyro.enable_x64()
    import jax
    from numpyro.distributions import HalfNormal, Normal
    from numpyro.infer import MCMC, NUTS

    def population(name, sd, spread):
        return numpyro.sample(f"{name}_mean", Normal(0, sd)), numpyro.sample(
            f"{name}_spread", HalfNormal(spread)
        )

    def model():
        mean, spread = population("shape", 0.5, 0.25)
        shapes = mean + spread * numpyro.sample("scores", Normal().expand([len(excesses)]))
        log_scales = numpyro.sample(
            "log_scale", Normal(*population("log_scale", 2.0, 1.0)).expand([len(excesses)])
        )
        numpyro.deterministic("shape", shapes)
        numpyro.deterministic("scale", jax.numpy.exp(log_scales))
        numpyro.factor("excesses", log_likelihood(jax.numpy, excesses, shapes, log_scales))

    compiling = []
    jax.monitoring.register_event_duration_secs_listener(
        lambda event, seconds, **_: compiling.append(seconds * ("/compile/" in event))
    )
    start = time.perf_counter()
    sampler = MCMC(NUTS(model), num_warmup=DRAWS, num_samples=DRAWS, num_chains=CHAINS, progress_bar=False)
    sampler.run(jax.random.key(0))
    draws = {name: np.asarray(sampler.get_samples(group_by_chain=True)[name]) for name in NAMES}
    return draws, time.perf_counter() - start - sum(compiling)


def pymc_model(excesses: np.ndarray):
    import pymc as pm
    import pytensor.tensor as pt

    def population(name, sd, spread):  # a start at shape 0 would divide by it
        return pm.Normal(f"{name}_mean", 0, sd, initval=0.5), pm.HalfNormal(f"{name}_spread", spread)

    with pm.Model() as model:
        mean, spread = population("shape", 0.5, 0.25)
        shapes = pm.Deterministic("shape", mean + spread * pm.Normal("scores", shape=len(excesses)))
        log_scales = pm.Normal("log_scale", *population("log_scale", 2.0, 1.0), shape=len(excesses))
        pm.Deterministic("scale", pt.exp(log_scales))
        pm.Potential("excesses", log_likelihood(pt, excesses, shapes, log_scales))
    return model


def with_pymc(excesses: np.ndarray) -> Run:
    import pymc as pm

    settings = {"random_seed": 0, "progressbar": False, "compute_convergence_checks": False}
    with pymc_model(excesses):
        trace = pm.sample(
            DRAWS, tune=DRAWS, chains=CHAINS, cores=min(CHAINS, os.cpu_count() or 1), **settings
        )
    return {name: trace.posterior[name].to_numpy() for name in NAMES}, trace.posterior.attrs["sampling_time"]


def with_nutpie(excesses: np.ndarray) -> Run:
    import nutpie

    compiled = nutpie.compile_pymc_model(pymc_model(excesses))
    start = time.perf_counter()
    trace = nutpie.sample(compiled, draws=DRAWS, tune=DRAWS, chains=CHAINS, seed=0, progress_bar=False)
    return {name: trace.posterior[name].to_numpy() for name in NAMES}, time.perf_counter() - start


# Each peer, with the modules to import before the clock starts.
PEERS = {
    "NumPyro": (with_numpyro, ["numpyro"]),
    "PyMC with nutpie": (with_nutpie, ["pymc", "nutpie"]),
    "PyMC": (with_pymc, ["pymc"]),
}
