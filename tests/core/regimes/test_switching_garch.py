import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import tailscope as ts
from tailscope.regimes.switching_likelihood import Sample
from tests.core.timeseries import simulated
from tests.reference import load_series

LOSSES, STATES = simulated.switching_garch(np.random.default_rng(0), 5000)
POINT = np.array([0.02, 0.03, 0.05, 0.9, 0.1, 0.4, 0.15, 0.8, 0.2, 0.97, 0.9])


@pytest.fixture(scope="module")
def fit():
    return ts.fit_switching_garch(LOSSES)


def test_filter_agrees_with_a_plain_hamilton_filter():
    sample = Sample.of(LOSSES[:300])
    omega, alpha, memory, inverse_dof = POINT[1:9].reshape(2, 4).T
    beta, transition = memory * (1 - alpha), np.array([[0.97, 0.03], [0.1, 0.9]])
    variances, chances, total = omega + alpha + beta, np.linalg.matrix_power(transition, 999)[0], 0.0
    for shock in sample.x - POINT[0]:
        joint = chances * stats.t.pdf(
            shock, 1 / inverse_dof, scale=np.sqrt(variances * (1 - 2 * inverse_dof))
        )
        total, chances = total + np.log(joint.sum()), joint / joint.sum() @ transition
        variances = omega + alpha * shock**2 + beta * variances
    value, scores, predicted, _ = sample.filter(POINT)
    assert (value, predicted[-1]) == pytest.approx((total, chances[1]))
    numeric = optimize.approx_fprime(POINT, lambda point: sample.likelihood(point)[0])
    np.testing.assert_allclose(scores.sum(1), numeric, rtol=1e-3, atol=1e-3)


@pytest.mark.parametrize("seed", range(5))
def test_recovers_states_and_parameters(seed):
    losses, states = simulated.switching_garch(np.random.default_rng(seed), 5000)
    fit, names = ts.fit_switching_garch(losses), ["omega", "alpha", "beta", "stay"]
    misses = (fit.states[names] - np.array([simulated.CALM, simulated.STRESSED])) / fit.standard_errors[names]
    assert (misses.abs() < 4).all(axis=None)
    assert np.mean((fit.probabilities["smoothed"] > 0.5) == states) > 0.93
    assert (fit.evidence, fit.warnings) == ("strong", ())


def test_each_state_gets_its_own_tail():
    losses, _ = simulated.switching_garch(np.random.default_rng(0), 20_000, dofs=(None, 4))
    fit = ts.fit_switching_garch(losses)
    assert fit.states.loc["stressed", "dof"] == pytest.approx(4, abs=0.8)
    assert fit.states.loc["calm", "shape"] < 0 < fit.states.loc["stressed", "shape"]


@pytest.mark.parametrize("factor", [1e-6, 1e9])
def test_only_the_units_change(fit, factor):
    scaled = ts.fit_switching_garch(factor * LOSSES)
    pd.testing.assert_frame_equal(scaled.probabilities, fit.probabilities, atol=1e-4)
    assert scaled.value_at_risk(0.99) == pytest.approx(factor * fit.value_at_risk(0.99), rel=1e-4)
    assert scaled.bic_gain == pytest.approx(fit.bic_gain, abs=1e-3)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    "simulate",
    [
        lambda rng: simulated.garch(rng, 2000),
        lambda rng: simulated.garch(rng, 2000, dof=4),
        lambda rng: rng.normal(size=2000),
        lambda rng: rng.pareto(2, size=2000),
    ],
)
def test_one_state_gives_weak_evidence(simulate, seed):
    fit = ts.fit_switching_garch(simulate(np.random.default_rng(seed)))
    assert fit.evidence == "weak"
    assert "evidence for two states is weak" in fit.warnings[0]


def test_units_do_not_pick_the_optimum_where_states_are_not_identified():
    noise = np.random.default_rng(0).standard_t(4, 1000)
    np.testing.assert_array_equal(*(ts.fit_switching_garch(k * noise).transition for k in (1, 100)))


def test_no_state_shrinks_onto_zero_returns():
    losses = load_series("bmw_returns.csv", "log_return", "negate")
    assert (losses == 0).mean() > 0.09
    assert ts.fit_switching_garch(losses).states["volatility"].min() > 0.2 * losses.std()


def test_a_suspension_does_not_move_the_volatility_of_either_state(fit):
    paused = ts.fit_switching_garch(np.r_[LOSSES, np.zeros(40)])
    pd.testing.assert_frame_equal(paused.states, fit.states, rtol=1e-6)
    np.testing.assert_allclose(paused.next_volatilities, fit.next_volatilities, rtol=1e-6)
    assert paused.bic_gain == pytest.approx(fit.bic_gain)
    moved_on = [1 - fit.next_stressed, fit.next_stressed] @ np.linalg.matrix_power(fit.transition, 40)
    assert paused.next_stressed == pytest.approx(moved_on[1])


def test_the_model_to_beat_is_one_garch_t(fit):
    single = ts.fit_garch(LOSSES, innovations="t").log_likelihood
    assert fit.one_state_log_likelihood == pytest.approx(single, abs=1e-3)
    assert fit.bic_gain == pytest.approx(2 * (fit.log_likelihood - single) - 6 * np.log(5000), abs=1e-2)


def test_later_losses_change_no_earlier_prediction(fit):
    changed = np.r_[LOSSES[:3000], 20 * LOSSES[3000:]]
    found = fit.filter(changed).iloc[:3001]
    np.testing.assert_array_equal(found["predicted"], fit.probabilities["predicted"].iloc[:3001])
    np.testing.assert_array_equal(found["variance"], fit.variance.iloc[:3001])


def test_next_risk_agrees_with_a_mixture_of_normals(fit):
    draws = np.random.default_rng(0).normal(size=2_000_000)
    stressed = np.arange(draws.size) < fit.next_stressed * draws.size
    losses = fit.mu + draws * fit.next_volatilities[stressed.astype(int)]
    for level in (0.7, 0.95, 0.99):
        var = np.quantile(losses, level)
        assert fit.value_at_risk(level) == pytest.approx(var, rel=0.06)
        assert fit.expected_shortfall(level) == pytest.approx(losses[losses > var].mean(), rel=0.06)


@pytest.mark.parametrize("losses", [LOSSES[:200], np.r_[np.zeros(900), LOSSES[:50]]])
def test_refuses_too_few_losses(losses):
    with pytest.raises(ts.InputError, match="at least"):
        ts.fit_switching_garch(losses)
