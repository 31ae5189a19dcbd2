"""Prepares groups of excesses for the samplers, and returns their draws in the caller's units."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from tailscope.bayes.gpd_density import CENSORED, END, LARGEST, START, density, find_guides, log_likelihood
from tailscope.bayes.priors import Prior
from tailscope.bayes.rounding import without_rounding_noise
from tailscope.checks import Floats, check_choice
from tailscope.errors import InputError
from tailscope.mcmc.chains import ModelData, Schedule
from tailscope.mcmc.gibbs import GibbsModel, sample_gibbs
from tailscope.mcmc.nuts import sample_nuts, scattered_start
from tailscope.progress import Progress, no_progress, stage

SAMPLERS = ("nuts", "gibbs")
_PILOT_SHARE = 0.02  # of the progress
_WIDEST_RANGE = 1e100  # the gradient divides by its square


def sample_groups(
    excesses: Sequence[Floats],
    prior: Prior,
    sampler: str,
    schedule: Schedule,
    progress: Progress,
    *,
    learns_population: bool,
    censored: Sequence[np.ndarray] | None = None,
) -> tuple[dict[str, Floats], NDArray[np.bool_]]:
    """The draws by name, and which of them diverged. A group may be empty.

    Unless the model `learns_population`, each group stands alone under the prior of the population's means.
    `censored` has a flag for each excess of each group.
    """
    check_choice(sampler, "sampler", SAMPLERS)
    data, unit = model_data(excesses, prior, learns_population, stage(progress, 0, _PILOT_SHARE), censored)
    size = 2 * (len(excesses) + 2)
    progress = stage(progress, _PILOT_SHARE, 1)

    def start(rng: np.random.Generator) -> Floats:
        return scattered_start(density, data, size, rng)[1].reshape(2, -1)

    if sampler == "nuts":
        values, diverging = sample_nuts(density, data, size, schedule, progress)
    else:
        model = GibbsModel(log_likelihood, data, data[3][:, :3].copy(), prior.table(), learns_population)
        values, diverging = sample_gibbs(model, start, schedule, progress)
    shapes, log_scales = np.split(values, 2, axis=-1)
    draws = {"shape": shapes[..., :-2].copy(), "scale": unit * np.exp(log_scales[..., :-2])}
    if learns_population:
        draws["shape_mean"], draws["shape_spread"] = shapes[..., -2].copy(), shapes[..., -1].copy()
        draws["log_scale_mean"] = log_scales[..., -2] + np.log(unit)
        draws["log_scale_spread"] = log_scales[..., -1].copy()
    return draws, diverging


def model_data(
    excesses: Sequence[Floats],
    prior: Prior,
    learns_population: bool,
    progress: Progress = no_progress,
    censored: Sequence[np.ndarray] | None = None,
) -> tuple[ModelData, float]:
    """What `gpd_density` takes, and its unit, which is the median excess."""
    counts = exact_counts = np.array([part.size for part in excesses])
    if censored is not None:
        excesses = [np.r_[part[~flags], part[flags]] for part, flags in zip(excesses, censored, strict=True)]
        exact_counts = counts - [np.count_nonzero(flags) for flags in censored]
    together = np.concatenate(excesses)
    unit = float(np.median(together))
    largest = np.array([part.max(initial=0.0) for part in excesses])
    if largest.max() / _WIDEST_RANGE > unit:
        raise InputError(
            f"The largest excess, {largest.max():.3g}, is too far above the median, {unit:.3g}, for the "
            "samplers' arithmetic. Check it for an error in the data, or model the logarithm of the losses."
        )
    groups = np.empty((counts.size, 4))
    groups[:, START], groups[:, END] = counts.cumsum() - counts, counts.cumsum()
    groups[:, CENSORED] = groups[:, START] + exact_counts
    groups[:, LARGEST] = without_rounding_noise(largest / unit) * (1 + 1e-7)  # never short of the true one
    relative = without_rounding_noise(together / largest.repeat(counts))
    unguided = relative, np.empty(0), groups, np.empty((0, 0))
    guides, spreads = find_guides(unguided, prior.table(), learns_population, progress)
    priors = np.column_stack([prior.table(), spreads * learns_population]).ravel()
    return (relative, priors, groups, guides), unit
