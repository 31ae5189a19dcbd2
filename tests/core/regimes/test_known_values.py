"""States and their risk, against sums over every path of the chain, SciPy and worked examples."""

import itertools

import numpy as np
import pytest
from scipy import optimize, stats

from tailscope.regimes.hidden_markov import HiddenMarkov, _own_step
from tailscope.regimes.switching_garch import SwitchingModel, _mixed_variance, model_at
from tailscope.regimes.switching_likelihood import Sample, smoothed
from tailscope.timeseries.residual_tail import ResidualTail
from tailscope.timeseries.stale import StaleRule
from tests.core.timeseries import simulated

TRANSITION = np.array([[0.9, 0.1], [0.4, 0.6]])
SHARES = np.array([0.8, 0.2])
# mu; omega, alpha, memory and 1/dof for each state; the two chances of staying. Each variance is its omega.
STEADY = np.array([0.1, 0.25, 0.0, 0.0, 0.1, 4.0, 0.0, 0.0, 0.2, 0.9, 0.6])


def every_path(densities, first=SHARES):
    """Each sequence of states, and its joint density with the observations, which have a row each."""
    paths = np.array(list(itertools.product([0, 1], repeat=len(densities))))
    chances = first[paths[:, 0]] * TRANSITION[paths[:, :-1], paths[:, 1:]].prod(axis=1)
    return paths, chances * densities[np.arange(len(densities)), paths].prod(axis=1)


def with_hindsight(densities):
    paths, joint = every_path(densities)
    return np.average(paths, axis=0, weights=joint)


def so_far(densities):
    return [with_hindsight(densities[: t + 1])[-1] for t in range(len(densities))]


def test_durations_and_shares_worked_by_hand():
    model = HiddenMarkov(np.array([1.0, 2.0]), np.ones(2), TRANSITION, True)
    assert (*model.durations, *model.shares) == pytest.approx((10, 2.5, 0.8, 0.2))


@pytest.mark.parametrize("deviations", [(0.5, 0.5), (0.4, 0.8), (0.8, 0.4)])
def test_the_hidden_markov_filter_sums_over_every_path(deviations):
    """Beyond the point where the densities' ratio turns, a volatility counts as that point."""
    states, volatility = stats.norm([1.0, 2.0], deviations), np.array([1.2, 0.1, 1.9, 3.0, 1.4, 2.2])
    grid = np.linspace(0.1, 3.0, 29_001)
    log_ratios = np.diff(states.logpdf(grid[:, None]))
    densities = states.pdf(volatility.clip(grid[log_ratios.argmin()], grid[log_ratios.argmax()])[:, None])
    model = HiddenMarkov(states.mean(), states.std(), TRANSITION, True)
    np.testing.assert_allclose(model.filtered(volatility), so_far(densities), rtol=1e-6)
    np.testing.assert_allclose(model.smoothed(volatility), with_hindsight(densities), rtol=1e-6)


@pytest.mark.parametrize("one_spread", [False, True])
def test_a_step_of_the_search_takes_the_averages_over_every_path(one_spread):
    """The priors add 0.01 to each count of moves and to each sum of squares."""
    states, z = stats.norm([-0.5, 1.0], [0.6, 0.9]), np.array([-0.7, 0.2, 1.6, 0.9, -1.1, 0.4])
    paths, joint = every_path(states.pdf(z[:, None]), np.array([0.5, 0.5]))
    chances = joint / joint.sum()
    weights = [chances @ (paths == state) for state in range(2)]
    moves = np.full((2, 2), 0.01)
    np.add.at(moves, (paths[:, :-1], paths[:, 1:]), chances[:, None])
    squares = np.array([np.cov(z, aweights=each, ddof=0) * each.sum() for each in weights])
    variances = (squares.sum() + 0.01) / 6 if one_spread else (squares + 0.01) / np.sum(weights, axis=1)

    better, gain = _own_step(HiddenMarkov(states.mean(), states.std(), TRANSITION, False), z, one_spread)
    assert gain == pytest.approx(np.log(joint.sum()) - states.logpdf(z[:, None])[:, 0].sum())
    np.testing.assert_allclose(better.means, [np.average(z, weights=each) for each in weights])
    np.testing.assert_allclose(better.deviations**2, variances)
    np.testing.assert_allclose(better.transition, moves / moves.sum(axis=1)[:, None])


def test_the_switching_filter_sums_over_every_path():
    losses, dof = np.array([3.5, 9.0, -2.0, 3.1, 2.4, 6.0]), np.array([10, 5])
    states = stats.t(dof, 3.2, np.array([1.0, 4.0]) / stats.t(dof).std())  # STEADY, for 3 + 2 * x
    densities = states.pdf(losses[:, None])
    model = SwitchingModel(STEADY, 3.0, 2.0, StaleRule(), tails=())
    predicted, filtered, volatilities = model.paths(losses)
    np.testing.assert_allclose(filtered, so_far(densities))
    np.testing.assert_allclose(predicted, [0.2, *(0.1 + 0.5 * filtered)])
    np.testing.assert_allclose(smoothed(predicted, filtered, 0.6), with_hindsight(densities))
    np.testing.assert_allclose(_mixed_variance(predicted, volatilities), 1 + 15 * predicted)


def test_var_and_es_are_those_of_the_mixture():
    states = stats.genpareto(0.1, 3.2, 1.5), stats.genpareto(0.3, 3.2, 8.0)
    tails = [ResidualTail(shape, scale, np.zeros(1), np.ones(1)) for shape, scale in [(0.1, 1.0), (0.3, 2.0)]]
    model = SwitchingModel(STEADY, 3.0, 2.0, StaleRule(), tails)
    var = optimize.brentq(lambda x: SHARES @ [state.sf(x) for state in states] - 0.01, 3.2, 100)
    es = SHARES @ [state.expect(lb=var) for state in states] / 0.01
    found = model.risk(np.array([0.2]), np.array([[1.5], [4.0]]), np.array([0.99]))
    assert np.ravel(found) == pytest.approx([var, es])


def test_each_states_tail_is_that_of_its_own_innovations():
    """The states lie so far apart, and last so long, that hindsight leaves next to no doubt about them."""
    rng = np.random.default_rng(0)
    calm, stressed = simulated.innovations(rng, 1000, 10), simulated.innovations(rng, 1000, 5)
    point = np.array([0.5, 0.01, 0.0, 0.0, 0.1, 25.0, 0.0, 0.0, 0.2, 0.999, 0.999])
    sample = Sample(0.5 + np.r_[0.1 * calm, 5 * stressed], 0.0, 1.0, StaleRule())
    for tail, innovations in zip(model_at(sample, point, 0.1).tails, (calm, stressed), strict=True):
        assert np.mean(innovations > tail.threshold) == pytest.approx(0.1, abs=0.002)
        shape, _, scale = stats.genpareto.fit(innovations[innovations > tail.threshold], floc=tail.threshold)
        assert (tail.shape, tail.scale) == pytest.approx((shape, scale), abs=0.01)
