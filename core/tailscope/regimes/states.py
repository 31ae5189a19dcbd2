"""Calm and stressed states, from a hidden Markov model of GARCH volatility. This is the quick part."""

import math
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tailscope.cautions import Caution
from tailscope.checks import Floats, check_count
from tailscope.errors import InputError
from tailscope.garch.fit import MIN_OBSERVATIONS, length_warnings
from tailscope.garch.level import MOST_FITTED, Volatility, fit_volatility, steady_volatility
from tailscope.progress import Progress, no_progress
from tailscope.record.time_order import assumed_order
from tailscope.regimes.hidden_markov import STATES, HiddenMarkov, fit_hidden_markov
from tailscope.regimes.signal import Recipe, Signal, order_warnings, recipe_for
from tailscope.timeseries.stale import is_live
from tailscope.timeseries.stale_cautions import stale_warnings
from tailscope.timeseries.volatility import in_time_order


@dataclass(frozen=True, eq=False)
class States:
    """The states, before the evidence for them is weighed. `RegimeFit` describes the attributes."""

    history: pd.DataFrame = field(repr=False)
    next_variance: float
    next_probability: float
    long_run_variance: float
    volatility: Volatility = field(repr=False)
    hmm: HiddenMarkov | None  # None when volatility is steady, which leaves one state
    recipe: Recipe = field(repr=False)
    losses: pd.Series = field(repr=False)
    steps_before: np.ndarray = field(repr=False)
    is_sorted: bool  # by size, so that the rows say nothing about time
    warnings: tuple[Caution, ...]

    @property
    def next_stressed(self) -> bool:
        return self.next_probability > 0.5

    @property
    def fitted_signal(self) -> pd.Series:
        """The steps that the parameters come from."""
        return self.history["signal"].iloc[-MOST_FITTED:]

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
        volatility = self.volatility.path(signal.values.to_numpy())
        probability = self.hmm.filtered(volatility) if self.hmm else np.zeros(volatility.size)
        index = in_time_order(losses).index
        return _for_losses(volatility**2 / self.long_run_variance, probability, signal.steps_before, index)


def find_states(
    losses: ArrayLike,
    *,
    period: str | int | None = None,
    market: ArrayLike | None = None,
    lag_market: bool = True,
    strict: bool = False,
    seed: int = 0,
    progress: Progress = no_progress,
) -> States:
    """The arguments are those of `fit_regimes`."""
    rng = np.random.default_rng(check_count(seed, "seed", minimum=0))
    series = in_time_order(losses)
    recipe = recipe_for(losses, period, market, lag_market)
    signal = recipe.signal(series, market)
    _check_steps(signal, period)
    values = signal.values.to_numpy()
    fitted = values[-MOST_FITTED:]
    sorting = order_warnings(losses, period, market)
    model = steady_volatility(fitted) if sorting else fit_volatility(fitted)
    volatility = model.path(values)
    long_run = model.long_run_variance
    if model.dynamics is None:
        hmm = None
        probability = smoothed = np.zeros(volatility.size)
    else:
        floor = math.sqrt(long_run) if strict else None
        # The volatility that follows each fitted step. A stale step leaves none of its own.
        hmm = fit_hidden_markov(volatility[-fitted.size :][is_live(fitted)], rng, progress, floor)
        probability = hmm.filtered(volatility)
        smoothed = hmm.smoothed(volatility)
    relative = volatility**2 / long_run
    paths = {"volatility": volatility, "variance": relative, "probability": probability, "smoothed": smoothed}
    doubts = (*_state_warnings(hmm, probability[-1], relative[-1]), *_volatility_warnings(model, fitted))
    return States(
        history=signal.values.to_frame("signal").assign(**{name: path[:-1] for name, path in paths.items()}),
        next_variance=float(relative[-1]),
        next_probability=float(probability[-1]),
        long_run_variance=long_run,
        volatility=model,
        hmm=hmm,
        recipe=recipe,
        losses=series,
        steps_before=signal.steps_before,
        is_sorted=bool(sorting),
        warnings=sorting or (*assumed_order(losses), *doubts, *_signal_warnings(signal)),
    )


def _check_steps(signal: Signal, period: str | int | None) -> None:
    if signal.values.size < MIN_OBSERVATIONS:
        cure = "Use a longer record" if period is None else "Use a longer record or a shorter period"
        raise InputError(
            f"Volatility needs at least {MIN_OBSERVATIONS} steps, and there are {signal.values.size}. {cure}."
        )


def _for_losses(variance: Floats, probability: Floats, steps: np.ndarray, index: pd.Index) -> pd.DataFrame:
    table = pd.DataFrame({"variance": variance[steps], "probability": probability[steps]}, index)
    table[steps < 0] = math.nan
    return table.assign(stressed=table["probability"] > 0.5)


def _state_warnings(hmm: HiddenMarkov | None, probability: float, variance: float) -> list[Caution]:
    warnings = []
    if hmm and not hmm.converged:
        warnings.append(
            Caution("failed_fit", "The search for the states did not settle. Do not rely on them.")
        )
    if probability > 0.5 and variance <= 1:
        text = (
            "The latest state counts as stressed although volatility is below its long-run level, because "
            "that state is wide enough to take in ordinary times. Use strict states to keep it for high "
            "volatility."
        )
        warnings.append(Caution("ordinary_stress", text))
    return warnings


def _volatility_warnings(model: Volatility, fitted: Floats) -> list[Caution]:
    if model.dynamics is None:
        return []
    warnings = []
    if not model.converged:
        text = "The search for the volatility did not settle. Check the data for errors."
        warnings.append(Caution("failed_fit", text))
    return [*warnings, *length_warnings(int(is_live(fitted).sum())), *stale_warnings(fitted)]


def _signal_warnings(signal: Signal) -> list[Caution]:
    warnings = []
    if signal.values.size > MOST_FITTED:
        text = f"The models were fitted to the latest {MOST_FITTED:,} steps, then applied to all."
        warnings.append(Caution("latest_only", text))
    if missed := np.count_nonzero(signal.steps_before < 0):
        text = f"{missed:,} losses lie outside the market series' dates and have no state."
        if signal.steps_before[-1] < 0:
            text += " It ends first, so the latest state is that of its last date."
        warnings.append(Caution("outside_market", text))
    return warnings
