"""Is a series fit for a static tail model? Tests of normality, stationarity and independence."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tailscope.checks import Floats, as_floats
from tailscope.timeseries.volatility import check_length, standardised

MOST_TESTED = 50_000  # the latest observations; more would only cost time and memory
MOST_FOR_SHAPIRO = 5000  # its p-value is not known beyond this
SIGNIFICANCE = 0.05
LAGS = 10  # two weeks of trading days
_LEAST_TESTED = 20
_CONSTANT = 1e-9  # a range of standardised values that is only rounding
_OUTSIDE_BY_CHANCE = 0.135  # of a correlogram's lags; chance gives more one time in fifty


@dataclass(frozen=True)
class Outcome:
    """The numbers are NaN for a test that the data cannot support."""

    statistic: float
    p_value: float
    simulated_p_value: float | None = None  # or exact, where the textbook's `p_value` is known to be off

    @property
    def best_p_value(self) -> float:
        return self.p_value if self.simulated_p_value is None else self.simulated_p_value

    @property
    def rejects(self) -> bool:
        return self.best_p_value < SIGNIFICANCE

    @property
    def is_tested(self) -> bool:
        return not math.isnan(self.p_value)


UNTESTED = Outcome(math.nan, math.nan)


@dataclass(frozen=True)
class SeriesChecks:
    n_observations: int
    lags: int
    shapiro_wilk: Outcome
    jarque_bera: Outcome
    adf: Outcome
    ljung_box: Outcome
    arch_lm: Outcome
    excess_kurtosis: float

    @property
    def may_drift(self) -> bool:
        return self.adf.is_tested and not self.adf.rejects


def shapiro_wilk(values: Floats) -> Outcome:
    from scipy import stats

    return Outcome(*map(float, stats.shapiro(standardised(values)[0][-MOST_FOR_SHAPIRO:])))


def jarque_bera(values: Floats) -> Outcome:
    from scipy import stats

    return Outcome(*map(float, stats.jarque_bera(standardised(values)[0])))


def adf(values: Floats, lags: int | None = None, trend: Literal["c", "ct"] = "c") -> Outcome:
    """Rejection means no unit root. The default lags are the cube root of the length."""
    from arch.unitroot import ADF

    test = ADF(standardised(values)[0], int((values.size - 1) ** (1 / 3)) if lags is None else lags, trend)
    return Outcome(float(test.stat), float(test.pvalue))


def _autocorrelations(values: Floats, lags: int) -> Floats:
    """From lag 0."""
    from statsmodels.tsa.stattools import acf

    return acf(standardised(values)[0], nlags=lags, fft=True)


def usable_lags(count: int, lags: int = LAGS) -> int:
    """A short series gets fewer: the tests' chi-squared law needs several observations for each lag."""
    return min(lags, count // 5)


def ljung_box(values: Floats, lags: int = LAGS) -> Outcome:
    """Ljung and Box (1978): n (n + 2) times the sum over the lags k of correlation[k]**2 / (n - k)."""
    # `acorr_ljungbox` would work out the correlation at every lag, in a time that grows as n squared.
    from statsmodels.tsa.stattools import q_stat

    statistics, p_values = q_stat(_autocorrelations(values, lags)[1:], values.size)
    return Outcome(float(statistics[-1]), float(p_values[-1]))


def arch_lm(values: Floats, lags: int = LAGS) -> Outcome:
    """Engle (1982): n times the R squared of the squares on their own lags."""
    from statsmodels.stats.diagnostic import het_arch

    x = standardised(values)[0]
    if np.ptp(x[lags:] ** 2) < _CONSTANT:
        return UNTESTED
    # With `store`, statsmodels 0.14 and later agree on the first two results, and announce no change.
    statistic, p_value = het_arch(x, nlags=lags, store=True)[:2]
    return Outcome(float(statistic), float(p_value))


def check_series(losses: ArrayLike, lags: int = LAGS) -> SeriesChecks:
    """All five tests. A short series gets fewer lags."""
    values = as_floats(losses)[-MOST_TESTED:]
    check_length(values, _LEAST_TESTED, "Testing a series")
    x = standardised(values)[0]
    lags = usable_lags(values.size, lags)
    return SeriesChecks(
        values.size,
        lags,
        _tried(lambda: shapiro_wilk(x)),
        _tried(lambda: jarque_bera(x)),
        _tried(lambda: adf(x)),
        _tried(lambda: ljung_box(x, lags)),
        _tried(lambda: arch_lm(x, lags)),
        float(np.mean(x**4) - 3),
    )


def _tried(test: Callable[[], Outcome]) -> Outcome:
    """A straight line or an exact cycle makes the tests' regressions singular."""
    from arch.utility.exceptions import InfeasibleTestException

    try:
        with warnings.catch_warnings(action="ignore"):
            outcome = test()
    except (InfeasibleTestException, ValueError):
        return UNTESTED
    return outcome if math.isfinite(outcome.statistic + outcome.p_value) else UNTESTED


def correlograms(losses: ArrayLike, lags: int = 30) -> pd.DataFrame:
    """ACF and PACF of the losses and of their squared deviations, by lag, with the 95% `bound` of noise."""
    from statsmodels.tsa.stattools import levinson_durbin

    x = standardised(as_floats(losses)[-MOST_TESTED:])[0]
    check_length(x, _LEAST_TESTED, "Testing a series")
    lags = min(lags, x.size // 4)  # later lags rest on too few pairs
    columns = {}
    for suffix, values in (("", x), ("_squared", x**2)):
        plain = _autocorrelations(values, lags) if np.ptp(values) > _CONSTANT else np.eye(lags + 1)[0]
        columns[f"acf{suffix}"] = plain[1:]
        columns[f"pacf{suffix}"] = levinson_durbin(plain, lags, isacov=True)[2][1:]
    return pd.DataFrame(columns, pd.RangeIndex(1, lags + 1, name="lag")).assign(bound=1.96 / x.size**0.5)


def shows_dependence(correlations: pd.Series, bound: float) -> bool:
    """Whether more lags of a correlogram lie outside its band than chance would put there."""
    return bool((correlations.abs() > bound).sum() > max(1, _OUTSIDE_BY_CHANCE * correlations.size))
