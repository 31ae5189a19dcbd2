import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailscope as ts
from tailscope.studies.designs import grouped_sample
from tests.calibration import ranks_of_truth, uniformity_p_values
from tests.reference import load_table

CLAIMS = load_table("workers_comp_claims.csv")
COSTS, CELLS = CLAIMS["medical_cost"], CLAIMS["state"] + " " + CLAIMS["injury_type"]
SHORT = {"chains": 2, "draws": 300, "warmup": 200}


@pytest.fixture(scope="module")
def claims():
    return ts.sample_hierarchical_gpd(COSTS, CELLS)


def design(name, size, seed=0, **settings):
    sample = grouped_sample(np.random.default_rng(seed), name, size)
    posterior = ts.sample_hierarchical_gpd(sample.losses, sample.table["group"], 0.0, seed=seed, **settings)
    return posterior, *(
        np.array([sample.true_values[f"{key}:{label}"] for label in posterior.groups])
        for key in ("shape", "scale")
    )


@pytest.mark.parametrize(
    ("sampler", "prior"), [("nuts", "half-normal"), ("gibbs", "half-normal"), ("gibbs", "inverse-gamma")]
)
def test_simulation_based_calibration(sampler, prior):
    p_values = uniformity_p_values(
        [ranks_of_truth(seed, sampler, prior, thinning=4) for seed in range(120)], bins=5
    )
    assert p_values.min() > 0.01 / p_values.size


@pytest.mark.parametrize("prior", ["default", "paper"])
def test_the_two_samplers_agree(prior):
    nuts, gibbs = (
        ts.sample_hierarchical_gpd(COSTS, CELLS, None, name, prior).diagnostics for name in ("nuts", "gibbs")
    )
    assert ((nuts["mean"] - gibbs["mean"]).abs() < 4 * np.hypot(nuts["mcse"], gibbs["mcse"])).all()
    shapes = nuts.index.str.startswith("shape")
    np.testing.assert_allclose(nuts["sd"][shapes], gibbs["sd"][shapes], rtol=0.15)


def test_claims_by_state_and_injury_converge(claims):
    assert claims.sampler_warnings == ()
    assert claims.groups == tuple(sorted(set(CELLS)))
    assert claims.draws["shape"].shape == claims.draws["scale"].shape == (4, 1000, 16)
    np.testing.assert_allclose(claims.thresholds, COSTS.groupby(CELLS).quantile(0.95))


def test_three_distinct_groups_are_recovered():
    posterior, shapes, scales = design("three_groups", 2500)
    assert posterior.sampler_warnings == ()
    for name, truth in ("shape", shapes), ("scale", scales):
        draws = posterior.draws[name]
        assert (np.abs(draws.mean(axis=(0, 1)) - truth) < 3 * draws.std(axis=(0, 1))).all()


def test_pooling_beats_separate_fits_and_covers_the_truth():
    tables = []
    for seed in range(40):
        posterior, shapes, _ = design("twenty_groups", 25, seed, chains=1, draws=400, warmup=200)
        tables.append(posterior.table().assign(true=shapes))
    table = pd.concat(tables)
    assert np.mean((table["shape"] - table["true"]) ** 2) ** 0.5 <= 0.12
    assert np.mean((table["separate_shape"] - table["true"]) ** 2) ** 0.5 > 0.25
    assert table["true"].between(table["shape_low"], table["shape_high"]).mean() >= 0.92


def test_risk_uses_each_groups_own_threshold_and_rate():
    rng, scales = np.random.default_rng(0), {"low": 1.0, "high": 100.0}
    losses = np.concatenate(
        [stats.genpareto.rvs(0.2, scale=s, size=20_000, random_state=rng) for s in scales.values()]
    )
    posterior = ts.sample_hierarchical_gpd(
        losses, np.repeat(list(scales), 20_000), {"low": 1, "high": 400}, **SHORT
    )
    for label, row in posterior.table(0.99).iterrows():
        truth = stats.genpareto(0.2, scale=scales[label])
        assert row["var"] == pytest.approx(truth.ppf(0.99), rel=0.05)
        assert row["es"] == pytest.approx(truth.expect(lb=truth.ppf(0.99), conditional=True), rel=0.08)
    assert posterior.table(0.9)["var"].isna().to_dict() == {"high": True, "low": False}


@pytest.mark.parametrize("sampler", ["nuts", "gibbs"])
@pytest.mark.parametrize("unit", [1e-6, 1e9])
def test_units_change_nothing_else(sampler, unit):
    plain, scaled = (ts.sample_hierarchical_gpd(u * COSTS, CELLS, None, sampler, **SHORT) for u in (1, unit))
    np.testing.assert_array_equal(scaled.draws["shape"], plain.draws["shape"])
    np.testing.assert_allclose(scaled.table()["es"], unit * plain.table()["es"], rtol=1e-9)


@pytest.mark.parametrize("sampler", ["nuts", "gibbs"])
def test_groups_with_no_or_one_exceedance_lean_on_the_population(sampler):
    losses, labels = np.r_[COSTS, 1, 2, 1, 9000], np.r_[CELLS, ["none"] * 2, ["one"] * 2]
    posterior = ts.sample_hierarchical_gpd(losses, labels, 4000, sampler)
    table = posterior.table()
    assert table.loc["none", ["var", "es", "separate_shape"]].isna().all()
    assert table.loc["one", "var"] > 4000
    for ours, predicted in zip(
        vars(posterior.group("none").shape()).values(),
        vars(posterior.new_group().shape()).values(),
        strict=True,
    ):
        assert ours == pytest.approx(predicted, abs=0.06)
    assert any("No loss exceeds the threshold in none" in warning for warning in posterior.warnings)


def test_a_group_too_small_for_its_quantile_gets_no_value_at_risk():
    posterior = ts.sample_hierarchical_gpd(np.r_[COSTS, 10, 1e6], np.r_[CELLS, ["pair"] * 2], **SHORT)
    assert posterior.table()["var"].isna().tolist() == [False] * 16 + [True]
    assert any("too few losses in pair" in warning for warning in posterior.warnings)


def test_tails_far_outside_the_prior_are_reported():
    losses, labels = stats.genpareto.rvs(3, size=200, random_state=0), np.arange(200) % 8
    for prior in "default", "paper":
        warnings = ts.sample_hierarchical_gpd(losses, labels, 0.0, prior=prior, **SHORT).warnings
        assert any("wider prior" in warning for warning in warnings) == (prior == "default")


def test_a_single_group_is_close_to_its_own_fit_and_says_so():
    posterior = ts.sample_hierarchical_gpd(COSTS, np.zeros(COSTS.size, dtype=int))
    fit = ts.fit_gpd(COSTS, posterior.thresholds[0])
    assert posterior.group(0).shape().value == pytest.approx(fit.shape, abs=fit.shape_se / 2)
    assert [warning[:14] for warning in posterior.warnings] == ["Only one group"]


def test_389_mostly_tiny_groups_mix():
    posterior = ts.sample_hierarchical_gpd(COSTS, CLAIMS["injury_code"], chains=2, draws=400, warmup=300)
    assert len(posterior.groups) == 389
    assert posterior.divergences < 8
    sizes = CLAIMS["injury_code"].value_counts().sort_index()
    assert posterior.too_small.tolist() == (sizes < 20).tolist()
    for name in "shape_mean", "shape_spread", "log_scale_mean", "log_scale_spread":
        chains = posterior.draws[name]
        assert abs(chains[0].mean() - chains[1].mean()) < 0.4 * chains.std()


@pytest.mark.parametrize("seed", range(10))
def test_random_designs_sample_cleanly(seed):
    rng = np.random.default_rng(seed)
    count, largest = rng.choice([2, 5, 12]), rng.choice([4, 30, 200])
    group = np.r_[np.zeros(10, dtype=int), np.repeat(np.arange(count), rng.integers(0, largest, count))]
    shapes = rng.normal(rng.uniform(-0.4, 1.2), rng.choice([0, 0.2]), count).clip(-0.9)
    scales = np.exp(rng.normal(0, rng.choice([0, 2]), count))
    losses = stats.genpareto.rvs(shapes[group], scale=scales[group], random_state=rng)
    assert ts.sample_hierarchical_gpd(losses, group, 0.0).sampler_warnings == ()


def test_draws_leave_as_a_table_and_for_arviz(claims):
    frame = claims.to_frame()
    np.testing.assert_array_equal(
        frame.loc[frame["chain"] == 2, "shape[KY neck]"], claims.draws["shape"][2, :, 3]
    )
    pytest.importorskip("arviz")
    handed = claims.to_arviz().posterior["shape"].sel(group="KY neck")
    np.testing.assert_array_equal(handed, claims.draws["shape"][..., 3])


@pytest.mark.parametrize(
    ("groups", "thresholds", "words"),
    [
        (CELLS[:10], None, "a label for each loss"),
        (CELLS.where(CELLS.index != 5), None, "missing, the first at position 5"),
        (CLAIMS[["state", "industry"]], None, "one column of labels"),
        (np.arange(COSTS.size), None, "Group by something coarser"),
        (CLAIMS["state"], {"KY": 100}, "no threshold for the group 'MI'"),
        (CLAIMS["state"], {"KY": 100, "MI": np.nan}, "finite number"),
        (CLAIMS["state"], [100, 200], "mapping"),
        (CLAIMS["state"], 1e9, "0 exceedances in all"),
    ],
)
def test_bad_groups_are_explained(groups, thresholds, words):
    with pytest.raises(ts.InputError, match=words):
        ts.sample_hierarchical_gpd(COSTS, groups, thresholds)
