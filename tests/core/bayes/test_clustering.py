"""The allowance for clustering, where the right answer is known. Its coverage is in the benchmarks."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

import tailscope as ts

SHORT = {"chains": 2, "draws": 600, "warmup": 200}
DATES = pd.date_range("1950-01-01", "2009-12-31", freq="3D")


def width(estimate):
    return estimate.high - estimate.low


def clustered_codes(posterior):
    return [warning for warning in posterior.warnings if warning.code == "clustered"]


def by_group(losses, groups, **settings):
    return ts.sample_hierarchical_gpd(losses, groups, quantile=0.9, **SHORT, **settings)


@pytest.fixture(scope="module")
def lone():
    return pd.Series(stats.genpareto.rvs(0.2, size=DATES.size, random_state=0), DATES)


def test_independent_losses_are_hardly_widened(lone):
    groups = np.arange(lone.size) % 4
    assert by_group(lone, groups, clustered=True).clustering.widening < 1.2
    judged = by_group(lone, groups, clustered="auto")
    assert not judged.clustering.is_allowed_for and not clustered_codes(judged)


def test_each_loss_seen_four_times_is_worth_no_more_than_once(lone):
    groups = np.arange(lone.size) % 4
    once = by_group(lone, groups).table()
    ignored, allowed = (
        by_group(lone.repeat(4), groups.repeat(4), clustered=each) for each in (False, "auto")
    )
    ratios = (allowed.table()["var_high"] - allowed.table()["var_low"]) / (once["var_high"] - once["var_low"])
    assert ratios.mean() == pytest.approx(1, abs=0.2)
    assert ignored.clustering.widening == pytest.approx(2, abs=0.3)
    assert clustered_codes(ignored) and not clustered_codes(allowed)
    assert allowed.table()["var"].to_numpy() == pytest.approx(ignored.table()["var"].to_numpy(), rel=0.01)


def test_nine_copies_of_one_asset_know_the_shape_no_better_than_one(lone):
    copies = pd.concat([lone] * 9), np.arange(9).repeat(lone.size)
    one = 2 * 1.96 * ts.fit_gpd(lone, lone.quantile(0.9)).shape_se
    assert width(by_group(*copies).mean_shape()) < 0.5 * one
    assert width(by_group(*copies, clustered=True).mean_shape()) == pytest.approx(one, rel=0.25)


def test_a_regression_on_repeated_rows_is_as_unsure_as_on_single_ones(lone):
    heat = np.random.default_rng(1).normal(1e6, 1e3, lone.size)
    losses = 1 + lone / 5
    once = ts.sample_tail_regression(losses, heat, 1.5, **SHORT)
    repeated = ts.sample_tail_regression(losses.repeat(4), heat.repeat(4), 1.5, clustered=True, **SHORT)
    assert np.ptp(repeated.table()[["low", "high"]]) == pytest.approx(
        np.ptp(once.table()[["low", "high"]]), rel=0.25
    )
    assert repeated.tail_index().std() == pytest.approx(once.tail_index().std(), rel=0.25)


def test_runs_of_exceedances_alone_do_not_fail_the_test_of_fit():
    def rejected(seed):
        rng = np.random.default_rng(seed)
        scores = signal.lfilter([np.sqrt(1 - 0.95**2)], [1, -0.95], rng.standard_normal(DATES.size))
        flow = pd.Series(stats.norm.sf(scores) ** -0.4, DATES)
        brief = {"chains": 1, "draws": 50, "warmup": 50}
        return ts.sample_tail_regression(flow, rng.random(flow.size), flow.quantile(0.9), **brief).fits_poorly

    assert sum(map(rejected, range(20))) <= 3


def test_what_cannot_be_measured_is_said(lone):
    halves = np.arange(lone.size) % 2
    undated = by_group(lone.to_numpy(), halves, clustered=True)
    assert undated.clustering.period == "stretch" and by_group(lone.to_numpy(), halves).clustering is None
    for losses in np.sort(lone), lone.set_axis(DATES[:1].repeat(lone.size)):
        posterior = by_group(losses, halves, clustered=True)
        assert not posterior.clustering.is_allowed_for and clustered_codes(posterior)
    three_years = by_group(lone[:365], halves[:365], clustered=True)
    assert three_years.clustering.is_allowed_for and "too short" in clustered_codes(three_years)[0]
    with pytest.raises(ts.InputError, match="clustered must be"):
        by_group(lone, halves, clustered="year")


def test_a_new_groups_range_can_cover_groups_of_other_sizes(lone):
    groups = np.arange(lone.size) % 30
    sizes = np.exp(np.linspace(-1, 1, 30))
    posterior = by_group(lone.to_numpy() * sizes[groups] + 10 * sizes[groups], groups)
    typical, any_size = (posterior.new_group(own_threshold=own).value_at_risk(0.99) for own in (False, True))
    truths = sizes * (10 + stats.genpareto.ppf(0.99, 0.2))
    assert any_size.value == typical.value
    assert np.mean((any_size.low < truths) & (truths < any_size.high)) > 0.9
    assert np.mean((typical.low < truths) & (truths < typical.high)) < 0.7


def test_warnings_can_call_the_groups_by_another_name(lone):
    warnings = by_group(lone, np.arange(lone.size) % 2).warnings_about("state")
    assert "2 states say little about the spread between states" in " ".join(warnings)
    assert "group" not in " ".join(warnings)
