"""Calm and stressed states, from a hidden Markov model of GARCH volatility."""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tailscope.checks import Floats, check_count
from tailscope.errors import InputError
from tailscope.garch.fit import MIN_OBSERVATIONS, GarchFit, fit_garch
from tailscope.progress import Progress, no_progress, stage
from tailscope.regimes.hidden_markov import HiddenMarkov, fit_hidden_markov
from tailscope.regimes.signal import Recipe, Signal, recipe_for
from tailscope.regimes.switching_garch import SwitchingGarchFit, fit_switching_garch
from tailscope.timeseries.volatility import in_time_order

if TYPE_CHECKING:
    from tailscope.regimes.classifier import RegimeClassifier

STATES = ("calm", "stressed")
MOST_FITTED = 20_000  # steps; parameters come from the latest, and are then applied to all
_NEAR_AVERAGE = 1.5  # how far GARCH's long-run variance may lie from the average, as a factor
_MOST_REPEATED = 0.25
_NOT_OURS = ("Persistence", "Some standard errors")  # GARCH's warnings about what is not used here
_WEAK = "The evidence for two states is weak"


@dataclass(frozen=True, eq=False)
class RegimeFit:
    """The result of `fit_regimes`.

    `history` has a row for each step: the `signal`, its `volatility` and relative `variance` as known
    before it, the filtered `probability` of stress from those, and the `smoothed` one, which looks ahead.
    """

    history: pd.DataFrame = field(repr=False)
    next_variance: float
    next_probability: float
    long_run_variance: float
    garch: GarchFit = field(repr=False)
    hmm: HiddenMarkov | None  # None when volatility is constant, which leaves one state
    switching: SwitchingGarchFit | None = field(repr=False)  # None if the record cannot serve it
    recipe: Recipe = field(repr=False)
    losses: pd.Series = field(repr=False)
    steps_before: np.ndarray = field(repr=False)
    warnings: tuple[str, ...]

    @property
    def evidence(self) -> str:
        """ "strong" if two lasting states beat one GARCH by BIC, and otherwise "weak"."""
        return self.switching.evidence if self.hmm and self.switching else "weak"

    @property
    def next_stressed(self) -> bool:
        return self.next_probability > 0.5

    @property
    def transition(self) -> pd.DataFrame:
        """The chance of moving from the row's state to the column's in one step."""
        return pd.DataFrame(self.hmm.transition if self.hmm else [[1.0, 0.0], [1.0, 0.0]], STATES, STATES)

    @property
    def states(self) -> pd.DataFrame:
        """Each state's mean `volatility`, its ratio to the long-run one, expected `duration` and `share`."""
        usual = math.sqrt(self.long_run_variance)
        if self.hmm:
            means, durations, shares = self.hmm.means, self.hmm.durations, self.hmm.shares
        else:
            means, durations, shares = np.array([[usual, math.nan], [math.inf, math.nan], [1.0, 0.0]])
        columns = {"volatility": means, "relative_volatility": means / usual, "duration": durations}
        return pd.DataFrame({**columns, "share": shares}, STATES)

    @property
    def by_loss(self) -> pd.DataFrame:
        """The relative `variance`, `probability` and `stressed` flag known before each loss.

        Losses that a market series does not cover have NaN for the first two.
        """
        variance = np.append(self.history["variance"], self.next_variance)
        probability = np.append(self.history["probability"], self.next_probability)
        return _for_losses(variance, probability, self.steps_before, self.losses.index)

    def filter(self, losses: ArrayLike, market: ArrayLike | None = None) -> pd.DataFrame:
        """`by_loss` for a longer or shorter record with the same start, with every parameter held fixed."""
        signal = self.recipe.signal(losses, market)
        variance = _variances(self.garch, signal)
        probability = self.hmm.filtered(np.sqrt(variance)) if self.hmm else np.zeros(variance.size)
        index = in_time_order(losses).index
        return _for_losses(variance / self.long_run_variance, probability, signal.steps_before, index)

    def classify(
        self,
        indicators: pd.DataFrame | None = None,
        *,
        known_ahead: Collection[str] = (),
        seed: int = 0,
        progress: Progress = no_progress,
    ) -> RegimeClassifier:
        """Train gradient boosting on these states, and test it forward in time.

        `indicators` has a row for each loss. Each is lagged, unless named in `known_ahead`.
        """
        from tailscope.regimes.classifier import classify_regimes

        return classify_regimes(self, indicators, known_ahead=known_ahead, seed=seed, progress=progress)


def fit_regimes(
    losses: ArrayLike,
    *,
    period: str | int | None = None,
    market: ArrayLike | None = None,
    lag_market: bool = True,
    seed: int = 0,
    progress: Progress = no_progress,
) -> RegimeFit:
    """Find calm and stressed states in the volatility of losses in time order.

    Volatility is GARCH(1,1), of the losses one by one, of their totals by `period` ("day", "week",
    "month", "quarter" or a number of losses), or of the prices or returns of a `market`. A market value
    counts from after its date, or from that date without `lag_market`.
    """
    rng = np.random.default_rng(check_count(seed, "seed", minimum=0))
    series, recipe = in_time_order(losses), recipe_for(losses, period, market, lag_market)
    signal = recipe.signal(series, market)
    if signal.values.size < MIN_OBSERVATIONS:
        cure = "Use a longer record" + " or a shorter period" * (period is not None)
        raise InputError(
            f"Volatility needs at least {MIN_OBSERVATIONS} steps, and there are {signal.values.size}. {cure}."
        )
    fitted = signal.values.iloc[-MOST_FITTED:]
    garch = fit_garch(fitted)
    variance = _variances(garch, signal)
    volatility, hmm = np.sqrt(variance), None
    probability = smoothed = np.zeros(variance.size)
    if garch.alpha > 0:
        hmm = fit_hidden_markov(volatility[-fitted.size :], rng, stage(progress, 0.1, 0.4))
        probability, smoothed = hmm.filtered(volatility), hmm.smoothed(volatility)
    switching = _switching_fit(fitted, stage(progress, 0.4, 1.0))
    long_run, level_warnings = _long_run_variance(garch, variance[-fitted.size :])
    paths = {"volatility": volatility, "variance": variance / long_run}
    paths |= {"probability": probability, "smoothed": smoothed}
    return RegimeFit(
        history=signal.values.to_frame("signal").assign(**{name: path[:-1] for name, path in paths.items()}),
        next_variance=float(variance[-1] / long_run),
        next_probability=float(probability[-1]),
        long_run_variance=long_run,
        garch=garch,
        hmm=hmm,
        switching=switching,
        recipe=recipe,
        losses=series,
        steps_before=signal.steps_before,
        warnings=(
            *_evidence_warnings(hmm, switching),
            *(text for text in garch.warnings if hmm and not text.startswith(_NOT_OURS)),
            *level_warnings,
            *_signal_warnings(signal),
        ),
    )


def _switching_fit(values: pd.Series, progress: Progress) -> SwitchingGarchFit | None:
    # A state would shrink onto a much-repeated value, such as the zero of dry days, and always win.
    if values.value_counts(normalize=True).iloc[0] > _MOST_REPEATED:
        return None
    try:
        return fit_switching_garch(values, progress=progress)
    except InputError:
        return None


def _variances(garch: GarchFit, signal: Signal) -> Floats:
    """The variance before each step, and before the one after the last."""
    if garch.alpha == 0:  # beta alone only traces a path away from the starting value
        return np.full(signal.values.size + 1, garch.sample_variance)
    return garch.filter(np.append(signal.values, 0.0))["variance"].to_numpy()


def _for_losses(variance: Floats, probability: Floats, steps: np.ndarray, index: pd.Index) -> pd.DataFrame:
    table = pd.DataFrame({"variance": variance[steps], "probability": probability[steps]}, index)
    table[steps < 0] = math.nan
    return table.assign(stressed=table["probability"] > 0.5)


def _long_run_variance(garch: GarchFit, variance: Floats) -> tuple[float, tuple[str, ...]]:
    average = float(variance.mean())
    if garch.alpha == 0:
        return garch.sample_variance, ()
    if 1 / _NEAR_AVERAGE < garch.long_run_variance / average < _NEAR_AVERAGE:
        return garch.long_run_variance, ()
    return average, ("GARCH gives no usable long-run variance, so the average over the record stands in.",)


def _evidence_warnings(hmm: HiddenMarkov | None, switching: SwitchingGarchFit | None) -> list[str]:
    if hmm is None:
        return [f"{_WEAK}: volatility does not respond to past losses, so every step counts as calm."]
    found = [] if hmm.converged else ["The search for the states did not settle. Do not rely on them."]
    # Any wandering volatility splits into a high and a low part, so the HMM's own fit is no evidence.
    if switching is None:
        found.append(f"{_WEAK}: the record is too short or repetitive to test two against one.")
    elif switching.evidence == "weak":
        why = "one state fits about as well" if switching.bic_gain < 10 else "they do not last"
        higher = hmm.means[1] / hmm.means[0] - 1
        found.append(f"{_WEAK}: {why}. Stressed means only that volatility is about {higher:.0%} higher.")
    return found


def _signal_warnings(signal: Signal) -> list[str]:
    found = []
    if not isinstance(signal.values.index, pd.DatetimeIndex):
        found.append("There are no dates, so the order of the rows is taken as their order in time.")
    if signal.values.size > MOST_FITTED:
        found.append(f"The models were fitted to the latest {MOST_FITTED:,} steps, then applied to all.")
    if missed := np.count_nonzero(signal.steps_before < 0):
        stale = " It ends first, so the latest state is that of its last date." * int(
            signal.steps_before[-1] < 0
        )
        found.append(f"{missed:,} losses lie outside the market series' dates and have no state.{stale}")
    return found
