from dataclasses import astuple

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailscope as ts
from tailscope.studies.estimators import posterior_tail
from tailscope.studies.repeats import study_sample
from tailscope.studies.results import relative_mse, summarise


def rows_for(result, quantity):
    return result.summary[result.summary["quantity"] == quantity].set_index("method")


def made_up(errors, method="a"):
    """Estimates of zero, with a row of `errors` for each repeat and intervals of one either side."""
    repeat = np.indices(errors.shape)[0].ravel()
    value = errors.ravel()
    cell = {"quantity": "shape", "size": 1, "method": method, "truth": 0.0}
    return pd.DataFrame({**cell, "repeat": repeat, "value": value, "low": value - 1, "high": value + 1})


def test_monte_carlo_errors_match_normal_theory():
    row = summarise(made_up(np.random.default_rng(0).normal(0, 1, (10_000, 1)))).iloc[0]
    found = row[["rmse", "coverage", "error_high", "bias_se", "rmse_se", "coverage_se"]].tolist()
    assert found == pytest.approx([1, 0.6827, 1.96, 0.01, 0.01 / 2**0.5, 0.00465], rel=0.05)


def test_groups_that_err_together_do_not_shrink_the_monte_carlo_error():
    errors = np.random.default_rng(0).normal(0, 1, (100, 1))
    alone, twenty = (summarise(made_up(np.tile(errors, count))).iloc[0] for count in (1, 20))
    assert twenty[["bias_se", "rmse_se"]].tolist() == pytest.approx(alone[["bias_se", "rmse_se"]].tolist())


def test_an_infinite_estimate_makes_the_rmse_infinite_rather_than_vanishing():
    row = summarise(made_up(np.array([[0.1], [np.inf], [0.2]]))).iloc[0]
    assert (row["bias"], row["rmse"], row["repeats"]) == (np.inf, np.inf, 3)


def test_methods_are_compared_on_shared_samples():
    errors = np.random.default_rng(0).normal(0, 1, (50, 1))
    found = relative_mse(
        pd.concat([made_up(errors), made_up(2 * errors, "b")], ignore_index=True), "shape", "a"
    )
    assert found.iloc[1][["ratio", "ratio_se"]].tolist() == pytest.approx([4, 0])


def test_estimators_reach_their_theoretical_precision():
    result = ts.run_study(
        "estimators", parameter=0.1, sizes=2000, repeats=300, methods=["mle", "mom", "pwm"], contamination=0
    )
    shape, efficiency = rows_for(result, "shape"), result.efficiency().set_index("method")
    assert shape["rmse"]["mle"] == pytest.approx(1.1 / 2000**0.5, abs=3 * shape["rmse_se"]["mle"])
    assert efficiency["theoretical"].tolist() == pytest.approx([1, 0.817, 0.907], abs=0.001)
    assert (
        (efficiency["simulated"] - efficiency["theoretical"]).abs() <= 3 * efficiency["simulated_se"]
    ).all()
    assert result.summary["coverage"].between(0.9, 0.99).all()


def test_contamination_moves_percentiles_least_and_bayes_like_the_mle():
    result = ts.run_study("estimators", parameter=0.1, sizes=1000, repeats=20, contamination=0.01)
    shift = result.diagnostics.set_index("method")["mean"]
    assert 0 < shift["epm"] < shift["mle"] < shift["mom"]
    assert shift["bayes"] == pytest.approx(shift["mle"], abs=0.01)


@pytest.mark.parametrize("shape", [-0.7, 0.3, 1.5])
def test_the_grid_for_large_samples_gives_the_samplers_posterior(shape):
    losses = stats.genpareto.rvs(shape, size=600, random_state=0)
    grid, chain = posterior_tail(losses, 0.0, 0, {}), ts.sample_gpd(losses, 0.0, draws=3000).tail
    for ours, theirs in zip(
        *([t.shape(), t.scale(), t.value_at_risk(0.99)] for t in (grid, chain)), strict=True
    ):
        assert astuple(ours) == pytest.approx(astuple(theirs), abs=0.06 * (theirs.high - theirs.low))


def test_the_averaged_estimate_is_judged_beside_the_rules():
    result = ts.run_study("selectors", distribution="student_t", sizes=1500, repeats=25, methods="averaged")
    far = rows_for(result, "once_in_10n").loc["averaged"]
    assert far["truth"] == pytest.approx(stats.t.isf(1 / 15_000, 4))
    assert far["coverage"] > 0.85


def test_hill_beats_a_gev_on_pareto_samples():
    result = ts.run_study("hill", sizes=100, repeats=60)
    rmse = rows_for(result, "shape")["rmse"]
    assert 0.08 < rmse["hill"] < 0.16 < rmse["gev"]
    assert "wrong model" in result.warnings[0]


def test_selectors_are_judged_against_the_published_quantiles():
    result = ts.run_study("selectors", sizes=480, repeats=20, methods=["eqd", "quantile_95", "true"])
    far = rows_for(result, "once_in_10n")
    assert far["truth"]["eqd"] == pytest.approx(1 + 5 * ((1.2 / 4800) ** -0.1 - 1))
    assert far["rmse"]["eqd"] < far["rmse"]["quantile_95"]
    assert result.diagnostics.set_index("method")["mean"][["quantile_95", "true"]].tolist() == [24, 400]


def test_partial_pooling_beats_separate_fits_and_the_papers_prior():
    result = ts.run_study("pooling", repeats=4)
    rmse = rows_for(result, "shape")["rmse"]
    assert rmse["partial"] < rmse["partial_paper"] < rmse["none"]
    assert rmse["partial_gibbs"] == pytest.approx(rmse["partial"], rel=0.15)
    assert rows_for(result, "scale")["coverage"]["complete"] < 0.6
    assert result.overconfident("scale", 25) == ["complete"]
    assert set(result.diagnostics["quantity"]) == {"effective_draws", "r_hat", "divergent_share"}


def test_regression_recovers_scenario_a_and_owns_up_to_the_bias_of_c():
    exact = ts.run_study("regression", repeats=10)
    assert rows_for(exact, "coefficients")["coverage"].min() > 0.85
    assert exact.by_item().query("item == 'x3'")["truth"].tolist() == pytest.approx([0.8] * 6)
    assert exact.by_item()["bias"].abs().max() < 0.06
    assert "bias" in ts.run_study("regression", distribution="C", repeats=2, methods="mle").warnings[0]


@pytest.fixture(scope="module")
def danish():
    return ts.load_example("danish").losses


def test_data_like_mine_spread_as_the_fits_own_errors_say(danish):
    fit = ts.fit_gpd(danish, 10)
    result = ts.run_study("like_mine", fit=fit, repeats=300, methods="mle")
    assert rows_for(result, "shape")["rmse"]["mle"] == pytest.approx(fit.shape_se, rel=0.2)
    var = rows_for(result, "value_at_risk").loc["mle"]
    assert (var["size"], var["truth"]) == (2167, pytest.approx(27.29, abs=0.005))
    assert 0.91 < var["coverage"] < 0.99


def test_data_like_mine_judge_the_averaged_estimate_against_the_same_truth(danish):
    result = ts.run_study("like_mine", fit=ts.fit_gpd(danish, 10), repeats=30, methods=["mle", "averaged"])
    for quantity in "value_at_risk", "return_level":
        rows = rows_for(result, quantity)
        assert rows["truth"]["averaged"] == rows["truth"]["mle"]
        assert rows["coverage"]["averaged"] > 0.8


@pytest.mark.parametrize("factor", [1e-6, 1e9])
def test_data_like_mine_change_only_their_units(danish, factor):
    plain, scaled = (
        rows_for(ts.run_study("like_mine", fit=ts.fit_gpd(c * danish, c * 10), repeats=5), "value_at_risk")
        for c in (1, factor)
    )
    assert scaled["rmse"].tolist() == pytest.approx((factor * plain["rmse"]).tolist(), rel=1e-5)


def test_data_like_mine_keep_clusters_for_return_levels_only():
    fit = ts.fit_gpd(ts.load_example("river").losses, 100, run_length=5)
    truth = ts.run_study("like_mine", fit=fit, repeats=3, methods="mle").summary.set_index("quantity")[
        "truth"
    ]
    expected = [fit.return_level(100), fit.value_at_risk(0.99), fit.shape]
    assert truth[["return_level", "value_at_risk", "shape"]].tolist() == pytest.approx(expected)


def test_an_infinite_true_shortfall_is_left_out_and_explained():
    fit = ts.fit_gpd(np.random.default_rng(0).random(500) ** -1.5, 1)
    result = ts.run_study("like_mine", fit=fit, repeats=3)
    assert "expected_shortfall" not in set(result.summary["quantity"])
    assert "infinite_mean" in [warning.code for warning in result.warnings]


def test_a_repeats_sample_can_be_had_again():
    result = ts.run_study("estimators", sizes=[100, 200], repeats=4, methods="pwm", seed=7)
    recorded = result.estimates.query("size == 200 and repeat == 2 and quantity == 'shape'")["value"].item()
    assert ts.fit_gpd(study_sample(result.plan, 200, 2).losses, 0, "pwm").shape == recorded
