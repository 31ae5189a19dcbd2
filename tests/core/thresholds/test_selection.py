import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailscope as ts
from tailscope.tails import gpd
from tailscope.tails.hill import SHAPE_ESTIMATORS, fit_hill, shape_by_count
from tailscope.thresholds.curves import mean_residual_life, parameter_stability, threshold_grid
from tailscope.thresholds.selection import k_from_stretch, threshold_for_count
from tests.reference import assert_agrees, each_entry, load_series, series_of


@each_entry("hill")
def test_hill_matches_r(entry):
    assert_agrees(entry, shape=shape_by_count(series_of(entry)).shape[np.array(entry["settings"]["k"]) - 1])


@each_entry("mean_excess")
def test_mean_excess_matches_r(entry):
    curve = mean_residual_life(series_of(entry), entry["settings"]["thresholds"])
    assert_agrees(entry, n_exceedances=curve["n_exceedances"], mean_excess=curve["value"])


@pytest.mark.parametrize("estimator", SHAPE_ESTIMATORS)
def test_shape_estimators_have_honest_errors(estimator):
    rng = np.random.default_rng(0)
    curves = [shape_by_count(rng.random(1000) ** -0.5, estimator) for _ in range(400)]
    scores = [((curve.shape - 0.5) / curve.shape_se)[curve.k == 400] for curve in curves]
    assert abs(np.mean(scores)) < 0.25
    assert np.std(scores) == pytest.approx(1, abs=0.12)


def test_hill_quantile_matches_pareto():
    losses = np.random.default_rng(0).random(200_000) ** -0.5
    assert fit_hill(losses, 3).value_at_risk(0.9999) == pytest.approx(100, rel=0.06)


def test_hill_refuses_non_positive_losses():
    with pytest.raises(ts.InputError, match="positive losses"):
        ts.select_threshold(-np.arange(100.0), "hill")


def test_type_8_rule():
    assert k_from_stretch(10, 50) == 40  # 10 - 1 + (41 + 1/3) * 0.75 + 1/3 = 40.33


@pytest.mark.parametrize(
    ("draw", "shape", "most"),
    [
        (lambda rng: 1 / rng.random(50), 1, 0.20),
        (lambda rng: 1 / rng.random(100), 1, 0.15),
        (lambda rng: 1 / rng.random(150), 1, 0.12),
        (lambda rng: rng.standard_t(4, 2000), 0.25, 0.12),
    ],
)
def test_hill_rule_is_accurate(draw, shape, most):
    rng = np.random.default_rng(0)
    samples = (draw(rng) for _ in range(1000))
    errors = [fit_hill(x, ts.select_threshold(x, "hill").threshold).shape - shape for x in samples]
    assert np.sqrt(np.mean(np.square(errors))) <= most


def test_eqd_finds_where_the_gpd_starts():
    rng = np.random.default_rng(0)
    samples = (np.r_[rng.uniform(0.5, 1, 200), 1 + gpd.simulate(rng, 0.1, 0.5, 1000)] for _ in range(15))
    assert np.median([ts.select_threshold(x).threshold for x in samples]) == pytest.approx(1, abs=0.06)


def test_eqd_score_matches_a_plain_scipy_version():
    rng = np.random.default_rng(0)
    losses, p, scores = stats.gamma.rvs(3, size=300, random_state=0), np.arange(1, 501) / 501, []
    for _ in range(40):
        resample = rng.choice(losses, losses.size)
        fitted = stats.genpareto.ppf(p, *stats.genpareto.fit(resample, floc=0))
        scores.append(np.abs(fitted - np.quantile(resample, p)).mean())
    assert ts.select_threshold(losses, candidates=[0]).scores[0] == pytest.approx(np.mean(scores), rel=0.15)


@pytest.mark.parametrize("name", ["sp500", "river", "rainfall"])
def test_eqd_stays_out_of_the_bulk_of_returns_and_dependent_series(name):
    losses = ts.load_example(name).losses
    assert ts.select_threshold(losses).n_exceedances <= 0.101 * losses.size


def test_eqd_stays_out_of_the_bulk_of_claims_listed_by_group():
    selection = ts.select_threshold(ts.load_example("workers_comp").losses)
    assert selection.threshold == pytest.approx(3131.78, abs=0.005)  # as in the first release
    assert selection.warnings == ()


@pytest.mark.parametrize("method", ["eqd", "hill", "forest", "quantile"])
def test_a_rule_answers_alike_for_a_series_and_its_array(method):
    claims = ts.load_example("workers_comp").losses
    months = pd.date_range("2000", periods=claims.size // 50, freq="MS").repeat(50)
    expected = ts.select_threshold(claims.to_numpy(), method).threshold
    for labelled in claims, pd.Series(claims.to_numpy(), months):
        assert ts.select_threshold(labelled, method).threshold == expected


def test_eqd_leaves_the_bulk_of_sorted_rows_only_if_the_test_rejects_its_fit():
    def sorted_by_year(losses):
        return np.sort(np.reshape(losses, (10, -1))).ravel()

    claims = sorted_by_year(ts.load_example("workers_comp").losses.to_numpy())
    assert ts.select_threshold(claims).threshold == pytest.approx(3131.78, abs=0.005)
    exact = sorted_by_year(stats.genpareto.rvs(0.2, size=2000, random_state=0))
    assert ts.select_threshold(exact).candidates[0] == exact.min()


def test_eqd_keeps_the_losses_whose_date_is_missing():
    losses = stats.genpareto.rvs(0.2, size=600, random_state=0)
    dates = pd.date_range("2000", periods=600).where(losses < 2)
    assert ts.select_threshold(pd.Series(losses, dates)).scores.tolist() == (
        ts.select_threshold(losses).scores.tolist()
    )


@pytest.mark.parametrize("method", ["eqd", "hill", "quantile"])
@pytest.mark.parametrize("factor", [1e-6, 1e9])
def test_selection_ignores_units(method, factor):
    losses = np.random.default_rng(0).standard_t(4, 1500)
    expected = factor * ts.select_threshold(losses, method).threshold
    assert ts.select_threshold(factor * losses, method).threshold == pytest.approx(expected)


def test_threshold_for_count_keeps_tied_losses_together():
    assert threshold_for_count(np.array([1.0, 2, 3, 4, 5]), 2) == 3
    assert threshold_for_count(np.array([1.0, 2, 4, 4, 5]), 2) == 2


def test_the_plots_reach_into_the_bulk_of_claims_but_not_of_a_river():
    claims, flows = (ts.load_example(name).losses for name in ("workers_comp", "river"))
    assert threshold_grid(claims)[0] < claims.median()
    assert threshold_grid(flows)[0] > flows.median()


def test_stability_curve_agrees_with_single_fits():
    rain = load_series("rain_sw_england.csv", "rain_mm")
    shapes, scales = parameter_stability(rain, threshold_grid(rain))
    fit = ts.fit_gpd(rain, shapes["threshold"][40])
    assert shapes["high"][40] == pytest.approx(fit.shape + 1.96 * fit.shape_se, rel=1e-4)
    assert scales["value"][40] == pytest.approx(fit.scale - fit.shape * fit.threshold)
