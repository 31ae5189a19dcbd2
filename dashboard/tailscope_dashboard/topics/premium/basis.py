"""What the premium rests on: the volatility and states that move it, and one tail or one for each state."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

import tailscope as ts
from tailscope.bayes.hierarchical import HierarchicalPosterior
from tailscope.bayes.single import GpdPosterior
from tailscope.bayes.tail_draws import TailDraws
from tailscope.cautions import Caution, only, reworded, without
from tailscope.checks import Floats
from tailscope.premium.anchor import Response, cost_response
from tailscope.premium.model import Conditions, fits_by_state
from tailscope.regimes.classifier import RegimeClassifier
from tailscope.regimes.hidden_markov import STATES
from tailscope.regimes.states import States
from tailscope.tails.gpd_fit import GpdFit
from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.topics.claims.choices import claims_of
from tailscope_dashboard.topics.regimes.choices import CLASSIFIER_RUN, regimes_of, states_of
from tailscope_dashboard.topics.tail.choices import tail_of
from tailscope_dashboard.topics.tail.fits import METHODS, FitChoices, user_fit

_DOUBTS_OF_THE_DATA = ("poor_fit", "trend", "capped")  # which a posterior shares with the fit


@dataclass(frozen=True, eq=False)
class Drivers:
    """The claims that have a state, and their conditions. Without `states`, `obstacle` says why."""

    losses: pd.Series
    censored: np.ndarray | None
    conditions: Conditions
    states: States | None = None
    obstacle: Caution | None = None
    classifier: RegimeClassifier | None = None

    def in_state(self, stressed: bool) -> tuple[np.ndarray, np.ndarray | None]:
        """That state's claims, and which of them are censored."""
        rows = self.conditions.stressed[:-1] == stressed
        return self.losses.to_numpy()[rows], None if self.censored is None else self.censored[rows]


def drivers_of(analysis: Analysis, classified: bool) -> Drivers:
    """With `classified`, the states are the classifier's once it has a result."""
    claims = claims_of(analysis)
    try:
        states = states_of(analysis)
    except ts.InputError as error:
        steady = analysis.cached(Conditions.steady, claims.losses.index)
        return Drivers(claims.losses, claims.censored, steady, obstacle=_obstacle(analysis, error))
    classifier = CLASSIFIER_RUN.result(analysis) if classified else None
    conditions = analysis.cached(_conditions, states, classifier)
    if conditions.times.size == claims.losses.size:
        return Drivers(claims.losses, claims.censored, conditions, states, classifier=classifier)
    covered = states.steps_before >= 0
    censored = None if claims.censored is None else claims.censored[covered]
    return Drivers(claims.losses[covered], censored, conditions, states, classifier=classifier)


def _obstacle(analysis: Analysis, error: ts.InputError) -> Caution:
    steady = "Volatility is taken as steady and the state as calm."
    if sorting := only(analysis.series.warnings, "sorted"):
        return reworded(sorting[0], f"{sorting[0]} {steady}")
    return Caution("no_states", f"{steady} {error}")


def _conditions(states: States, classifier: RegimeClassifier | None) -> Conditions:
    table = states.by_loss
    covered = states.steps_before >= 0
    flags = table["stressed"].to_numpy()
    latest = states.next_stressed
    if classifier:
        flags = classifier.stressed_by_loss(states)
        latest = classifier.next_probability > 0.5
    variance = np.append(table["variance"].to_numpy()[covered], states.next_variance)
    return Conditions(table.index[covered], variance, np.append(flags[covered], latest))


def has_known_order(analysis: Analysis) -> bool:
    """The rows of an undated sample may be in any order, such as by region."""
    return analysis.series.record != "sample"


def _response(analysis: Analysis, drivers: Drivers, two_states: bool) -> Response:
    if drivers.states is None or not has_known_order(analysis):
        return Response()
    return analysis.cached(cost_response, drivers.losses, drivers.conditions, two_states=two_states)


def rests_on_evidence(analysis: Analysis, drivers: Drivers) -> bool:
    """Whether claims cost more in stress. Only then do the loadings wait for the slow test of the states."""
    return _response(analysis, drivers, two_states=True).per_stress > 0


def response_of(analysis: Analysis, drivers: Drivers) -> Response:
    two_states = rests_on_evidence(analysis, drivers) and regimes_of(analysis).evidence == "strong"
    return _response(analysis, drivers, two_states)


@dataclass(frozen=True, eq=False)
class Tails:
    """One tail, or a calm and a stressed one, each with its plausible shapes and scales."""

    estimates: list[tuple[float, float]]
    plausible: list[tuple[Floats, Floats]] = field(repr=False)
    confidence: float  # the share of the plausible values that makes a 95% range
    method: str
    fits: list[GpdFit] = field(repr=False)  # of all claims if there is a posterior
    notes: tuple[Caution, ...] = ()
    is_posterior: bool = False
    exceedances: tuple[float, float] = (1.0, 0.0)  # each state's share

    @property
    def by_state(self) -> bool:
        return len(self.estimates) > 1

    @property
    def warnings(self) -> tuple[Caution, ...]:
        """Slow when first read, since each fit is tested. The premium speaks of an infinite mean itself."""
        doubts = self.fits[0].warnings
        if self.is_posterior:
            doubts = only(doubts, *_DOUBTS_OF_THE_DATA)
        elif self.by_state:
            doubts = tuple(
                reworded(warning, f"In the {state} state: {warning}")
                for state, fit in zip(STATES, self.fits, strict=True)
                for warning in fit.warnings
            )
        # Clusters change return levels, but not the cost of one claim.
        return without(dict.fromkeys((*self.notes, *doubts)), "infinite_mean", "clustered")


def fitted_tails(analysis: Analysis, drivers: Drivers | None) -> Tails:
    """One for each state, if given `drivers` whose states both have enough exceedances."""
    if drivers is None:
        return _from_fits(analysis, [user_fit(analysis).marginal])
    threshold, method = tail_of(analysis).threshold, analysis.chosen(FitChoices).method
    fits, doubts = analysis.cached(
        fits_by_state, [drivers.in_state(each) for each in (False, True)], threshold, method
    )
    if not fits:
        return replace(fitted_tails(analysis, None), notes=doubts)
    return replace(_from_fits(analysis, fits), exceedances=_shares([fit.n_exceedances for fit in fits]))


def _from_fits(analysis: Analysis, fits: list[GpdFit]) -> Tails:
    profile = fits[0].method == "mle"
    kind = "profile_fixed_rate" if profile else "bootstrap"
    ranges = [analysis.cached(ts.risk_intervals, fit, kind).tails for fit in fits]
    return Tails(
        [(fit.shape, fit.scale) for fit in fits],
        [(each.shape, each.scale) for each in ranges],
        1.0 if profile else 0.95,
        f"{METHODS[fits[0].method]}, with a 95% range by {'profile likelihood' if profile else 'bootstrap'}",
        fits,
    )


def sampled_tails(analysis: Analysis, posterior: GpdPosterior | HierarchicalPosterior) -> Tails:
    if isinstance(posterior, GpdPosterior):
        return _from_draws(analysis, [posterior.marginal.tail], "Posterior medians", posterior.warnings)
    draws = [posterior.group(state) for state in STATES]
    notes = without(posterior.warnings_about("state"), "few_groups")
    tails = _from_draws(analysis, draws, "Posterior medians, partly pooled between the states", notes)
    counts = [posterior.n_exceedances[posterior.groups.index(state)] for state in STATES]
    return replace(tails, exceedances=_shares(counts))


def _from_draws(analysis: Analysis, draws: list[TailDraws], method: str, notes: tuple[Caution, ...]) -> Tails:
    return Tails(
        [(each.shape().value, each.scale().value) for each in draws],
        [(each.shapes, each.scales) for each in draws],
        0.95,
        f"{method}, with a central 95% band",
        [user_fit(analysis).marginal],
        notes,
        is_posterior=True,
    )


def _shares(counts: list[int]) -> tuple[float, float]:
    calm, stressed = np.divide(counts, sum(counts)).tolist()
    return calm, stressed
