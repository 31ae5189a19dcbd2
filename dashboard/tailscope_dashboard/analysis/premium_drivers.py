"""The volatility and the states that move the premium, and how the claims have responded to them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

import tailscope as ts
from tailscope.cautions import Caution, only
from tailscope.premium.anchor import Response, cost_response
from tailscope.premium.model import Conditions
from tailscope.regimes.classifier import RegimeClassifier
from tailscope.regimes.states import States
from tailscope_dashboard.analysis.claims import claims_of
from tailscope_dashboard.analysis.record import Analysis
from tailscope_dashboard.analysis.regimes import CLASSIFIER_RUN, regimes_of, states_of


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
        return Caution("sorted", f"{sorting[0]} {steady}")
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
