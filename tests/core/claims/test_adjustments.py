import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailscope as ts
from tailscope.claims import capped, review
from tailscope.claims.exposure import years_of_record
from tailscope.claims.year_table import read_year_table
from tests.core.claims import books

SIZE = stats.lomax(2, scale=10)
EXPOSURE = {2019: 80, 2020: 90, 2021: 100, 2022: 110}


def record(counts, rng, first=2001, inflation=0.0):
    years = np.repeat(first + np.arange(len(counts)), counts)
    dates = books.days_in(years, rng)
    sizes = SIZE.isf(rng.random(years.size)) * (1 + inflation) ** (years - first)
    return pd.Series(sizes, dates).sort_index()


def price(claims, **more):
    return ts.price_layer(claims, claims.quantile(0.8), 30, 60, **{"shape": 0.5, "scale": 11} | more)


def codes(claims, **more):
    return [warning.code for warning in ts.price_layer(claims, claims.quantile(0.8), 30, 60, **more).warnings]


def test_indexing_keeps_the_rows_and_the_period():
    text = b"date,claim\n2020-03-01,10\n2021-12-31,20\n2021-12-31,30\n"
    losses = ts.read_series(text, period=("2018-01-01", "2021-12-31")).losses
    by_rate = ts.adjust_claims(losses, inflation=0.03, to_year=2026)
    assert by_rate.tolist() == pytest.approx([10 * 1.03**6, 20 * 1.03**5, 30 * 1.03**5])
    assert ts.adjust_claims(losses, {2020: 50, 2021: 80, 2022: 100}, 2021).tolist() == [16, 20, 30]
    assert ts.price_layer(by_rate, 1, 5, shape=0, scale=1).claims_per_year == 0.75


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"inflation": {2019: 1, 2021: 2, 2022: 2}}, "index is missing for 2020"),
        ({"inflation": EXPOSURE, "to_year": 2026}, "missing for 2026"),
        ({"inflation": EXPOSURE | {2020: 0}}, "2020 is 0, and must be above zero"),
        ({"inflation": 3}, "0.03 for 3%"),
        ({"to_year": 26}, "calendar year"),
        ({"losses": np.ones(5)}, "no dates"),
    ],
)
def test_bad_indexing_names_its_cause(change, cause):
    claims = record([5] * 4, np.random.default_rng(0), 2019)
    with pytest.raises(ts.InputError, match=cause):
        ts.adjust_claims(**{"losses": claims, "inflation": 0.03} | change)


def test_the_frequency_counts_quiet_years_and_late_reports():
    claims = record([3, 0, 4], np.random.default_rng(0), 2019)
    layer = price(claims, exposure=EXPOSURE, next_exposure=120, reported={2022: 0.5})
    assert layer.claims_per_year == pytest.approx(120 * 7 / (80 + 90 + 100 + 55))
    assert price(claims, exposure=EXPOSURE).claims_per_year == pytest.approx(110 * 7 / 380)
    history = layer.by_year()
    assert history["weight"] @ history["recovered"] == pytest.approx(layer.burning_cost)


def test_a_part_year_has_part_of_its_exposure_and_no_say_in_the_variation():
    claims = record([1600, 1800, 2000, 2200], np.random.default_rng(0), 2019)[:"2022-03-31"]
    layer = price(claims, exposure=EXPOSURE, next_exposure=100, rate_cv="auto")
    assert layer.claims_per_year == pytest.approx(2000, rel=0.01)
    assert layer.rate_cv == 0


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"exposure": {2019: 1, 2021: 1, 2022: 1}}, "exposure is missing for 2020"),
        ({"exposure": EXPOSURE | {2021: 0}}, "exposure for 2021 is 0"),
        ({"exposure": EXPOSURE, "next_exposure": 0}, "above zero"),
        ({"exposure": [80, 90]}, "for each year"),
        ({"next_exposure": 100}, "needs the exposure"),
        ({"reported": {2022: 60}}, "at most 100%"),
        ({"censored": [True]}, "one flag for each"),
    ],
)
def test_a_bad_table_names_its_cause(change, cause):
    with pytest.raises(ts.InputError, match=cause):
        price(record([5] * 4, np.random.default_rng(0), 2019), **change)


@pytest.mark.parametrize("cv", [0, 0.3])
def test_the_variation_is_recovered_after_exposure_and_a_trend_is_seldom_invented(cv):
    rng, exposure = np.random.default_rng(0), {2001 + i: 1.1**i for i in range(15)}
    estimates, trends = [], []
    for _ in range(100):
        rates = 40 * np.array([*exposure.values()]) * (rng.gamma(cv**-2, cv**2, 15) if cv else 1)
        claims = record(rng.poisson(rates), rng)
        years, values = years_of_record(claims, exposure), claims.to_numpy()
        estimates.append(review.estimated_rate_cv(years, values, 20))
        trends.append(bool(review.trend_warnings(years, values, values > 0)))
    assert np.mean(estimates) == pytest.approx(cv, abs=0.03)
    assert np.count_nonzero(estimates) > 95 if cv else np.count_nonzero(estimates) < 15
    assert sum(trends) < 12


def test_each_fault_of_a_record_is_reported_until_it_is_mended():
    rng = np.random.default_rng(0)
    inflated = record([200] * 12, rng, inflation=0.08)
    assert "trend" in codes(inflated)
    assert "trend" not in codes(ts.adjust_claims(inflated, 0.08))

    growth = {2001 + i: 1.15**i for i in range(12)}
    growing = record([round(100 * size) for size in growth.values()], rng)
    assert "trend" in codes(growing)
    assert "trend" not in codes(growing, exposure=growth)

    uneven = record([200, 900, 300, 1200, 250, 800, 150, 1000, 400, 1100, 600], rng)
    assert {"years_differ", "years_contradict"} <= set(codes(uneven))
    assert not {"years_differ", "years_contradict"} & set(codes(uneven, rate_cv="auto"))

    late = record([200, 190, 210, 205, 195, 200, 80], rng)
    assert "late_reports" in codes(late)
    assert "late_reports" not in codes(late, reported={2007: 0.4})
    assert "empty_years" in codes(late, exposure=dict.fromkeys(range(1999, 2008), 1))

    large = inflated[inflated > 15]
    indexed = ts.adjust_claims(large, 0.08)
    assert "reporting_threshold" in codes(indexed)


def test_a_censored_layer_agrees_with_scipy():
    rng = np.random.default_rng(0)
    full, limits = SIZE.isf(rng.random(3000)), rng.choice([10.0, 40.0, 100.0], 3000)
    claims, censored = np.minimum(full, limits), full >= limits
    layer = ts.price_layer(claims, 15, 30, 60, censored=censored, claims_per_year=100)
    above = claims > 15
    shape, _, scale = stats.genpareto.fit(
        stats.CensoredData.right_censored(claims[above] - 15, censored[above]), floc=0
    )
    survival = stats.ecdf(stats.CensoredData.right_censored(claims, censored)).sf
    assert (layer.claim.shape, layer.claim.scale) == pytest.approx((shape, scale), rel=1e-3)
    for amount in (5, 12, 15):
        assert layer.claim.survival(amount) == pytest.approx(survival.evaluate(amount), abs=3e-4)


def test_simulated_books_are_priced_near_the_truth_only_when_adjusted():
    size, rng = books.SIZES["Lomax, shape 0.5"], np.random.default_rng(0)
    simulated, truth = [books.simulated_book(size, rng) for _ in range(40)], books.true_cost(size)
    prices = [books.default_price(book, size) for book in simulated]
    costs = np.array([each.expected_loss for each in prices])
    assert abs(costs.mean() - truth) < 0.05 * truth + 2 * stats.sem(costs)
    assert sum(each.uncertainty.low < truth < each.uncertainty.high for each in prices) >= 35
    for ignoring in ("inflation", "growth", "policy limits"):
        careless = [books.default_price(book, size, ignoring).expected_loss for book in simulated[:5]]
        assert np.mean(careless) < 0.8 * costs[:5].mean()


def test_only_a_column_that_plainly_caps_the_claims_is_taken():
    rng = np.random.default_rng(0)
    limits = rng.choice([50.0, 100.0, np.nan], 1000)
    paid = np.fmin(SIZE.isf(rng.random(1000)), limits)
    decoys = pd.DataFrame(
        {
            "incurred": paid + (rng.random(1000) < 0.7) * rng.random(1000),
            "attorney": rng.integers(2, size=1000) * rng.integers(2, size=1000),
            "uncensored": (paid != limits).astype(int),
            "speed limit": rng.choice([30.0, 50.0], 1000),
        }
    )
    assert capped.capping_column(paid, decoys) is None
    assert capped.capping_column(paid, decoys.assign(x=limits)) == "x"
    flags = decoys.assign(Capped=np.where(paid == limits, "Yes", "No"))
    assert (capped.capped_by(paid, flags[capped.capping_column(paid, flags)]) == (paid == limits)).all()
    assert capped.common_cap(np.minimum(paid, 40)) == 40
    assert capped.common_cap(SIZE.isf(rng.random(1000)).round()) is None


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "Year\tCPI\tPolicies\tReported\n2021\t104\t1,200\t60%\n2020\t100\t1,100\t100%\n",
            [[100, 1100, 1], [104, 1200, 0.6]],
        ),
        (
            "year,inflation (%),earned premium,% reported\n2020,3,1100,100\n2021,4,1200,60\n",
            [[100, 1100, 1], [104, 1200, 0.6]],
        ),
        ("2020,100,1100,1\n2021,104,1200,0.6\n", [[100, 1100, 1], [104, 1200, 0.6]]),
        ("Accident year;Exposure index;Development factor\n2020;1,1;1\n2021;1,2;2\n", [[1.1, 1], [1.2, 0.5]]),
    ],
)
def test_a_table_by_year_is_read_as_it_is_kept(text, expected):
    table = read_year_table(text.encode())
    assert table.index.tolist() == [2020, 2021]
    assert table.to_numpy() == pytest.approx(np.array(expected))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a,exposure\n1,2\n2,3\n", "no column of years"),
        ("year,exposure\n2020,2\n2020,3\n", "two rows for 2020"),
        ("year,x\n2020,2\n2021,3\n", "not recognised"),
    ],
)
def test_an_unreadable_table_names_its_cause(text, cause):
    with pytest.raises(ts.InputError, match=cause):
        read_year_table(text.encode())
