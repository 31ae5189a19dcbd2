"""Samples and processes whose true quantiles are known, for judging the averaged estimate."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import integrate, optimize, signal, stats

from tailscope.checks import Floats

DAYS_PER_YEAR = 365


def seeded(*labels: object) -> np.random.Generator:
    return np.random.default_rng(zlib.crc32(repr(labels).encode()))


def daily(losses: Floats) -> pd.Series:
    return pd.Series(losses, pd.date_range("1950", periods=losses.size))


def interval_score(low: Floats, high: Floats, truth: Floats) -> Floats:
    """Of a 95% interval: its width, plus 40 times the distance by which it misses."""
    return high - low + 40 * (np.maximum(low - truth, 0) + np.maximum(truth - high, 0))


@dataclass(frozen=True)
class Family:
    """Independent losses. The truth is that of the losses before they are rounded to `step`."""

    loss_exceeded: Callable[[float], float]
    draw: Callable[[np.random.Generator, int], Floats]
    step: float = 0.0

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        losses = self.draw(rng, size)
        return np.round(losses / self.step) * self.step if self.step else losses

    def value_at_risk(self, level: float) -> float:
        return float(self.loss_exceeded(1 - level))

    def expected_shortfall(self, level: float) -> float:
        return integrate.quad(lambda h: self.loss_exceeded((1 - level) * np.exp(-h)) * np.exp(-h), 0, 25)[0]


def _from_scipy(distribution, step: float = 0.0) -> Family:
    return Family(distribution.isf, lambda rng, size: distribution.rvs(size, random_state=rng), step)


def _by_inversion(loss_exceeded, step: float = 0.0) -> Family:
    return Family(loss_exceeded, lambda rng, size: loss_exceeded(1 - rng.random(size)), step)


def _spliced(chance):
    body = stats.lognorm(0.6)
    return np.where(chance < 0.05, body.isf(0.05) * (chance / 0.05) ** -0.5, body.isf(chance))


def _contaminated() -> Family:
    def survival(loss: float) -> float:
        return 0.97 * stats.gamma.sf(loss, 3) + 0.03 * stats.gamma.sf(loss / 3, 3)

    return Family(
        lambda chance: optimize.brentq(lambda loss: survival(loss) - chance, 0, 1000),
        lambda rng, size: rng.gamma(3, size=size) * np.where(rng.random(size) < 0.03, 3, 1),
    )


ORDINARY = {
    "t(3)": _from_scipy(stats.t(3)),
    "t(5)": _from_scipy(stats.t(5)),
    "normal": _from_scipy(stats.norm()),
    "lognormal(1)": _from_scipy(stats.lognorm(1)),
    "Burr(3, 1)": _from_scipy(stats.fisk(3)),
    "Fréchet(2)": _from_scipy(stats.invweibull(2)),
    "gamma(2)": _from_scipy(stats.gamma(2)),
    "Weibull(2)": _from_scipy(stats.weibull_min(2)),
    "lognormal, then Pareto(2)": _by_inversion(_spliced),
    "gamma(3), 3% tripled": _contaminated(),
    "gamma(2), rounded": _from_scipy(stats.gamma(2), step=0.5),
    "rain": _by_inversion(lambda chance: 6 * np.maximum(-np.log(chance / 0.4), 0) ** (1 / 0.7), step=0.1),
    "GPD(0.1)": _from_scipy(stats.genpareto(0.1)),
}
HARDER = {
    "Pareto(1)": _from_scipy(stats.pareto(1)),
    "Fréchet(0.8)": _from_scipy(stats.invweibull(0.8)),
    "t(1.5)": _from_scipy(stats.t(1.5)),
    "GPD(0.7)": _from_scipy(stats.genpareto(0.7)),
    "lognormal(2)": _from_scipy(stats.lognorm(2)),
    "Weibull(0.5)": _from_scipy(stats.weibull_min(0.5)),
    "beta(2, 4)": _from_scipy(stats.beta(2, 4)),
    "logistic": _from_scipy(stats.logistic()),
}
# No setting of the estimate was chosen on these.
HELD_OUT = {
    "log-gamma": Family(
        lambda chance: np.exp(stats.gamma.isf(chance, 2, scale=0.4)),
        lambda rng, size: np.exp(rng.gamma(2, 0.4, size)),
    ),
    "inverse Gaussian": _from_scipy(stats.invgauss(1.5)),
    "Burr(1.5, 2)": _from_scipy(stats.burr12(1.5, 2)),
    "Gumbel": _from_scipy(stats.gumbel_r()),
    "F(5, 3)": _from_scipy(stats.f(5, 3)),
    "Johnson SU": _from_scipy(stats.johnsonsu(0, 1.3)),
    "GPD(-0.25)": _from_scipy(stats.genpareto(-0.25)),
    "lognormal(0.5), rounded": _from_scipy(stats.lognorm(0.5), step=0.2),
}


def _autoregression(rng: np.random.Generator, size: int, memory: float) -> Floats:
    """Stationary from the first value, with unit variance."""
    shocks = rng.standard_normal(size)
    shocks[1:] *= np.sqrt(1 - memory**2)
    return signal.lfilter([1], [1, -memory], shocks)


def _seasonal(rng: np.random.Generator, size: int) -> Floats:
    season = np.sin(2 * np.pi * np.arange(size) / DAYS_PER_YEAR)
    return np.exp(0.6 * _autoregression(rng, size, 0.97) + 0.6 * season)


def _shot_noise(rng: np.random.Generator, size: int) -> Floats:
    jumps = np.zeros(size + 200)
    days = rng.random(jumps.size) < 0.08
    jumps[days] = stats.genpareto.rvs(0.15, size=days.sum(), random_state=rng)
    return signal.lfilter([1], [1, -0.85], jumps)[200:]


def _max_autoregression(rng: np.random.Generator, size: int) -> Floats:
    decay = np.arange(size + 200) * np.log(0.93)
    log_shocks = rng.gumbel(size=decay.size) / 4
    return np.exp(np.maximum.accumulate(log_shocks - decay) + decay)[200:]


def garch_returns(rng: np.random.Generator, size: int) -> Floats:
    """GARCH(1, 1) with t(6) innovations and the persistence of a stock index."""
    shocks = rng.standard_t(6, size + 500) * np.sqrt(4 / 6)
    variance, variances = 1.0, []
    for growth in (0.9 + 0.08 * shocks**2).tolist():
        variances.append(variance)
        variance = 0.02 + growth * variance
    return (np.sqrt(variances) * shocks)[500:]


CLUSTERED = {
    "log AR(1)": lambda rng, size: np.exp(0.7 * _autoregression(rng, size, 0.9)),
    "seasonal log AR(1)": _seasonal,
    "shot noise": _shot_noise,
    "max-autoregressive": _max_autoregression,
}
