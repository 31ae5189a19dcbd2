import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailscope as ts
from tailscope.bayes import regression_curves as curves
from tailscope.studies.designs import SCENARIOS, regression_sample

SHORT = {"chains": 2, "draws": 400, "warmup": 200}


def pareto_data(size=600):
    """The tail index is 2 at the baseline. Heat makes the tail heavier, and so does the kind "c"."""
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"heat": rng.normal(20, 5, size), "kind": rng.choice(list("bbbac"), size)})
    index = 2 * np.exp(-0.08 * (table["heat"] - 20) - 0.7 * (table["kind"] == "c"))
    return 10 * np.exp(rng.exponential(1 / index)), table


@pytest.fixture(scope="module")
def regression():
    return ts.sample_tail_regression(*pareto_data(), 10)


def test_coefficients_are_per_original_unit_and_match_statsmodels(regression):
    import statsmodels.api as sm

    assert regression.names == ("heat", "kind: a", "kind: c")
    assert regression.warnings == ()
    family = sm.families.Gamma(sm.families.links.Log())
    glm = sm.GLM(regression.log_ratios, sm.add_constant(regression.design), family).fit(scale=1, tol=1e-12)
    np.testing.assert_allclose([regression.mle_intercept, *regression.mle], -glm.params, rtol=1e-4)
    np.testing.assert_allclose(regression.mle_se, glm.bse[1:], rtol=0.1)
    table = regression.table()
    assert (np.abs(table["coefficient"] - [-0.08, 0, -0.7]) < 3 * table["mle_se"]).all()
    assert (table["probability_heavier"][["heat", "kind: c"]] > 0.99).all()


@pytest.mark.parametrize("prior", ["lasso", "ridge"])
def test_draws_agree_with_numerical_integration(prior):
    losses, table = pareto_data(25)
    logs, heat = np.log(losses / 10), stats.zscore(table["heat"].to_numpy())
    intercept, slope = np.meshgrid(np.linspace(-1, 2, 200), np.linspace(-2, 1.5, 400))
    weights = stats.expon.pdf(logs, scale=np.exp(-intercept[..., None] - slope[..., None] * heat)).prod(
        axis=-1
    )
    weights *= (
        (0.1 + np.abs(slope)) ** -1.1 if prior == "lasso" else (0.1 + slope**2 / 2) ** -0.6
    )  # penalty integrated
    mean = np.average(slope, weights=weights)
    sd, width = np.average((slope - mean) ** 2, weights=weights) ** 0.5, table["heat"].std(ddof=0)
    row = ts.sample_tail_regression(losses, table["heat"], 10, prior, draws=4000).diagnostics.loc[
        "coefficients[heat]"
    ]
    assert row["mean"] == pytest.approx(mean / width, abs=4 * row["mcse"])
    assert row["sd"] == pytest.approx(sd / width, rel=0.04)


def test_scenario_a_has_little_bias_and_honest_intervals():
    tables = []
    for seed in range(60):
        sample = regression_sample(np.random.default_rng(seed), "A", 5000)
        data = sample.losses, sample.table.drop(columns="loss"), np.quantile(sample.losses, 0.9)
        found = ts.sample_tail_regression(*data, seed=seed, chains=1, draws=500, warmup=150)
        tables.append(found.table().assign(true=SCENARIOS["A"]))
    table = pd.concat(tables)
    # So few repeats measure a bias only to about 0.008. It is the MLE's, which should be nil, plus the
    # prior's pull, which they measure closely.
    errors = (table["mle"] - table["true"]).groupby("term")
    assert (errors.mean().abs() < 3 * errors.sem()).all()
    assert (table["coefficient"] - table["mle"]).groupby("term").mean().abs().max() < 0.03
    assert 0.91 <= table["true"].between(table["low"], table["high"]).mean() <= 0.99


def test_conditions_give_the_true_tail(regression):
    tail, index = regression.tail({"heat": 25, "kind": "c"}), 2 * np.exp(-0.4 - 0.7)
    assert tail.shape().low < 1 / index < tail.shape().high
    assert tail.value_at_risk(0.9).value == pytest.approx(10 * 10 ** tail.shape().value, rel=1e-4)
    curve = curves.index_curve(regression, regression.covariates[0], {})
    assert curve["value"].is_monotonic_decreasing
    for conditions, words in ({"cold": 1}, "no covariate 'cold'"), ({"kind": "z"}, "Choose from b, a, c"):
        with pytest.raises(ts.InputError, match=words):
            regression.tail(conditions)


def test_residuals_are_normal_only_when_the_model_holds(regression):
    assert stats.kstest(regression.quantile_residuals(), "norm").pvalue > 0.01
    assert np.corrcoef(regression.quantile_residuals(), regression.log_ratios)[0, 1] > 0.5
    assert regression.residual_p_value > 0.01
    bounded = ts.sample_tail_regression(np.linspace(10.01, 20, 600), pareto_data()[1], 10, **SHORT)
    assert bounded.residual_p_value < 0.001


@pytest.mark.parametrize("unit", [1e-6, 1e9])
def test_units_change_nothing_else(regression, unit):
    losses, table = pareto_data()
    scaled = ts.sample_tail_regression(unit * losses, table.assign(heat=table["heat"] / unit), unit * 10)
    np.testing.assert_allclose(scaled.draws["coefficients"], regression.draws["coefficients"] * [unit, 1, 1])


@pytest.mark.parametrize("prior", ["lasso", "ridge"])
def test_collinear_covariates_share_their_effect_with_a_warning(regression, prior):
    losses, table = pareto_data()
    twice = ts.sample_tail_regression(losses, table.assign(fahrenheit=32 + 1.8 * table["heat"]), 10, prior)
    assert [w[:54] for w in twice.warnings] == ["These covariates are collinear: heat, fahrenheit. The "]
    assert np.isnan(twice.mle).all()
    assert np.mean(twice.draws["coefficients"] @ [1, 0, 0, 1.8]) == pytest.approx(
        regression.mle[0], abs=0.004
    )


def test_missing_covariates_leave_rows_out_and_say_so():
    losses, table = pareto_data()
    table.loc[:9, "heat"], table.loc[10, "heat"], table.loc[11, "kind"] = np.nan, np.inf, None
    found, rest = (ts.sample_tail_regression(losses[at:], table[at:], 10, **SHORT) for at in (0, 12))
    np.testing.assert_array_equal(found.draws["coefficients"], rest.draws["coefficients"])
    assert any("12 of the 600 exceedances were left out" in warning for warning in found.warnings)


def test_more_covariates_than_exceedances_lean_on_the_prior():
    rng = np.random.default_rng(0)
    found = ts.sample_tail_regression(1 + rng.pareto(2, 15), rng.standard_normal((15, 25)), 1, "ridge")
    assert [w[:42] for w in found.warnings] == ["15 exceedances are few for 25 coefficients"]
    assert ((found.table()["low"] < 0) & (found.table()["high"] > 0)).all()


@pytest.mark.parametrize(
    ("change", "threshold", "words"),
    [
        (lambda t: t.assign(flat=3.0), 10, "'flat' is constant among the exceedances"),
        (lambda t: t.assign(gone=np.nan), 10, "'gone' is missing for 600"),
        (lambda t: t.assign(id=t.index.astype(str)), 10, "600 different labels"),
        (lambda t: t.assign(day=pd.Timestamp("2020")), 10, "not plain numbers"),
        (lambda t: t[["heat", "heat"]], 10, "Two covariates"),
        (lambda t: t[:5], 10, "a row for each loss"),
        (lambda t: t[[]], 10, "no covariates"),
        (lambda t: 3, 10, "must be a table"),
        (lambda t: t, 0, "above zero"),
        (lambda t: t, 1e12, "Lower the threshold"),
    ],
)
def test_bad_input_is_explained(change, threshold, words):
    losses, table = pareto_data()
    with pytest.raises(ts.InputError, match=words):
        ts.sample_tail_regression(losses, change(table), threshold)
