import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

import tailscope as ts
from tailscope.thresholds.forest import TABLE
from tailscope.thresholds.forest_training import ROWS, training_row


def by_forest(losses):
    return ts.select_threshold(losses, "forest")


def test_the_shipped_table_is_what_its_script_makes():
    table, rows = pd.read_csv(TABLE), [*range(11), ROWS - 1]
    remade = pd.DataFrame(map(training_row, rows), index=rows)
    assert len(table) == ROWS
    pd.testing.assert_frame_equal(remade, table.loc[rows], atol=0.0051, rtol=0)


@pytest.mark.parametrize(
    "unseen", [stats.t(4), stats.lognorm(1), stats.invweibull(2)], ids=lambda d: d.dist.name
)
def test_it_beats_fixed_quantiles_on_families_it_never_saw(unseen):
    rng, errors = np.random.default_rng(0), []
    for _ in range(100):
        losses = unseen.rvs(1000, random_state=rng)
        thresholds = by_forest(losses).threshold, *np.quantile(losses, [0.9, 0.95])
        errors.append(
            [np.log(ts.fit_gpd(losses, u).value_at_risk(0.9999) / unseen.isf(1e-4)) for u in thresholds]
        )
    forest, *fixed = np.mean(np.square(errors), axis=0)
    assert forest < min(fixed)


def test_it_keeps_most_of_an_exact_gpd_and_stays_above_the_centre_of_returns():
    exact, returns = (
        stats.genpareto.rvs(0.2, size=2000, random_state=0),
        stats.t.rvs(4, size=2000, random_state=0),
    )
    assert by_forest(exact).n_exceedances > 1000 > by_forest(returns).n_exceedances
    assert by_forest(exact).warnings == by_forest(returns).warnings == ()


@pytest.mark.parametrize(("factor", "shift"), [(1e-6, 0), (1e9, 0), (1, 1000)])
def test_it_ignores_units(factor, shift):
    losses = stats.t.rvs(4, size=1500, random_state=0)
    assert by_forest(factor * losses + shift).n_exceedances == by_forest(losses).n_exceedances


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda rng: rng.exponential(size=40), "samples of 100 to 50,000"),
        (lambda rng: rng.exponential(size=80_000), "samples of 100 to 50,000"),
        (lambda rng: rng.random(1000) ** -6, "fitted shape"),
        (lambda rng: rng.poisson(3, 1000), "share one value"),
        (lambda rng: np.minimum(rng.exponential(size=1000), 2), "share one value"),
        (lambda rng: signal.lfilter([1], [1, -0.95], rng.exponential(size=3000)), "clusters"),
    ],
)
def test_it_warns_outside_its_training(make, reason):
    assert reason in by_forest(make(np.random.default_rng(0))).warnings[0]


def test_any_short_or_tied_sample_gets_a_usable_threshold_or_a_clear_refusal():
    rng, usable = np.random.default_rng(0), 0
    for _ in range(150):
        losses = np.minimum(rng.pareto(2, rng.integers(5, 80)), rng.uniform(0.2, 5)).round(rng.integers(3))
        try:
            threshold = by_forest(losses).threshold
        except ts.InputError:
            above = losses[losses > losses.min()]
            assert losses.size <= 15 or above.size < 10 or np.ptp(above) == 0
        else:
            usable += np.isfinite(ts.fit_gpd(losses, threshold).shape)
    assert usable > 75
