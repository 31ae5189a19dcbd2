"""Gradient boosting that learns the HMM's states from what was known a step earlier."""

import math
from collections.abc import Collection
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from tailscope.cautions import Caution
from tailscope.checks import Floats, check_count
from tailscope.errors import InputError
from tailscope.progress import Progress, no_progress
from tailscope.regimes.states import States

FOLDS = 5  # stretches that are tested, after a first one that only trains
_WINDOW = 20  # a month of trading days
_EXCESS_WINDOW = 250  # a year of them, which holds 25 steps above the quantile
_EXCESS_QUANTILE = 0.9
_MOST_TRAINED = 20_000  # the latest steps before each test stretch
_MOST_SHUFFLED = 4000  # steps of each stretch, which measure an agreement to better than 1%
_TREES, _DEPTH = 60, 3  # few and shallow, since the inputs are few and long spells repeat them
_FEW = 10  # steps in each state, to learn from


@dataclass(frozen=True, eq=False)
class RegimeClassifier:
    """The result of `RegimeFit.classify`. Its labels come from a model, so agreement is not accuracy.

    `probability` is P(stressed) at each step from a classifier trained on earlier steps only, and NaN
    before the first had enough to learn from. `importance` is the agreement lost when an input is shuffled.
    """

    probability: pd.Series = field(repr=False)
    next_probability: float
    agreement: float
    baseline_agreement: float  # of "tomorrow is like today"
    switches: int
    switches_caught: int
    folds: pd.DataFrame = field(repr=False)
    importance: pd.Series = field(repr=False)
    warnings: tuple[Caution, ...]

    def stressed_by_loss(self, regimes: States) -> np.ndarray:
        """The flag known before each loss: the classifier's, or the HMM's where it has no forecast."""
        ours = np.append(self.probability, self.next_probability)[regimes.steps_before]
        return np.where(np.isnan(ours), regimes.by_loss["stressed"], ours > 0.5) & (regimes.steps_before >= 0)


def classify_regimes(
    regimes: States,
    indicators: pd.DataFrame | None = None,
    *,
    known_ahead: Collection[str] = (),
    seed: int = 0,
    progress: Progress = no_progress,
) -> RegimeClassifier:
    rng = np.random.default_rng(check_count(seed, "seed", minimum=0))
    table = classifier_inputs(regimes, indicators, known_ahead)
    inputs = table.to_numpy()
    labels = regimes.history["probability"].to_numpy() > 0.5
    times = regimes.history.index
    edges = np.linspace(0, labels.size, FOLDS + 2).astype(int)
    probability = np.full(labels.size, math.nan)
    folds = []
    drops = []
    for i, (start, end) in enumerate(pairwise(edges[1:])):
        progress(i / (FOLDS + 1))
        if (model := _trained(inputs[:start], labels[:start])) is None:
            continue
        truth = labels[start:end]
        probability[start:end] = model(inputs[start:end])
        folds.append(
            {
                "from": times[start],
                "to": times[end - 1],
                "agreement": np.mean((probability[start:end] > 0.5) == truth),
                "baseline": np.mean(labels[start - 1 : end - 1] == truth),
            }
        )
        drops.append(_agreement_lost(model, inputs[start:end], truth, rng))
    if not folds or (latest := _trained(inputs[:-1], labels)) is None:
        raise InputError(
            "The record has too little of one state to train and test a classifier. "
            "Use a longer record or another source of volatility."
        )
    tested = np.isfinite(probability)
    right = ((probability > 0.5) == labels)[tested]
    switched = (labels != np.roll(labels, 1))[tested]
    agreement, baseline = float(right.mean()), float(1 - switched.mean())
    no_better = 'The classifier does no better than "tomorrow is like today". Prefer the HMM\'s own states.'
    return RegimeClassifier(
        probability=pd.Series(probability, times, name="probability"),
        next_probability=float(latest(inputs[-1:])[0]),
        agreement=agreement,
        baseline_agreement=baseline,
        switches=int(switched.sum()),
        switches_caught=int(right[switched].sum()),
        folds=pd.DataFrame(folds),
        importance=pd.Series(np.mean(drops, axis=0), table.columns, name="importance").sort_values(
            ascending=False
        ),
        warnings=(Caution("no_better_than_baseline", no_better),) if agreement <= baseline else (),
    )


def classifier_inputs(
    regimes: States, indicators: pd.DataFrame | None, known_ahead: Collection[str]
) -> pd.DataFrame:
    """A row for each step and one for the next. No row uses its own step's loss or volatility."""
    history = regimes.history.reset_index(drop=True).reindex(range(len(regimes.history) + 1))
    volatility = np.sqrt(history["variance"]).shift()
    signal = history["signal"].shift() / math.sqrt(regimes.long_run_variance)
    excess = signal - signal.rolling(_EXCESS_WINDOW, min_periods=_WINDOW).quantile(_EXCESS_QUANTILE)
    own = pd.DataFrame(
        {
            "Volatility, one step before": volatility,
            "Volatility, five steps before": volatility.shift(4),
            f"Mean volatility of {_WINDOW} steps before": volatility.rolling(_WINDOW, min_periods=1).mean(),
            "Expected excess, one step before": excess.where(excess > 0).rolling(_EXCESS_WINDOW, 1).mean(),
        }
    )
    if indicators is None:
        return own
    if not isinstance(indicators, pd.DataFrame) or len(indicators) != regimes.losses.size:
        raise InputError("The indicators must be a DataFrame with one row for each loss.")
    rows = np.flatnonzero(regimes.steps_before >= 0)
    steps = regimes.steps_before[rows]
    one_by_one = not (regimes.recipe.period or regimes.recipe.from_market)
    outside = []
    for name, column in indicators.items():
        if not pd.api.types.is_numeric_dtype(column):
            raise InputError(f"The indicator {name} is not numeric. Leave it out.")
        side: Any = "right" if one_by_one and name in known_ahead else "left"
        values = column.astype(float).replace([np.inf, -np.inf], np.nan).ffill().to_numpy()[rows]
        latest = np.r_[math.nan, values][np.searchsorted(steps, own.index, side)]
        outside.append(pd.Series(latest, name=f"Indicator: {name}"))
    return pd.concat([own, *outside], axis=1)


def _trained(inputs: Floats, labels: np.ndarray) -> Any:
    """A function from inputs to P(stressed), or None if a state is too rare to learn."""
    from sklearn.ensemble import HistGradientBoostingClassifier
    from threadpoolctl import threadpool_limits

    inputs, labels = inputs[-_MOST_TRAINED:], labels[-_MOST_TRAINED:]
    if min(labels.sum(), (~labels).sum()) < _FEW:
        return None
    known = np.isfinite(inputs).any(axis=0)
    model = HistGradientBoostingClassifier(
        max_iter=_TREES, max_depth=_DEPTH, early_stopping=False, random_state=0
    )
    # The trees are small, and OpenMP's threads would spin against other visitors' work.
    with threadpool_limits(1, "openmp"):
        model.fit(inputs[:, known], labels)

    def probability(rows: Floats) -> Floats:
        with threadpool_limits(1, "openmp"):
            return model.predict_proba(rows[:, known])[:, 1]

    return probability


def _agreement_lost(model: Any, inputs: Floats, labels: np.ndarray, rng: np.random.Generator) -> Floats:
    """For each input, the fall in agreement when that input alone is shuffled (Breiman, 2001)."""
    rows = rng.permutation(labels.size)[:_MOST_SHUFFLED]
    versions = np.repeat(inputs[None, rows], inputs.shape[1] + 1, axis=0)
    for column, version in enumerate(versions[1:]):
        version[:, column] = np.roll(version[:, column], 1)  # the rows are in random order already
    forecasts = model(versions.reshape(-1, inputs.shape[1])).reshape(len(versions), -1) > 0.5
    agreement = (forecasts == labels[rows]).mean(axis=1)
    return agreement[0] - agreement[1:]
