"""The posterior of one series' GPD tail."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from tailscope.bayes.gpd_model import sample_groups
from tailscope.bayes.priors import SERIES_PRIORS, Prior, PriorChoice, chosen_prior
from tailscope.bayes.tail_draws import TailDraws, ends_in_ties, estimate, tail_draws
from tailscope.mcmc.chains import Schedule
from tailscope.mcmc.posterior import Posterior
from tailscope.progress import Progress, no_progress, stage
from tailscope.tails import gpd
from tailscope.tails.gpd_fit import FEW_EXCEEDANCES, GpdFit, fit_gpd
from tailscope.tails.intervals import Estimate


@dataclass(frozen=True, eq=False)
class GpdPosterior(Posterior):
    """The result of `sample_gpd`. Each figure is a posterior median with its highest-density interval."""

    prior: Prior
    fit: GpdFit  # by maximum likelihood, to the same excesses
    undeclustered: GpdPosterior | None = field(default=None, repr=False)

    @property
    def marginal(self) -> GpdPosterior:
        """The posterior of every exceedance. VaR and ES describe one observation, so they ignore clusters."""
        return self.undeclustered or self

    @cached_property
    def tail(self) -> TailDraws:
        counts, rng = (self.fit.n_exceedances, self.fit.n_observations), np.random.default_rng(self.seed)
        return tail_draws(self.fit.threshold, self.draws["shape"], self.draws["scale"], *counts, rng)

    @property
    def probability_infinite_mean(self) -> float:
        """P(shape >= 1), for the tail that expected shortfall comes from."""
        return self.marginal.tail.probability_infinite_mean

    def value_at_risk(self, level: float, probability: float = 0.95) -> Estimate:
        return self.marginal.tail.value_at_risk(level, probability)

    def expected_shortfall(self, level: float, probability: float = 0.95) -> Estimate:
        return self.marginal.tail.expected_shortfall(level, probability)

    def return_level(self, years: float, probability: float = 0.95) -> Estimate:
        """The loss exceeded once in this many years on average."""
        self.fit.return_level(years)  # refuses a period that the model cannot speak of
        tail, events = self.tail, years * self.fit.events_per_year() * self.tail.rates / self.tail.rate
        return estimate(
            tail.threshold + gpd.inverse_survival(1 / events, tail.shapes, tail.scales), probability
        )

    def _model_warnings(self) -> tuple[str, ...]:
        found, fit = list(self.undeclustered.sampler_warnings if self.undeclustered else ()), self.fit
        if fit.n_exceedances < FEW_EXCEEDANCES:
            found.append(f"Only {fit.n_exceedances} exceedances, so the prior matters. Try another prior.")
        elif fit.shape > -0.5 and abs(np.median(self.tail.shapes) - fit.shape) > self.tail.shapes.std():
            found.append(
                f"The prior has moved the shape well away from the {fit.shape:.3f} that the data alone give. "
                "Try a wider prior."
            )
        if self.probability_infinite_mean >= 0.05:
            found.append(
                f"The shape is 1 or more with probability {self.probability_infinite_mean:.0%}, so expected "
                "shortfall has no upper bound. Use value at risk, or price with a policy limit."
            )
        if ends_in_ties(fit.excesses):
            found.append(
                "Many of the largest losses are equal. If they were capped, the tail is understated."
            )
        return tuple(found)


def sample_gpd(
    losses: ArrayLike,
    threshold: float,
    sampler: str = "nuts",
    seed: int = 0,
    *,
    prior: PriorChoice = "default",
    chains: int = 4,
    draws: int = 1000,
    warmup: int = 1000,
    run_length: int | None = None,
    observations_per_year: float | None = None,
    progress: Progress = no_progress,
) -> GpdPosterior:
    """Sample the shape and scale of the losses strictly above `threshold`, by "nuts" or "gibbs".

    `prior` is "default", "paper" or a mapping of changes to the default, such as {"shape_sd": 0.3}.
    `run_length` and `observations_per_year` are as in `fit_gpd`.
    """
    schedule, chosen = Schedule(chains, draws, warmup, seed), chosen_prior(prior, SERIES_PRIORS)
    fit = fit_gpd(losses, threshold, run_length=run_length, observations_per_year=observations_per_year)

    def sample(fit: GpdFit, progress: Progress) -> GpdPosterior:
        marginal = None
        if fit.undeclustered:
            marginal, progress = sample(fit.undeclustered, stage(progress, 0, 0.5)), stage(progress, 0.5, 1)
        found, diverging = sample_groups(
            [fit.excesses], chosen, sampler, schedule, progress, learns_population=False
        )
        found = {name: values[..., 0] for name, values in found.items()}
        return GpdPosterior(found, diverging, sampler, schedule.warmup, schedule.seed, chosen, fit, marginal)

    return sample(fit, progress)
