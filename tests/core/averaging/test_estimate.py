from dataclasses import astuple

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import tailscope as ts
from tailscope.averaging.agreement import doubts_about
from tailscope.averaging.posterior import ShapePrior, even_uniforms, posterior_draws
from tailscope.data.examples import EXAMPLES
from tailscope.tails.rounding import spread_ties
from tests.known_tails import HARDER, ORDINARY, interval_score, seeded


def codes(result):
    return [warning.code for warning in result.warnings]


def figures(tail):
    return np.array([astuple(x) for x in (tail.value_at_risk(0.999), tail.expected_shortfall(0.9))])


@pytest.mark.parametrize(("shape", "limit"), [(-0.5, np.inf), (0.2, np.inf), (1.2, np.inf), (0.4, 2.5)])
def test_the_grid_gives_the_posterior_of_a_brute_force_sum(shape, limit):
    excesses = stats.genpareto.rvs(shape, size=30, random_state=0)
    censored = excesses >= limit
    excesses = np.minimum(excesses, limit)
    shapes, scales = np.meshgrid(np.linspace(-1, 3.5, 220), np.geomspace(0.15, 6, 160), indexing="ij")
    peer = stats.genpareto(shapes[..., None], scale=scales[..., None])
    terms = np.where(censored, peer.logsf(excesses), peer.logpdf(excesses))
    weights = np.exp(terms.sum(axis=-1)) * stats.t.pdf(shapes, 4, 0.1, 0.3)
    flags = censored if censored.any() else None
    ours = posterior_draws(excesses, flags, ShapePrior(0.1, 0.3, 0.3), 1.0, even_uniforms(2000))
    for drawn, grid in zip((ours[0], np.log(ours[1])), (shapes, np.log(scales)), strict=True):
        mean = np.average(grid, weights=weights)
        assert drawn.mean() == pytest.approx(mean, abs=0.01)
        assert drawn.std() == pytest.approx(np.average((grid - mean) ** 2, weights=weights) ** 0.5, rel=0.03)


def test_extreme_quantiles_are_covered_and_better_than_eqds():
    ours, eqd, truth = [], [], []
    for name, family in ORDINARY.items():
        for repeat in range(8):
            losses = family.sample(seeded(name, "quick", repeat), 500)
            fit = ts.fit_gpd(losses, ts.select_threshold(losses).threshold)
            eqd.append(astuple(ts.risk_intervals(fit).value_at_risk(0.9998)))
            ours.append(astuple(ts.estimate_tail(losses).value_at_risk(0.9998)))
            truth.append(family.value_at_risk(0.9998))
    ours, eqd, truth = np.log(ours).T, np.log(eqd).T, np.log(truth)
    assert np.mean((ours[1] <= truth) & (truth <= ours[2])) >= 0.9
    assert np.std(ours[0] - truth) < 0.9 * np.std(eqd[0] - truth)
    assert interval_score(*ours[1:], truth).mean() < 0.7 * interval_score(*eqd[1:], truth).mean()


@pytest.mark.parametrize(("size", "repeats"), [(200, 16), (30_000, 10)])
def test_everyday_levels_are_covered(size, repeats):
    hits = []
    for name in "t(3)", "lognormal(1)", "gamma(2), rounded", "rain":
        family = ORDINARY[name]
        asked = [(figure, q) for figure in ("value_at_risk", "expected_shortfall") for q in (0.95, 0.99)]
        truths = [getattr(family, figure)(level) for figure, level in asked]
        for repeat in range(repeats):
            tail = ts.estimate_tail(family.sample(seeded(name, size, repeat), size))
            ranges = [getattr(tail, figure)(level) for figure, level in asked]
            hits += [x.low <= truth <= x.high for x, truth in zip(ranges, truths, strict=True)]
    assert np.mean(hits) >= 0.9


@pytest.mark.parametrize("name", ["t(3)", "rain", "gamma(2), rounded", "Pareto(1)", "beta(2, 4)"])
@pytest.mark.parametrize("size", [50, 20_000])
def test_figures_rise_with_the_level_and_invert_each_other(name, size):
    losses = (ORDINARY | HARDER)[name].sample(seeded(name, size), size)
    tail = ts.estimate_tail(losses, 100)
    levels = 1 - np.geomspace(0.98, 1e-7, 40)
    var = np.array([astuple(tail.value_at_risk(level)) for level in levels])
    es = np.array([astuple(tail.expected_shortfall(level)) for level in levels])
    assert (var[1:] >= var[:-1]).all()
    assert (es[1:] >= es[:-1] - 1e-9).all()
    assert (es[:, 0] >= var[:, 0]).all()
    for years in 0.05, 1, 100:
        level = tail.return_level(years)
        assert tail.return_period(level.value).value == pytest.approx(years)
        assert tail.return_period(level.high).low == pytest.approx(years)


def test_shortfall_is_the_mean_of_the_quantiles_beyond():
    pool = ts.estimate_tail(seeded("es").gamma(2, size=5000)).every_loss
    depth = np.linspace(0, 30, 600)
    quantiles = np.array([pool.loss_exceeded(0.3 * np.exp(-h)) for h in depth])
    mean = integrate.simpson(quantiles * np.exp(-depth)[:, None], x=depth, axis=0)
    light = pool.tails.shape < 0.5
    np.testing.assert_allclose(pool.mean_beyond(0.3)[light], mean[light], rtol=0.002)


@pytest.mark.parametrize("name", ["t(3)", "gamma(2), rounded"])
def test_units_and_row_order_do_not_matter(name):
    losses = ORDINARY[name].sample(seeded(name), 2000)
    tail = ts.estimate_tail(losses)
    for factor, shift in (1e-6, 0), (1e9, 0), (1.8, -1000):
        moved = ts.estimate_tail(factor * losses + shift)
        np.testing.assert_allclose((figures(moved) - shift) / factor, figures(tail), rtol=1e-5)
        assert (moved.threshold - shift) / factor == pytest.approx(tail.threshold)
    for reordered in np.sort(losses), np.sort(losses)[::-1], seeded(name).permutation(losses):
        assert (figures(ts.estimate_tail(reordered)) == figures(tail)).all()


def test_spreading_ties_restores_the_unrounded_distribution():
    exact = np.sort(seeded("ties").exponential(size=50_000)) + 10
    spread = spread_ties(np.floor(exact) + 0.5)
    assert stats.ks_2samp(spread, exact).statistic < 0.01
    assert spread_ties(np.array([0, 0, 0, 1.0, 1, 2, 2])).tolist()[:3] == [0, 0, 0]


@pytest.mark.parametrize("name", EXAMPLES)
def test_no_example_opens_on_a_rejected_fit(name):
    losses = ts.load_example(name).losses
    tail, automatic = ts.estimate_tail(losses), ts.select_threshold(losses, "auto")
    assert automatic.threshold == tail.threshold
    assert "poor_fit" not in codes(tail) + codes(automatic) + codes(ts.fit_gpd(losses, tail.threshold))


def test_the_rainfall_interval_holds_the_textbook_level():
    level = ts.estimate_tail(ts.load_example("rainfall").losses).return_level(100)
    assert level.low < 106 < level.high
    assert level.value > 90


def test_censoring_is_allowed_for_at_any_limit():
    family, hits = ORDINARY["Fréchet(2)"], []
    for repeat in range(20):
        rng = seeded("limits", repeat)
        limits = rng.choice([2, 6, 15], 3000)
        losses = np.minimum(family.sample(rng, 3000), limits)
        tail = ts.estimate_tail(losses, censored=losses == limits)
        hits += [(x := tail.value_at_risk(q)).low < family.value_at_risk(q) < x.high for q in (0.9, 0.999)]
    assert np.mean(hits) >= 0.85
    assert "capped" not in codes(tail)
    assert ts.estimate_tail(losses).value_at_risk(0.999).value < 0.6 * family.value_at_risk(0.999)


def test_no_threshold_lies_below_the_lowest_allowed():
    losses = ts.load_example("danish").losses
    tail = ts.estimate_tail(losses, lowest_threshold=12)
    assert min(tail.threshold, tail.draws.threshold.min()) >= 12
    for method in "auto", "eqd", "hill", "quantile":
        assert ts.select_threshold(losses, method, lowest_threshold=12).threshold >= 12


def test_annual_maxima_get_the_gevs_answer():
    maxima = pd.Series(
        stats.gumbel_r.rvs(50, 8, 60, random_state=0), pd.date_range("1950", periods=60, freq="YS")
    )
    tail = ts.estimate_tail(maxima)
    level = tail.return_level(100)
    assert level == ts.fit_gev(maxima).return_level_interval(100)
    assert astuple(tail.value_at_risk(0.99)) == pytest.approx(astuple(level))
    assert tail.return_period(level.value).value == pytest.approx(100)
    assert tail.return_period(level.high).low == pytest.approx(100, rel=0.01)
    peer = stats.genextreme(-tail.gev.shape, tail.gev.location, tail.gev.scale)
    assert tail.expected_shortfall(0.9).value == pytest.approx(peer.expect(lb=peer.ppf(0.9)) / 0.1)
    dry = ts.estimate_tail(maxima.where(np.arange(60) % 3 > 0, 0))
    assert dry.gev is None
    assert "failed_fit" in codes(dry)


def test_doubtful_tails_say_so():
    rng = seeded("doubts")
    assert codes(ts.estimate_tail(rng.exponential(size=1000))) == []
    assert "capped" in codes(ts.estimate_tail(np.minimum(rng.lognormal(size=2000), 8)))
    assert "infinite_mean" in codes(ts.estimate_tail(rng.pareto(0.7, 2000)))
    assert "few_exceedances" in codes(ts.estimate_tail(rng.exponential(size=25)))
    assert "outlying_loss" in codes(ts.estimate_tail(np.r_[rng.exponential(size=1000), 80]))


def test_an_own_figure_is_compared_with_the_average():
    def doubts(*own):
        return [x.code for x in doubts_about(ts.Estimate(*own), ts.Estimate(10, 6, 20), "VaR")]

    assert doubts(11, 7, 18) == []
    assert doubts(5, 2, 12) == ["outside_average"]
    assert doubts(9, 8, 11) == ["narrow_interval"]


@pytest.mark.parametrize(
    ("losses", "options", "message"),
    [
        (np.arange(10.0), {}, "longer record"),
        (np.ones(50), {}, "constant"),
        (np.r_[np.zeros(100), 1, 2, 3], {}, "above zero"),
        (np.tile([1.0, 2], 100), {}, "too few different values"),
        (np.arange(99.0), {"censored": [True]}, "one flag for each"),
        (np.arange(99.0), {"censored": np.arange(99)}, "True and False"),
        (np.arange(99.0), {"censored": np.ones(99)}, "known in full"),
        (np.arange(99.0), {"lowest_threshold": 95}, "lowest allowed"),
        (np.arange(99.0), {"observations_per_year": 0}, "above zero"),
    ],
)
def test_bad_input_names_the_cause(losses, options, message):
    with pytest.raises(ts.InputError, match=message):
        ts.estimate_tail(losses, **options)


def test_heaps_at_round_amounts_change_little():
    rng = seeded("heaps")
    for _ in range(10):
        exact = rng.lognormal(size=1000)
        heaped = np.where(rng.random(1000) < 0.5, np.round(exact), exact)
        ranges = [astuple(ts.estimate_tail(losses).value_at_risk(0.999)) for losses in (heaped, exact)]
        np.testing.assert_allclose(*ranges, rtol=0.5)


def test_a_series_with_too_few_peaks_says_so():
    tail = ts.estimate_tail(np.sin(np.arange(3000) / 50), 365)
    assert tail.separation is None
    assert "clustered" in codes(tail)
