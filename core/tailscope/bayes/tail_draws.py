"""The risk figures of one tail, worked out draw by draw."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from tailscope.checks import Floats, check_level
from tailscope.errors import InputError
from tailscope.mcmc.diagnostics import hdi
from tailscope.shares import shortfall_share
from tailscope.tails import gpd
from tailscope.tails.intervals import Estimate

NOT_RULED_OUT = 0.05  # a posterior probability; from here, a 95% interval of the shortfall has no end
_MOST_LOG_ODDS = 10  # of noise, whose Student t tails could otherwise overflow


def estimate(draws: Floats, probability: float = 0.95) -> Estimate:
    """The median and the highest-density interval. A mean could be infinite."""
    return Estimate(float(np.median(draws)), *hdi(draws, check_level(probability, "probability")))


@dataclass(frozen=True, eq=False)
class TailDraws:
    """Each figure is a posterior median with its highest-density interval."""

    threshold: float
    rate: float  # the share of observations above the threshold
    shapes: Floats = field(repr=False)
    scales: Floats = field(repr=False)
    rates: Floats = field(repr=False)
    thresholds: Floats | None = field(default=None, repr=False)  # by draw, where even that is uncertain

    @property
    def probability_infinite_mean(self) -> float:
        """P(shape >= 1)."""
        return float(np.mean(self.shapes >= 1))

    def shape(self, probability: float = 0.95) -> Estimate:
        return estimate(self.shapes, probability)

    def scale(self, probability: float = 0.95) -> Estimate:
        return estimate(self.scales, probability)

    def value_at_risk(self, level: float, probability: float = 0.95) -> Estimate:
        draws = self.value_at_risk_draws(level)
        return self._estimate(lambda shift: draws + shift, probability)

    def value_at_risk_draws(self, level: float) -> Floats:
        return gpd.value_at_risk(self._checked(level), self.threshold, self.shapes, self.scales, self.rates)

    def expected_shortfall(self, level: float, probability: float = 0.95) -> Estimate:
        draws = gpd.expected_shortfall(
            self._checked(level), self.threshold, self.shapes, self.scales, self.rates
        )
        return self._estimate(lambda shift: draws + shift, probability)

    def shortfall_share(self, level: float, probability: float = 0.95, *, short: bool = False) -> Estimate:
        """The expected shortfall of log losses, as a share of value."""

        def draws_at(shift: Floats | float) -> Floats:
            return shortfall_share(
                lambda q: self.value_at_risk_draws(q) + shift, self._checked(level), short=short
            )

        return self._estimate(draws_at, probability)

    def _estimate(self, draws_at: Callable[[Floats | float], Floats], probability: float) -> Estimate:
        """`draws_at` takes a shift of the threshold. An uncertain threshold moves the interval alone."""
        figure = estimate(draws_at(0.0), probability)
        if self.thresholds is None:
            return figure
        return Estimate(figure.value, *hdi(draws_at(self.thresholds - self.threshold), probability))

    def shifted(self, noise: Floats) -> "TailDraws":
        """With each draw moved by a column: of the shape, the log scale and the log odds of an exceedance."""
        odds = (
            self.rates
            / (1 - self.rates + 1e-300)
            * np.exp(np.clip(noise[2], -_MOST_LOG_ODDS, _MOST_LOG_ODDS))
        )
        shapes = np.maximum(self.shapes + noise[0], -1.0)
        return replace(self, shapes=shapes, scales=self.scales * np.exp(noise[1]), rates=odds / (1 + odds))

    def covers(self, level: float) -> bool:
        """Whether the value at risk at this level lies at or above the threshold."""
        return 1 - level <= self.rate * (1 + 1e-9)

    def _checked(self, level: float) -> float:
        if not self.covers(check_level(level)):
            raise InputError(
                f"Only {100 * self.rate:.3g}% of the losses exceed the threshold, so the model says nothing "
                f"about the {100 * level:g}% level. Ask for a higher level or lower the threshold."
            )
        return level


def tail_draws(
    threshold: float,
    shapes: Floats,
    scales: Floats,
    exceedances: int,
    observations: int,
    rng: np.random.Generator,
    count_inflation: float = 1.0,
) -> TailDraws:
    """Adds draws of the exceedance rate, without which intervals near the threshold would be too narrow.

    With k exceedances in n, the rate's posterior under Jeffreys's prior is Beta(k + 1/2, n - k + 1/2), and is
    independent of the tail's. `count_inflation` allows for losses that were censored below the threshold,
    and so could not be seen to pass it.
    """
    at_risk = max(observations / count_inflation, exceedances)
    rates = rng.beta(exceedances + 0.5, at_risk - exceedances + 0.5, shapes.size)
    return TailDraws(float(threshold), float(exceedances / at_risk), shapes.ravel(), scales.ravel(), rates)


def ends_in_ties(ascending: Floats, censored: np.ndarray | None = None) -> bool:
    """Whether the largest values are equal, as they are under a cap that nobody has declared."""
    tied = max(3, ascending.size // 20)
    if ascending.size < tied or (censored is not None and censored[ascending == ascending[-1]].any()):
        return False
    return bool(ascending[-1] == ascending[-tied])
