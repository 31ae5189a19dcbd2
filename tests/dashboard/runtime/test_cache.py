from collections import deque
from dataclasses import dataclass, field
from functools import partial
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import tailscope as ts
from tailscope_dashboard.model.numerals import Numeral
from tailscope_dashboard.runtime.cache import digest
from tests.dashboard.pages import example


def test_digest_sees_one_changed_value_or_label_in_a_large_frame():
    frame = pd.DataFrame({"x": np.zeros(300_000), "name": "a"})
    variants = [frame.copy() for _ in range(3)]
    variants[1].loc[123_457, "x"] = 1e-300
    variants[2].loc[123_457, "name"] = "b"
    variants += [frame.rename(columns={"x": "y"}), frame.set_axis(frame.index + 1)]
    assert digest(variants[0]) == digest(frame)
    assert len(set(map(digest, variants))) == len(variants)


@dataclass(frozen=True)
class Holder:
    losses: object = field(repr=False)

    def largest(self):
        return max(self.losses)


def closed_over(losses):
    return lambda: losses


def with_attrs(losses):
    carrier = pd.Series([1.0])
    carrier.attrs["losses"] = losses
    return carrier


SEEN_INTO = [
    np.asarray,
    list,
    pd.Series,
    pd.Index,
    pd.DataFrame,
    lambda losses: pd.Series(losses, dtype="Float64"),
    lambda losses: pd.Series(losses).astype("category"),
    lambda losses: np.array([losses, None], dtype=object),
    lambda losses: pd.Series([losses, "text"]),
    lambda losses: pd.Series(losses.astype(str), dtype=object),
    lambda losses: {"losses": losses},
    lambda losses: partial(ts.fit_gpd, losses),
    lambda losses: Holder(losses).largest,
    lambda losses: ts.read_series(pd.Series(losses)),
    lambda losses: ts.fit_gpd(losses, 3.0).chronology,
    lambda losses: Numeral("about 2", losses[1500]),
    Holder,
    closed_over,
    with_attrs,
]


@pytest.mark.parametrize("wrap", SEEN_INTO)
def test_losses_in_another_order_get_another_key(wrap):
    """Only the middle is shuffled, which is the part that a `repr` leaves out."""
    rng = np.random.default_rng(0)
    losses = 1 + rng.pareto(2, 3000)
    shuffled = losses.copy()
    rng.shuffle(shuffled[200:-200])
    assert digest(wrap(losses)) == digest(wrap(losses.copy())) != digest(wrap(shuffled))


@pytest.mark.parametrize(
    "wrap", [pd.array, pd.Categorical, np.ma.masked_invalid, deque, iter, lambda x: SimpleNamespace(losses=x)]
)
def test_a_type_whose_content_cannot_be_seen_is_refused(wrap):
    with pytest.raises(TypeError, match="content cannot be seen"):
        example("danish").cached(list, [wrap(np.arange(3000.0))])


def test_the_same_instants_in_another_time_zone_get_another_key():
    dates = pd.date_range("2020-01-01", periods=5, tz="UTC")
    assert digest(dates) != digest(dates.tz_convert("Asia/Tokyo"))
