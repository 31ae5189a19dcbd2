"""Do breaches follow a covariate? Under a correct model, nothing known beforehand predicts them."""

import math
import warnings
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tailscope.checks import check_count
from tailscope.errors import InputError
from tailscope.timeseries.series_checks import SIGNIFICANCE

WINDOW = 30  # observations, as in the source paper
_LEAST_BREACHES = 10  # the usual rule of thumb for one slope
_COUNTED = 0.9  # a breach lies in `window` windows, or fewer near an end; this allows for those
_LEAST_WINDOWS = 10  # that do not overlap
_MOST_ERROR = 10  # of the slope per standard deviation; beyond it, the estimate is running off to infinity
# Bartlett's weights fade with the lag, so lags that only just span the overlap miss a third of its effect.
_LAGS_PER_WINDOW = 3


@dataclass(frozen=True, eq=False)
class BreachRegression:
    intercept: float
    slope: float  # on the log of the count, per unit of the covariate
    intercept_se: float
    slope_se: float
    p_value: float
    naive_slope_se: float  # as if the windows did not overlap
    factor_per_sd: float  # what one standard deviation of the covariate multiplies the count by
    lags: int
    counts: pd.DataFrame = field(repr=False)  # covariate, count and fitted, by each window's first label

    @property
    def is_clear(self) -> bool:
        return self.p_value < SIGNIFICANCE

    def by_covariate(self, groups: int = 10) -> pd.DataFrame:
        """The means of `counts` in groups of equal size, from the lowest covariate to the highest."""
        group = (
            self.counts["covariate"].rank(method="average") * groups // (len(self.counts) + 1)
        ).to_numpy()
        return self.counts.groupby(group).mean()


def regress_breaches(breaches: pd.Series, covariate: ArrayLike, window: int = WINDOW) -> BreachRegression:
    """Poisson regression of the breaches in each `window` on the covariate as known at its start.

    The expected count is exp(intercept + slope * covariate). The windows overlap, so the errors are those
    of Newey and West (1987).
    """
    from scipy.special import stdtr
    from statsmodels.genmod.families import Poisson
    from statsmodels.genmod.generalized_linear_model import GLM

    ahead = breaches.astype(float).rolling(check_count(window, "The window")).sum().shift(1 - window)
    table = pd.DataFrame(
        {"covariate": np.asarray(covariate, float), "count": ahead.to_numpy()}, breaches.index
    )
    table = table[np.isfinite(table.to_numpy()).all(axis=1)]
    too_short = len(table) < _LEAST_WINDOWS * window
    too_few_breaches = table["count"].sum() < _LEAST_BREACHES * window * _COUNTED
    if too_short or too_few_breaches:
        raise InputError(
            f"The regression needs about {_LEAST_BREACHES} breaches and {(_LEAST_WINDOWS + 1) * window} "
            "forecasts with the covariate. Test a longer period or a lower level."
        )
    x = table["covariate"].to_numpy()
    if np.ptp(x) == 0:
        raise InputError("The covariate is constant over the forecasts. Choose another.")
    centre, spread = float(x.mean()), float(x.std())
    lags = _LAGS_PER_WINDOW * window
    model = GLM(table["count"].to_numpy(), np.c_[np.ones(x.size), (x - centre) / spread], Poisson())
    with warnings.catch_warnings(action="ignore"):
        fit = model.fit(cov_type="HAC", cov_kwds={"maxlags": lags})
    naive = np.sqrt(np.linalg.pinv(-model.hessian(fit.params))[1, 1])
    if not fit.converged or not naive < _MOST_ERROR:
        raise InputError(
            "The breaches all fall at one end of this covariate, so no slope fits. Choose another."
        )
    back = np.array([[1, -centre / spread], [0, 1 / spread]])
    intercept, slope = back @ fit.params
    errors = np.sqrt((back @ fit.cov_params() @ back.T).diagonal())
    # The error itself rests on few independent stretches, which a t distribution allows for.
    p_value = 2 * stdtr(max(x.size / (2 * lags), 2), -abs(slope / errors[1]))
    return BreachRegression(
        float(intercept),
        float(slope),
        float(errors[0]),
        float(errors[1]),
        float(p_value),
        float(naive / spread),
        math.exp(fit.params[1]),
        lags,
        table.assign(fitted=fit.fittedvalues),
    )
