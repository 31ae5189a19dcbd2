"""Whether the order of the rows is time."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import tailscope as ts
from tailscope.record.time_order import check_time_order, order_caution


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("each_year", [12, 300])
def test_a_sorted_order_is_no_time_order(sign, each_year):
    claims = np.round(500 * (1 + np.random.default_rng(0).pareto(1.5, (10, each_year))), -1)
    by_year = sign * np.sort(sign * claims).ravel()
    overall = sign * np.sort(sign * claims.ravel())
    years = pd.date_range("2000", periods=10, freq="YS").repeat(each_year)
    for losses in (overall, np.r_[overall, 600], by_year, pd.Series(by_year, years)):
        assert order_caution(losses).code == "sorted"
    assert order_caution(claims.ravel()) is order_caution(pd.Series(claims.ravel(), years)) is None
    with pytest.raises(ts.InputError, match=r"within each year.*A model needs"):
        check_time_order(ts.read_series(pd.Series(by_year, years, name="x")).losses, "A model")


@pytest.mark.parametrize(("chance", "decay"), [(0.08, 0.85), (0.02, 0.85), (0.01, 0.97), (0.003, 0.99)])
def test_a_river_that_recedes_for_weeks_is_not_sorted(chance, decay):
    rng = np.random.default_rng(0)
    flow = 1 + lfilter([1], [1, -decay], rng.exponential(50, 20_000) * (rng.random(20_000) < chance))
    assert order_caution(flow) is order_caution(flow.round(1)) is None


def test_rows_sorted_by_another_column_are_in_no_time_order():
    rng = np.random.default_rng(0)
    claims = pd.DataFrame({"Loss": np.sort(rng.lognormal(8, 1, 99)), "ALAE": rng.lognormal(6, 1, 99)})
    assert "sorted by Loss" in order_caution(ts.read_series(claims, column="ALAE").losses)
