import numpy as np
import pytest
from scipy import special, stats

import tailscope as ts
from tailscope.bayes.predictive import tail_checks


def posterior_of(shapes, scales, size, extra=()):
    rng, group = np.random.default_rng(0), np.repeat(np.arange(len(shapes)), size)
    losses = stats.genpareto.rvs(np.array(shapes)[group], scale=np.array(scales)[group], random_state=rng)
    return ts.sample_hierarchical_gpd(np.r_[losses, extra], np.r_[group, [0] * len(extra)].astype(int), 0.0)


def test_criteria_agree_with_scipy_and_with_theory():
    posterior = posterior_of([0.1, 0.3, 0.5], [1, 3, 10], 150)
    table, parts = ts.compare_pooling(posterior).table, posterior.group_excesses
    deviance = sum(2 * stats.genpareto.nnlf(stats.genpareto.fit(part, floc=0), part) for part in parts)
    assert table["parameters"].to_dict() == {"none": 6, "partial": 10, "complete": 2}
    assert table.loc["none", "aic"] == pytest.approx(deviance + 12, abs=0.01)
    assert table.loc["none", "bic"] == pytest.approx(deviance + 6 * np.log(450), abs=0.01)
    # With weak priors and ample data, every criterion but BIC estimates the same thing.
    assert table.loc["none", ["dic", "waic", "loo"]].tolist() == pytest.approx([deviance + 12] * 3, abs=2.5)
    assert table.loc["complete", "dic_parameters"] == pytest.approx(2, abs=0.3)
    assert table.loc["complete", "loo_difference"] > 5 * table.loc["complete", "loo_difference_se"]
    assert table.loc["complete", "quantile_rmse"] > table.loc["partial", "quantile_rmse"]

    shapes, scales = (posterior.draws[name].reshape(-1, 3).repeat(150, axis=1) for name in ("shape", "scale"))
    logs = stats.genpareto.logpdf(posterior.excesses, shapes, scale=scales)
    plain_loo = 2 * np.sum(special.logsumexp(-logs, axis=0) - np.log(4000))
    assert table.loc["partial", "loo"] == pytest.approx(plain_loo, abs=0.7)


def test_separate_fits_of_identical_groups_lose():
    comparison = ts.compare_pooling(posterior_of([0.2] * 12, [1] * 12, 20))
    assert comparison.table["loo"].idxmax() == "none"
    assert comparison.table["loo_parameters"].is_monotonic_decreasing


def test_only_a_hierarchical_posterior_can_be_compared():
    with pytest.raises(ts.InputError, match="no groups to pool"):
        ts.compare_pooling(np.arange(100.0))


def test_predictive_checks_find_the_group_with_an_outlier():
    posterior = posterior_of([0.0] * 6, [1] * 6, 300, extra=[60.0])
    table, tail = tail_checks(posterior), posterior.group(1)
    assert table.loc[0, "surprising"]
    assert table["largest_chance"].idxmin() == 0
    replicates = np.sort(
        stats.genpareto.rvs(tail.shapes, 0, tail.scales, (300, 4000), random_state=0), axis=0
    )
    for name, rank in ("largest", 1), ("top_tenth", 30):
        assert table.loc[1, f"{name}_chance"] == pytest.approx(
            np.mean(replicates[-rank] > table.loc[1, name]), abs=0.03
        )
