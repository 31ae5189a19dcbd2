"""The simulation of several days, against arch's own and against closed forms."""

import numpy as np
import pytest
from arch import arch_model
from scipy import stats

from tailscope.errors import InputError
from tailscope.garch.ensemble import Ensemble, Member
from tailscope.garch.filters import Dynamics, Filtered
from tailscope.garch.horizon import simulated_risk

NORMAL = stats.norm.ppf((np.arange(20_000) + 0.5) / 20_000)
PATHS = 200_000


def member(dynamics, mean, volatility):
    """One whose residuals are standard normal, with this next mean and volatility."""
    means, path = np.r_[np.zeros(NORMAL.size), mean], np.r_[np.ones(NORMAL.size), volatility]
    return Member("", Filtered(dynamics, NORMAL, means, path), stats.norm.ppf(0.99))


@pytest.mark.parametrize(
    "dynamics",
    [Dynamics(0.05, 0.2, 0.04, 0.02, 0.25, 0.83), Dynamics(0.05, 0.2, 0.04, 0.02, 0.25, 0.85, power=1)],
    ids=["GJR", "threshold GARCH"],
)
def test_ten_days_agree_with_archs_simulation(dynamics):
    """arch lets falls move volatility more, so it works in returns."""
    returns = np.random.default_rng(0).normal(size=300)
    model = arch_model(returns, mean="AR", lags=1, o=1, power=dynamics.power, rescale=False)
    fixed = model.fix(
        [-dynamics.mu, dynamics.phi, dynamics.omega, dynamics.alpha, dynamics.gamma, dynamics.beta]
    )
    draw = np.random.default_rng(1).standard_normal
    theirs = fixed.forecast(horizon=10, method="simulation", simulations=PATHS, rng=draw)
    totals = -theirs.simulations.values[-1].sum(axis=1)
    start = fixed.forecast(horizon=1)
    ours = member(dynamics, -start.mean.iloc[-1, 0], start.variance.iloc[-1, 0] ** 0.5)

    risk = Ensemble((ours,)).horizon_risk(0.99, 10, paths=PATHS)
    var = np.quantile(totals, 0.99)
    margin = 4 * 2**0.5  # four standard errors of the difference between two simulations
    assert abs(risk.value_at_risk - var) < margin * risk.value_at_risk_se < 0.05 * var
    assert abs(risk.expected_shortfall - totals[totals > var].mean()) < margin * risk.expected_shortfall_se
    best_case = np.quantile(ours.simulate(10, PATHS, 0), 0.01)
    assert best_case == pytest.approx(np.quantile(totals, 0.01), rel=0.03)


def test_the_sum_has_the_mean_and_variance_of_the_closed_forms():
    mu, phi, omega, persistence = 0.3, 0.4, 0.1, 0.05 + 0.1 / 2 + 0.8
    totals = member(Dynamics(mu, phi, omega, 0.05, 0.1, 0.8), 2.0, 2.0).simulate(10, PATHS, 0)
    steps = np.arange(10)
    means = mu / (1 - phi) + phi**steps * (2.0 - mu / (1 - phi))
    variances = omega / (1 - persistence) + persistence**steps * (4.0 - omega / (1 - persistence))
    carried = (1 - phi ** (10 - steps)) / (1 - phi)  # each shock's part in the sum, through the mean
    assert totals.mean() == pytest.approx(means.sum(), abs=4 * totals.std() / PATHS**0.5)
    assert totals.var() == pytest.approx(carried**2 @ variances, rel=0.015)


def test_two_days_have_the_third_moment_of_the_closed_form():
    """E[(e1 + e2)**3] = 3 E[e1 * variance2] = 3 * gamma * E[max(z, 0)**3], for a first variance of 1."""
    totals = member(Dynamics(0.0, 0.0, 0.1, 0.05, 0.5, 0.6), 0.0, 1.0).simulate(2, PATHS, 0)
    assert np.mean(totals**3) == pytest.approx(3 * 0.5 * np.sqrt(2 / np.pi), rel=0.1)


def test_the_ensemble_averages_its_members_quantile_by_quantile():
    steady = [member(Dynamics(0.0, 0.0, sd**2, 0.0, 0.0, 0.0), 0.0, sd) for sd in (1.0, 3.0)]
    risk = Ensemble(tuple(steady)).horizon_risk(0.99, 4, paths=PATHS)
    truth = stats.norm(scale=(1 + 3) / 2 * 4**0.5)
    assert risk.value_at_risk == pytest.approx(truth.ppf(0.99), rel=0.015)
    assert risk.expected_shortfall == pytest.approx(
        truth.pdf(truth.ppf(0.99)) * truth.var() / 0.01, rel=0.015
    )


@pytest.mark.parametrize(("side", "expected"), [("long", 1 - 0.9**5), ("short", 1.1**5 - 1)])
def test_a_sure_loss_compounds(side, expected):
    sure = Ensemble((member(Dynamics(0.1, 0.0, 0.0, 0.0, 0.0, 0.0), 0.1, 0.0),))
    assert sure.horizon_risk(0.9, 5, side=side, compound=True, paths=200).value_at_risk == pytest.approx(
        expected
    )


def test_risk_and_its_errors_are_those_of_an_exponential_total():
    totals = stats.expon.ppf((np.arange(PATHS) + 0.5) / PATHS)
    risk = simulated_risk(lambda: totals, 0.99, 1, PATHS, shape=0.0)
    assert (risk.value_at_risk, risk.expected_shortfall) == pytest.approx(
        (np.log(100), np.log(100) + 1), 1e-3
    )
    assert risk.value_at_risk_se == pytest.approx(np.sqrt(0.99 / 0.01 / PATHS), rel=0.01)
    assert risk.expected_shortfall_se == pytest.approx(np.sqrt((2 / 0.01 - 1) / PATHS), rel=0.01)
    assert np.isnan(simulated_risk(lambda: totals, 0.99, 1, PATHS, shape=0.5).expected_shortfall_se)
    assert simulated_risk(lambda: totals, 0.99, 1, PATHS, shape=1.0).expected_shortfall == np.inf


def test_twenty_paths_beyond_the_level_are_the_fewest():
    assert simulated_risk(lambda: NORMAL, 0.9, 1, 200, 0.0).paths == 200
    with pytest.raises(InputError, match="too few"):
        simulated_risk(lambda: NORMAL, 0.9, 1, 199, 0.0)
