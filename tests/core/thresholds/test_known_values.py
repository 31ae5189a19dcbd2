"""The bands of the threshold curves, against SciPy and statsmodels."""

import numpy as np
import pytest
from scipy import stats
from statsmodels.tools.numdiff import approx_hess

from tailscope.thresholds.curves import mean_residual_life, parameter_stability
from tests.scipy_tails import evenly_spread

LOSSES = evenly_spread(stats.genpareto(0.3, 4, 2), 200)
BAND = ["low", "high"]


def test_the_mean_excess_has_the_normal_interval_of_a_mean():
    thresholds = [5, np.sort(LOSSES)[-3]]
    curve = mean_residual_life(LOSSES, thresholds)
    for threshold, band in zip(thresholds, curve[BAND].to_numpy(), strict=True):
        excesses = LOSSES[threshold < LOSSES] - threshold
        assert band == pytest.approx(stats.norm.interval(0.95, excesses.mean(), stats.sem(excesses)))


@pytest.mark.parametrize("limit", [np.inf, 15])
def test_the_shape_and_the_modified_scale_have_the_bands_of_scipys_likelihood(limit):
    losses, censored = np.minimum(LOSSES, limit), limit <= LOSSES
    curves = parameter_stability(losses, [5], censored)
    best = np.array([curve["value"].item() for curve in curves])

    def cost(point):
        shape, modified_scale = point
        peer = stats.genpareto(shape, 5, modified_scale + 5 * shape)
        return -np.where(censored, peer.logsf(losses), peer.logpdf(losses))[losses > 5].sum()

    errors = np.sqrt(np.diag(np.linalg.inv(approx_hess(best, cost))))
    for curve, value, error in zip(curves, best, errors, strict=True):
        assert curve.loc[0, BAND].tolist() == pytest.approx(stats.norm.interval(0.95, value, error), abs=1e-4)
