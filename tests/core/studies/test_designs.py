import numpy as np
import pytest
from scipy import stats

import tailscope as ts
from tailscope.studies import designs
from tailscope.studies.families import FAMILIES
from tailscope.studies.truth import TrueTail

IN_SCIPY = {
    "gpd": stats.genpareto(0.3),
    "pareto": stats.pareto(1),
    "frechet": stats.invweibull(2),
    "burr": stats.burr12(1 / 0.6, 2),
    "student_t": stats.t(4),
    "lognormal": stats.lognorm(1),
    "weibull": stats.weibull_min(0.7),
    "normal": stats.norm(),
}


def sample_of(name, size=5000, parameter=None):
    return designs.family_sample(np.random.default_rng(0), name, size, parameter)


@pytest.mark.parametrize("name", IN_SCIPY)
def test_families_and_their_truths_match_scipy(name):
    sample, known = sample_of(name), IN_SCIPY[name]
    assert stats.kstest(sample.losses, known.cdf).pvalue > 0.001
    assert sample.true_values["var_99"] == pytest.approx(known.ppf(0.99))
    truth = TrueTail(sample.true_values)
    assert truth.value_at_risk(0.9999) == pytest.approx(known.ppf(0.9999))
    shortfall = np.inf if name == "pareto" else known.expect(lb=known.ppf(0.99), conditional=True)
    assert truth.expected_shortfall(0.99) == pytest.approx(shortfall, rel=1e-3)


def test_log_gamma_is_the_exponential_of_a_gamma():
    assert stats.kstest(np.log(sample_of("log_gamma").losses), stats.gamma(2, scale=0.3).cdf).pvalue > 0.001


@pytest.mark.parametrize("name", FAMILIES)
def test_the_stated_shape_is_the_limit_of_the_quantile_function(name):
    family = FAMILIES[name]
    chance = 1e-20 if name == "student_t" else 1e-100
    low, middle, high = family.inverse_survival(chance / np.array([1, 2, 4]), family.default)
    assert np.log2((high - middle) / (middle - low)) == pytest.approx(family.shape(family.default), abs=0.05)


@pytest.mark.parametrize(("case", "uniform"), [(1, 200), (2, 80), (3, 400)])
def test_published_threshold_cases(case, uniform):
    size, shape = designs.EQD_CASES[case]
    sample = sample_of("uniform_gpd", size, shape)
    body, tail = sample.losses[sample.losses <= 1], sample.losses[sample.losses > 1]
    assert body.size == uniform
    assert stats.kstest(body, stats.uniform(0.5, 0.5).cdf).pvalue > 0.001
    assert stats.kstest(tail, stats.genpareto(shape, 1, 0.5).cdf).pvalue > 0.001
    assert sample.true_values["var_99"] == pytest.approx(1 + 0.5 / shape * (0.012**-shape - 1))


@pytest.mark.parametrize("design", designs.GROUP_DESIGNS)
def test_each_group_follows_its_own_truth(design):
    sample = designs.grouped_sample(np.random.default_rng(0), design, 500)
    shape, scale = (
        [sample.true_values[f"{name}:{label}"] for label in sample.table["group"]]
        for name in ("shape", "scale")
    )
    assert stats.kstest(stats.genpareto.cdf(sample.losses, shape, 0, scale), "uniform").pvalue > 0.001


@pytest.mark.parametrize(
    ("scenario", "cdf"),
    [
        ("A", lambda y, index: stats.pareto.cdf(y, index)),
        ("B", lambda y, index: stats.burr12.cdf(y, index, 2)),
        ("C", lambda y, index: stats.f.cdf(y, 4, 2 * index)),
    ],
)
def test_regression_responses_match_scipy(scenario, cdf):
    sample = designs.regression_sample(np.random.default_rng(0), scenario, 5000)
    covariates = sample.table.drop(columns="loss")
    index = np.exp(covariates @ [sample.true_values[f"coefficient:{name}"] for name in covariates])
    assert stats.kstest(cdf(sample.losses, index), "uniform").pvalue > 0.001


def test_a_sample_from_a_fit_has_its_tail_and_the_body_of_its_data():
    losses, rng = ts.load_example("danish").losses.to_numpy(), np.random.default_rng(0)
    fit = ts.fit_gpd(losses, 10)
    sample = designs.with_body(rng, designs.fitted_sample(rng, fit, 200_000), losses)
    assert sample.losses.size == 200_000
    assert np.median(sample.losses) == pytest.approx(np.median(losses), rel=0.02)
    assert np.quantile(sample.losses, 0.99) == pytest.approx(27.29, rel=0.04)
    truth = TrueTail(sample.true_values)
    assert truth.expected_shortfall(0.99) == pytest.approx(58.24, rel=1e-3)
    assert np.isnan(truth.value_at_risk(0.5))
