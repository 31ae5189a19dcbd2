import math

import numpy as np
import pytest
from scipy import stats

import tailscope as ts
from tailscope.bayes.predictive import order_statistics


def excesses(shape, size, seed=0):
    return stats.genpareto.rvs(shape, scale=2, size=size, random_state=seed)


@pytest.mark.parametrize("sampler", ["nuts", "gibbs"])
@pytest.mark.parametrize(("shape", "size"), [(-0.3, 60), (0.1, 15), (0.9, 40)])
def test_draws_agree_with_numerical_integration(sampler, shape, size):
    sample = excesses(shape, size)
    shapes, logs = np.meshgrid(np.linspace(-0.995, 3.5, 300), np.linspace(-2.5, 3, 260))
    heights = stats.genpareto.logpdf(
        sample[:, None, None] / np.median(sample), shapes, scale=np.exp(logs)
    ).sum(0)
    weights = np.exp(heights - heights.max()) * stats.norm.pdf(shapes) * stats.norm.pdf(logs, 0, 2)
    weights /= weights.sum()
    posterior = ts.sample_gpd(sample, 0, sampler, draws=5000)
    for name, values in ("shape", shapes), ("scale", np.median(sample) * np.exp(logs)):
        mean, row = np.sum(weights * values), posterior.diagnostics.loc[name]
        assert row["mean"] == pytest.approx(mean, abs=4 * row["mcse"])
        assert row["sd"] == pytest.approx(np.sum(weights * (values - mean) ** 2) ** 0.5, rel=0.05)
    assert posterior.probability_infinite_mean == pytest.approx(weights[shapes >= 1].sum(), abs=0.025)


@pytest.mark.parametrize("seed", range(8))
def test_a_bounded_tail_samples_cleanly(seed):
    sample = excesses(-0.3, 60, seed)
    posterior = ts.sample_gpd(sample, 0, seed=seed)
    assert posterior.sampler_warnings == ()
    assert posterior.divergences < 40
    assert (posterior.draws["scale"] + posterior.draws["shape"] * sample.max() > 0).all()


def test_risk_figures_match_the_profile_likelihood_on_a_large_sample():
    losses = ts.load_example("rainfall").losses
    posterior = ts.sample_gpd(losses, 20, observations_per_year=365)
    classical = ts.risk_intervals(posterior.fit)
    for figure, at in ("value_at_risk", 0.98), ("expected_shortfall", 0.999), ("return_level", 10):
        ours, theirs = getattr(posterior, figure)(at), getattr(classical, figure)(at)
        assert ours.value == pytest.approx(theirs.value, abs=(theirs.high - theirs.low) / 16)  # SE / 4
        assert ours.high - ours.low == pytest.approx(theirs.high - theirs.low, rel=0.12)
    with pytest.raises(ts.InputError, match="says nothing about the 90% level"):
        posterior.value_at_risk(0.9)


def test_a_very_heavy_tail_has_infinite_shortfall_and_says_why():
    posterior = ts.sample_gpd(excesses(1.5, 300), 0)
    assert posterior.expected_shortfall(0.99).value == math.inf
    assert math.isfinite(posterior.value_at_risk(0.99).high)
    assert "no upper bound" in posterior.warnings[0]


def test_an_absurd_outlier_is_followed_or_refused_but_never_ignored():
    sample = np.r_[excesses(0.1, 200), 1e90]
    posterior = ts.sample_gpd(sample, 0)
    assert posterior.tail.shape().value == pytest.approx(posterior.fit.shape, rel=0.05)
    with pytest.raises(ts.InputError, match="too far above the median"):
        ts.sample_gpd(np.r_[sample, 1e200], 0)


def test_declustering_changes_return_levels_but_not_value_at_risk():
    flow = ts.load_example("river").losses
    whole, peaks = ts.sample_gpd(flow, 100), ts.sample_gpd(flow, 100, run_length=5)
    assert peaks.value_at_risk(0.99) == whole.value_at_risk(0.99)
    assert peaks.return_level(2).value == pytest.approx(peaks.fit.return_level(2), rel=0.05)


def test_a_prior_that_overrules_the_data_is_reported():
    posterior = ts.sample_gpd(excesses(0.6, 200), 0, prior={"shape_sd": 0.02})
    assert "prior has moved the shape" in posterior.warnings[0]


def test_predicted_order_statistics_match_simulated_samples():
    posterior = ts.sample_gpd(5 + excesses(0.2, 30), 5)
    tail, table = posterior.tail, order_statistics(posterior.tail, posterior.fit.excesses).set_index("rank")
    replicates = np.sort(stats.genpareto.rvs(tail.shapes, 5, tail.scales, (30, 4000), random_state=0), axis=0)
    for rank in 1, 5, 30:
        expected = np.quantile(replicates[-rank], [0.025, 0.5])
        assert table.loc[rank, ["low", "median"]].tolist() == pytest.approx(expected, rel=0.04)


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"sampler": "hmc"}, "Unknown sampler"),
        ({"prior": "flat"}, "Unknown prior"),
        ({"prior": {"sd": 1}}, "Unknown prior setting"),
        ({"prior": {"shape_sd": 0}}, "above zero"),
        ({"prior": {"shape_mean": -2}}, "above -1"),
        ({"chains": 0}, "chains must be"),
        ({"draws": 2.5}, "draws must be"),
        ({"draws": 10**9}, "memory"),
        ({"seed": -1}, "seed must be"),
    ],
)
def test_bad_settings_are_explained(keywords, words):
    with pytest.raises(ts.InputError, match=words):
        ts.sample_gpd(excesses(0.1, 50), 0, **keywords)
