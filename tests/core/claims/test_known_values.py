"""Claims, their counts and their years, against SciPy and examples worked by hand."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import tailscope as ts
from tailscope.claims.adjustments import complete_above
from tailscope.claims.counts import Counts
from tailscope.claims.distribution import claim_distribution
from tailscope.claims.exposure import Years, years_of_record
from tailscope.claims.review import estimated_rate_cv, rate_variation

BODY = np.array([0.5, 2, 2, 3.5, 6, 8, 10])  # with three more claims above the threshold of 10


def claim_and_its_survival(shape, limit=None):
    claim = claim_distribution([*BODY, 12, 15, 30], 10, shape, 4, limit)[0]
    tail = stats.genpareto(shape, 10, 4)
    return claim, lambda x: (np.sum(x < BODY) / 10 + 0.3 * tail.sf(x)) * (x < (limit or np.inf))


def moment_above(survival, low, power=1, high=np.inf):
    """Of the part of a claim between two amounts."""
    edges = np.unique(np.clip([0, *BODY, 18, 25, np.inf], low, high))
    pieces = [
        integrate.quad(lambda x: power * (x - low) ** (power - 1) * survival(x), *ends)[0]
        for ends in pairwise(edges)
    ]
    return sum(pieces)


@pytest.mark.parametrize(
    ("shape", "limit", "top"), [(-0.5, None, 18), (0, None, np.inf), (0.46, None, np.inf), (1, 25, 25)]
)
def test_a_claims_moments_are_the_integrals_of_its_survival_function(shape, limit, top):
    claim, survival = claim_and_its_survival(shape, limit)
    mean = moment_above(survival, 0)
    assert (claim.top, claim.mean) == pytest.approx((top, mean))
    assert claim.variance == pytest.approx(moment_above(survival, 0, 2) - mean**2, rel=1e-5)
    amounts = np.array([1, 2, 9, 14, 25, 40])
    assert claim.survivals(amounts) == pytest.approx([survival(x) for x in amounts])
    for amount, capped in zip(amounts, claim.limited_means(amounts), strict=True):
        assert claim.survival(amount) == pytest.approx(survival(amount))
        assert claim.survival(amount, or_equal=True) == pytest.approx(survival(amount - 1e-9))
        assert capped == pytest.approx(moment_above(survival, 0, high=amount))


@pytest.mark.parametrize("retention", [0, 2.5, 9.5, 14])
def test_an_unlimited_layers_spread_is_that_of_a_poisson_sum(retention):
    layer = ts.price_layer([*BODY, 12, 15, 30], 10, retention, shape=0.46, scale=4, claims_per_year=3)
    square = moment_above(claim_and_its_survival(0.46)[1], retention, 2)
    assert layer.standard_deviation**2 == pytest.approx(3 * square, rel=1e-5)


def test_the_moments_and_quantiles_of_the_claims_below_the_threshold_are_the_samples():
    claim = claim_and_its_survival(0.3)[0]
    for low, high in (0, 20), (1, 7), (2.5, 3), (11, 20):
        part = np.clip(BODY, low, high) - low
        assert claim.body.layer_moments(low, high) == pytest.approx((part.mean(), np.mean(part**2)))
    assert claim.inverse_survival(np.linspace(0.95, 0.35, 7)).tolist() == BODY.tolist()
    assert claim.inverse_survival(np.array([1, 0.03])) == pytest.approx(
        [0.5, stats.genpareto.isf(0.1, 0.3, 10, 4)]
    )


@pytest.mark.parametrize(
    ("counts", "peer"),
    [
        (Counts(2.5), stats.poisson(2.5)),
        (Counts(2.5, cv=0.4), stats.nbinom(6.25, 6.25 / 8.75)),
        (Counts(2.3, fixed=True), stats.bernoulli(0.3, loc=2)),
    ],
)
def test_counts_are_scipys(counts, peer):
    assert counts.chance_of_any(0.2) == pytest.approx(peer.expect(lambda n: 1 - 0.8**n))
    # A total of n claims, each with mean 3 and variance 4, has the mean square 4n + (3n)².
    square = peer.expect(lambda n: 4 * n + 9 * n**2)
    assert counts.variance_of_total(3, 13) == pytest.approx(square - (3 * peer.mean()) ** 2)
    drawn = np.bincount(counts.draw(100_000, np.random.default_rng(0)))
    assert drawn / drawn.sum() == pytest.approx(peer.pmf(np.arange(drawn.size)), abs=0.005)


def test_indexing_worked_by_hand():
    claims = pd.Series(100.0, pd.to_datetime(["2021-03-01", "2022-07-01", "2023-02-01"]))
    index = {2021: 80, 2022: 50, 2023: 100, 2024: 120}
    assert ts.adjust_claims(claims, 0.1).tolist() == pytest.approx([133.1, 121, 110])
    assert ts.adjust_claims(claims, index).tolist() == pytest.approx([150, 240, 120])
    assert complete_above(claims, index, 2023, 30) == pytest.approx(60)


@pytest.mark.parametrize(("last_count", "covered"), [(4, 1), (12, 182 / 365)])
def test_a_last_year_is_a_part_year_only_if_many_claims_were_due_in_the_rest(last_count, covered):
    # About 4 or 12 claims fall in each half year, after the exposure and the share reported.
    halves = [("2021-01-01", "2022-12-31", 4 * last_count), ("2023-01-01", "2023-07-01", last_count)]
    dates = pd.DatetimeIndex(np.concatenate([pd.date_range(*half).round("D") for half in halves]))
    years = years_of_record(pd.Series(1.0, dates), {2021: 200, 2022: 200, 2023: 1000}, {2023: 0.2})
    assert years.covered == pytest.approx([1, 1, covered], abs=0.03)
    assert years.expected_claims(50) == pytest.approx(50 * dates.size / (400 + 200 * years.covered[-1]))


def years_with(counts, exposure):
    size = len(exposure)
    of_claim = np.repeat(np.arange(size), counts)
    return Years(2000 + np.arange(size), np.ones(size), np.array(exposure), np.ones(size), of_claim)


def test_the_variation_of_the_rate_worked_by_hand():
    years = years_with([16, 10, 34], [1.0, 2, 3])
    found = rate_variation(years, years.counts())
    pearson = stats.chisquare([16, 10, 34], [10, 20, 30])
    assert found.p_value == pytest.approx(pearson.pvalue)
    assert found.cv**2 == pytest.approx((pearson.statistic - 2) / (60 - 1400 / 60))
    # A cv of 0.5 raises the variances to 35, 120 and 255.
    widened = stats.chi2.sf(36 / 35 + 100 / 120 + 16 / 255, 2)
    assert rate_variation(years, years.counts(), 0.5).p_value == pytest.approx(widened)
    alike = years_with([10, 20, 30], [1.0, 2, 3])
    assert vars(rate_variation(alike, alike.counts())) == {"cv": 0, "p_value": 1}


@pytest.mark.parametrize(("large", "cv"), [(5.0, 0), (8.0, np.sqrt(2.9))])
def test_large_claims_that_bunch_set_the_variation_only_if_they_are_most_of_the_cost(large, cv):
    years = years_with([70, 70, 70], [1.0, 1, 1])
    claims = np.r_[np.full(30, large), np.ones(180)]  # Pearson's statistic is 60, and (60 - 2) / 20 is 2.9
    assert estimated_rate_cv(years, claims, 2) == pytest.approx(cv)
