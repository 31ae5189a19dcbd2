import numpy as np
import pandas as pd

from tailscope_dashboard.charts.series import thinned


def test_thinning_keeps_every_spike():
    series = pd.Series(np.random.default_rng(0).normal(size=1_000_003))
    spikes = np.r_[np.arange(5, series.size, 9973), series.size - 2]
    series[spikes] = np.resize([50, -50], spikes.size)
    drawn = thinned(series)
    assert drawn.size <= 3002
    assert set(spikes) <= set(drawn.index)
