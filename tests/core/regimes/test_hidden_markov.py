import importlib.util
import logging
import subprocess
import sys
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy import stats

import tailscope as ts
from tailscope.progress import no_progress
from tailscope.regimes import hidden_markov
from tailscope.regimes.hidden_markov import HiddenMarkov, fit_hidden_markov
from tailscope.regimes.states import find_states
from tests.core.timeseries import simulated

EXAMPLES = ["danish", "workers_comp", "river", "sp500", "nasdaq", "oil", "bond_yields"]
SIMULATED = {
    "garch": lambda rng: simulated.garch(rng, 2000, dof=4),
    "switching": lambda rng: simulated.switching_garch(rng, 2000)[0],
}
needs_hmmlearn = pytest.mark.skipif(importlib.util.find_spec("hmmlearn") is None, reason="no hmmlearn")
calls_hmmlearn = pytest.mark.filterwarnings("ignore::DeprecationWarning:hmmlearn")


@pytest.fixture(params=[pytest.param("hmmlearn", marks=needs_hmmlearn), "stand-in"])
def either_search(request, monkeypatch):
    if request.param == "stand-in":
        monkeypatch.setattr(hidden_markov, "_hmmlearn_step", lambda: None)


@cache
def losses_of(name):
    return SIMULATED[name](np.random.default_rng(0)) if name in SIMULATED else ts.load_example(name).losses


@needs_hmmlearn
@pytest.mark.parametrize("strict", [False, True])
@pytest.mark.parametrize("name", [*EXAMPLES, *SIMULATED])
def test_the_stand_in_reaches_hmmlearns_optimum(name, strict, monkeypatch, caplog):
    assert hidden_markov._hmmlearn_step() is not None
    with monkeypatch.context() as patch, caplog.at_level(logging.DEBUG, "hmmlearn"):
        patch.delattr(hidden_markov, "_own_step")
        theirs = find_states(losses_of(name), strict=strict)
    assert not caplog.records
    monkeypatch.setattr(hidden_markov, "_hmmlearn_step", lambda: None)
    ours = find_states(losses_of(name), strict=strict)
    assert ours.hmm.converged and theirs.hmm.converged
    for part in ("means", "deviations", "transition"):
        np.testing.assert_allclose(getattr(ours.hmm, part), getattr(theirs.hmm, part), rtol=1e-6)
    assert ours.by_loss["stressed"].equals(theirs.by_loss["stressed"])


@needs_hmmlearn
@calls_hmmlearn
@pytest.mark.parametrize("strict", [False, True])
@pytest.mark.parametrize("name", ["danish", "bond_yields"])
def test_a_long_plain_run_of_hmmlearn_ends_at_the_same_model(name, strict, either_search):
    from hmmlearn.hmm import GaussianHMM

    volatility = find_states(losses_of(name)).history["volatility"].to_numpy()
    model = fit_hidden_markov(volatility, np.random.default_rng(0), no_progress, 0.0 if strict else None)
    peer = GaussianHMM(
        2,
        "tied" if strict else "diag",
        covars_prior=0.01 * volatility.var(),
        transmat_prior=1.01,
        n_iter=100,
        tol=-np.inf,
        params="tmc",
        init_params="c",
    )
    peer.startprob_, peer.transmat_ = np.full(2, 0.5), np.array([[0.9, 0.1], [0.1, 0.9]])
    peer.means_ = np.quantile(volatility, [[0.4], [0.99]])
    peer.fit(volatility[:, None])
    np.testing.assert_allclose(model.means, peer.means_.ravel(), rtol=1e-3)
    np.testing.assert_allclose(model.deviations**2, peer.covars_.ravel(), rtol=1e-3)
    np.testing.assert_allclose(model.transition, peer.transmat_, atol=1e-3)


def test_strict_states_of_the_danish_claims_are_those_of_the_optimum(either_search):
    """A search that ends after two steps leaves 89 claims stressed."""
    states = find_states(losses_of("danish"), strict=True)
    assert states.by_loss["stressed"].sum() == 63
    assert states.warnings == ()


def test_the_floor_holds_in_the_fit_as_well_as_in_the_filter(either_search):
    """Three far levels, of which a free fit would join the upper two. The floor lies above the middle one."""
    volatility = np.repeat([1.0, 3.0, 4.0] * 3, 100) + np.random.default_rng(0).normal(0, 0.05, 900)
    model = fit_hidden_markov(volatility, np.random.default_rng(0), no_progress, floor=3.5)
    assert model.means == pytest.approx([2, 4], abs=0.02)


def test_a_wild_value_that_neither_state_explains_stops_nothing(either_search):
    volatility = np.tile(np.repeat([1.0, 2.0], 100), 20) + np.random.default_rng(0).normal(0, 0.01, 4000)
    volatility[150] = 10.0  # over 60 of the states' standard deviations away, where a density is 0
    model = fit_hidden_markov(volatility, np.random.default_rng(0), no_progress, floor=0.0)
    assert model.converged
    assert model.means == pytest.approx([1, 2], abs=0.01)


def test_running_out_of_iterations_is_not_convergence(either_search, monkeypatch):
    monkeypatch.setattr(hidden_markov, "_MOST_ITERATIONS", 3)
    assert "failed_fit" in [warning.code for warning in find_states(losses_of("garch")).warnings]


def test_a_fall_in_the_likelihood_is_not_convergence():
    z = stats.zscore(np.arange(100.0))
    gains = iter([10.0, 5.0, 20.0, 30.0, 30.0])
    model = hidden_markov._start(z, 0.5, False, -np.inf)
    assert hidden_markov._search(lambda model, *_: (model, next(gains)), model, z, False)[0].converged
    assert next(gains, None) is None


@pytest.mark.parametrize("one_spread", [False, True])
def test_every_step_raises_the_posterior(one_spread):
    z = stats.zscore(find_states(losses_of("danish")).history["volatility"].to_numpy())
    model = hidden_markov._start(z, 0.9, one_spread, -np.inf)
    posteriors = []
    for _ in range(40):
        calm = stats.norm.logpdf(z, model.means[0], model.deviations[0]).sum()
        prior = hidden_markov._log_prior(model, one_spread)
        model, gain = hidden_markov._own_step(model, z, one_spread)
        posteriors.append(calm + gain + prior)
    assert np.diff(posteriors).min() > -1e-7


@pytest.mark.parametrize("fault", ["absent", pytest.param("broken", marks=needs_hmmlearn)])
def test_states_are_found_where_hmmlearn_cannot_serve(fault, monkeypatch):
    if fault == "absent":
        monkeypatch.setitem(sys.modules, "hmmlearn.hmm", None)
    else:
        monkeypatch.setattr("hmmlearn.hmm.GaussianHMM.fit", lambda *_: np.withdrawn)
    monkeypatch.setattr(hidden_markov, "_hmmlearn_step", hidden_markov._hmmlearn_step.__wrapped__)
    assert hidden_markov._hmmlearn_step() is None
    assert find_states(losses_of("garch")).hmm.converged


def test_slow_libraries_wait_until_they_are_needed():
    code = (
        "import sys, tailscope.regimes.fit, tailscope.backtest.rolling;"
        "sys.exit(bool({'hmmlearn', 'statsmodels', 'arch'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@needs_hmmlearn
def test_the_filter_is_hmmlearns_on_the_data_so_far():
    from hmmlearn.hmm import GaussianHMM

    rng = np.random.default_rng(0)
    stressed = simulated.switching_garch(rng, 2000)[1]
    volatility = np.where(stressed, rng.normal(3, 0.7, 2000), rng.normal(2, 0.6, 2000)).clip(0.1)
    model = fit_hidden_markov(volatility, rng, no_progress)
    assert model.means == pytest.approx([2, 3], abs=0.1)
    peer = GaussianHMM(2)
    peer.startprob_, peer.transmat_ = model.shares, model.transition
    peer.means_, peer.covars_ = model.means[:, None], model.deviations[:, None] ** 2
    hindsight = peer.predict_proba(volatility[:, None])[:, 1]
    np.testing.assert_allclose(model.smoothed(volatility), hindsight, atol=1e-9)
    so_far = [peer.predict_proba(volatility[: t + 1, None])[-1, 1] for t in range(0, 2000, 100)]
    np.testing.assert_allclose(model.filtered(volatility)[::100], so_far, atol=1e-9)


def test_the_quietest_days_are_never_stressed():
    model = HiddenMarkov(
        np.array([1.0, 2.0]), np.array([0.05, 1.0]), np.array([[0.9, 0.1], [0.1, 0.9]]), True
    )
    assert model.filtered(np.full(20, 0.2)).max() < 0.5


def test_a_step_that_ignores_the_floor_is_not_trusted():
    """As hmmlearn's would, if it stopped calling the hook for a model's own densities."""

    def without_floor(model, z, one_spread):
        return hidden_markov._own_step(replace(model, floor=-np.inf), z, one_spread)

    assert hidden_markov._agrees_with_own(hidden_markov._own_step)
    assert not hidden_markov._agrees_with_own(without_floor)
