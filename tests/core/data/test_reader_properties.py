from contextlib import suppress

import numpy as np
import pytest

import tailscope as ts
from tests.core.data.habits import claims, written
from tests.inputs import EXPECTED, INPUTS


@pytest.mark.parametrize("seed", range(200))
def test_any_mix_of_habits_reads_back_the_same(seed):
    rng = np.random.default_rng(seed)
    truth = claims(rng)
    content, gaps, habits = written(truth, rng)
    series = ts.read_series(content)
    assert series.values.tolist() == truth.tolist(), habits
    assert series.values.index.tolist() == truth.index.tolist(), habits
    assert series.left_out.query("reason != 'total row'")["line"].tolist() == gaps, habits


def arbitrary_bytes(rng):
    kind, size = rng.integers(4), int(rng.integers(1, 400))
    if kind == 0:
        starts = [b"", b"PK\x03\x04", b"PAR1\x15", b"\xff\xfe", b"\xef\xbb\xbf", b"\xd0\xcf\x11\xe0"]
        return starts[rng.integers(len(starts))] + rng.bytes(size)
    if kind == 1:
        pieces = [
            *'0123456789,,,;\t|  \n\n\n\r"".-/:%$()#e',
            "Date",
            "Close",
            "Total",
            "2020-01-02",
            "1e999",
            "é",
            "٣",
        ]
        return "".join(rng.choice(pieces, size)).encode()
    whole = written(claims(rng), rng)[0] if kind == 2 else (INPUTS / rng.choice(list(EXPECTED))).read_bytes()
    damaged = bytearray(whole[: rng.integers(len(whole) + 1)] if rng.random() < 0.5 else whole)
    for position in rng.integers(0, len(damaged), 5) if damaged else ():
        damaged[position] = rng.integers(256)
    return bytes(damaged)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("seed", range(8))
def test_arbitrary_bytes_give_finite_losses_or_an_input_error(seed):
    rng = np.random.default_rng(seed)
    for _ in range(50):
        with suppress(ts.InputError):
            series = ts.read_series(arbitrary_bytes(rng))
            assert np.isfinite(series.losses).all()
            assert len(series.covariates) == len(series.losses) > 0
