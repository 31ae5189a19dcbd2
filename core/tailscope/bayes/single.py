"""The posterior of one series' GPD tail."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from tailscope.bayes.gpd_model import sample_groups
from tailscope.bayes.priors import SERIES_PRIORS, Prior, PriorChoice, chosen_prior
from tailscope.bayes.tail_draws import NOT_RULED_OUT, TailDraws, ends_in_ties, estimate, tail_draws
from tailscope.cautions import Caution, only
from tailscope.mcmc.chains import Schedule
from tailscope.mcmc.posterior import Posterior
from tailscope.progress import Progress, no_progress, stage
from tailscope.tails import gpd
from tailscope.tails.gpd_fit import FEW_EXCEEDANCES, GpdFit, fit_gpd
from tailscope.tails.intervals import Estimate


@dataclass(frozen=True, eq=False)
class GpdPosterior(Posterior):
    """The result of `sample_gpd`. Each figure is a posterior median with its highest-density interval.

    Attributes
    ----------
    draws : dict of ndarray
        "shape" and "scale" as (chain, draw).
    tail : TailDraws
        Gives `shape()` and `scale()` with intervals, and the flat draws `shapes` and `scales`.
    marginal : GpdPosterior
        The posterior of every exceedance, when this one is of cluster peaks.
    probability_infinite_mean : float
        The chance that the shape is 1 or more.
    fit : GpdFit
        The maximum-likelihood fit to the same excesses.
    diagnostics : DataFrame
        Each parameter's mean, SD, interval, Monte Carlo error, effective sample sizes and R-hat.
    divergences : int
        Counted after warm-up.
    warnings : tuple of Caution
        Doubts about the sampling, then about the model.
    """

    prior: Prior
    fit: GpdFit  # by maximum likelihood, to the same excesses
    undeclustered: GpdPosterior | None = field(default=None, repr=False)
    data_warnings: tuple[Caution, ...] = field(default=(), repr=False)  # those of the fit that apply here too

    @property
    def marginal(self) -> GpdPosterior:
        """The posterior of every exceedance. VaR and ES describe one observation, so they ignore clusters."""
        return self.undeclustered or self

    @cached_property
    def tail(self) -> TailDraws:
        counts = self.fit.n_exceedances, self.fit.n_observations
        rng = np.random.default_rng(self.seed)
        return tail_draws(
            self.fit.threshold,
            self.draws["shape"],
            self.draws["scale"],
            *counts,
            rng,
            self.fit.count_inflation,
        )

    @property
    def probability_infinite_mean(self) -> float:
        """P(shape >= 1), for the tail that expected shortfall comes from."""
        return self.marginal.tail.probability_infinite_mean

    def value_at_risk(self, level: float, probability: float = 0.95) -> Estimate:
        return self.marginal.tail.value_at_risk(level, probability)

    def expected_shortfall(self, level: float, probability: float = 0.95) -> Estimate:
        return self.marginal.tail.expected_shortfall(level, probability)

    def shortfall_share(self, level: float, probability: float = 0.95, *, short: bool = False) -> Estimate:
        """The expected shortfall of log losses, as a share of value."""
        return self.marginal.tail.shortfall_share(level, probability, short=short)

    def return_level(self, years: float, probability: float = 0.95) -> Estimate:
        """The loss exceeded once in this many years on average."""
        self.fit.return_level(years)  # refuses a period that the model cannot speak of
        tail = self.tail
        events = years * self.fit.events_per_year() * tail.rates / tail.rate
        return estimate(
            tail.threshold + gpd.inverse_survival(1 / events, tail.shapes, tail.scales), probability
        )

    def _model_warnings(self) -> tuple[Caution, ...]:
        marginal_sampling = self.undeclustered.sampler_warnings if self.undeclustered else ()
        return (*marginal_sampling, *self._own_warnings(), *self.data_warnings)

    def _own_warnings(self) -> Iterator[Caution]:
        fit, shapes = self.fit, self.tail.shapes
        if fit.n_exceedances < FEW_EXCEEDANCES:
            yield Caution(
                "few_exceedances",
                f"Only {fit.n_exceedances} exceedances, so the prior matters. Try another prior.",
            )
        elif fit.shape > -0.5 and abs(np.median(shapes) - fit.shape) > shapes.std():
            yield Caution(
                "prior_conflict",
                f"The prior has moved the shape well away from the {fit.shape:.3f} that the data alone give. "
                "Try a wider prior.",
            )
        if self.probability_infinite_mean >= NOT_RULED_OUT:
            yield Caution(
                "infinite_mean",
                f"The shape is 1 or more with probability {self.probability_infinite_mean:.0%}, so expected "
                "shortfall has no upper bound. Use value at risk, or price with a policy limit.",
            )
        if ends_in_ties(fit.excesses, fit.censored):
            yield Caution(
                "capped",
                "Many of the largest losses are equal. If they were capped, the tail is understated.",
            )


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
    censored: ArrayLike | None = None,
    progress: Progress = no_progress,
) -> GpdPosterior:
    """Sample the shape and scale of the losses strictly above `threshold`, by "nuts" or "gibbs".

    Parameters
    ----------
    losses : array_like
        Larger is worse. The dates of a pandas Series give the length of a year.
    threshold : float
    sampler : {"nuts", "gibbs"}
    seed : int
    prior : {"default", "paper"} or mapping
        A mapping holds changes to the default, such as ``{"shape_sd": 0.3}``.
    chains, draws, warmup : int
        Each chain keeps `draws` after `warmup` that it drops.
    run_length : int, optional
        Fit the peak of each cluster, which ends after this many losses below the threshold.
    observations_per_year : float, optional
        For return levels, where the losses have no dates.
    censored : array_like of bool, optional
        True for each loss that stopped at a policy limit, and was at least that large.
    progress : callable, optional
        Called with the share done. It stops the work by raising.

    Returns
    -------
    GpdPosterior

    Examples
    --------
    >>> posterior = ts.sample_gpd(ts.load_example("danish").losses, 10)
    >>> round(posterior.tail.shape().value, 1)
    0.5
    """
    schedule = Schedule(chains, draws, warmup, seed)
    chosen = chosen_prior(prior, SERIES_PRIORS)
    fit = fit_gpd(
        losses,
        threshold,
        run_length=run_length,
        observations_per_year=observations_per_year,
        censored=censored,
    )

    def sample(fit: GpdFit, progress: Progress) -> GpdPosterior:
        marginal = None
        if fit.undeclustered:
            marginal = sample(fit.undeclustered, stage(progress, 0, 0.5))
            progress = stage(progress, 0.5, 1)
        flags = None if fit.censored is None else [fit.censored]
        sampled, diverging = sample_groups(
            [fit.excesses], chosen, sampler, schedule, progress, learns_population=False, censored=flags
        )
        return GpdPosterior(
            draws={name: values[..., 0] for name, values in sampled.items()},
            diverging=diverging,
            sampler=sampler,
            warmup=schedule.warmup,
            seed=schedule.seed,
            prior=chosen,
            fit=fit,
            undeclustered=marginal,
            data_warnings=only(fit.warnings, "poor_fit", "clustered", "trend"),
        )

    return sample(fit, progress)
