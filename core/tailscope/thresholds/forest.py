"""A threshold chosen by a random forest, which trains on first use from a table of simulations.

The forest predicts how far a GPD fit at each of a range of quantile levels would miss the extreme
quantiles, and the level with the least error is taken. `forest_training.py` makes the table.
"""

import threading
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
from sklearn.ensemble import RandomForestRegressor

from tailscope.cautions import Caution
from tailscope.checks import Floats
from tailscope.errors import InputError
from tailscope.tails.eqd import extremes_cluster
from tailscope.tails.gpd_fit import excesses_over
from tailscope.thresholds.forest_features import (
    FEWEST_EXCEEDANCES,
    LEVELS,
    candidate_thresholds,
    features_of,
)

TABLE = Path(__file__).with_name("forest_table.csv")
ERRORS = [f"error_{100 * level:g}" for level in LEVELS]
SIZES = (100, 50_000)
_ROUNDING = 0.005  # of the table's figures
_HOPELESS = 1.0  # the trees should not spend splits on telling bad levels from worse
_MOST_TIED = 0.05  # the share at one value: a rule of thumb that lets ordinary rounding pass
_IN_WORDS = {
    "shape": "fitted shape",
    "misfit": "distance from a GPD",
    "drift": "change of shape with the threshold",
}
_training = threading.Lock()


@dataclass(frozen=True, eq=False)
class _Trained:
    forest: RandomForestRegressor
    lowest: pd.Series
    highest: pd.Series


@cache
def _train() -> _Trained:
    table = pd.read_csv(TABLE)
    features = table.drop(columns=["family", *ERRORS])
    # Leaves of several rows, and a part of the rows and features for each tree, smooth the table's noise.
    forest = RandomForestRegressor(60, min_samples_leaf=8, max_features=0.5, max_samples=0.6, random_state=0)
    # On the caller's backend, the trees could queue behind tasks that are waiting for this very forest.
    with joblib.parallel_config(backend="sequential"):
        forest.fit(features.to_numpy(), table[ERRORS].clip(upper=_HOPELESS).to_numpy())
    return _Trained(forest, features.min() - _ROUNDING, features.max() + _ROUNDING)


def forest_threshold(losses: Floats) -> tuple[float, tuple[Caution, ...]]:
    """The threshold, and warnings for the ways in which the losses differ from the training samples."""
    if losses.size <= FEWEST_EXCEEDANCES:
        raise InputError(f"The forest needs more than {FEWEST_EXCEEDANCES} losses. Use a longer record.")
    ascending = np.sort(losses)
    excesses_over(ascending, ascending[0])  # refuses losses too tied to fit at any threshold
    with _training:
        trained = _train()
    features = pd.Series(features_of(ascending))[trained.lowest.index]
    row = features.to_numpy(np.float32)[None]
    # The forest's own `predict` goes through joblib, and spends far longer there than on one row.
    errors = np.mean([tree.predict(row, check_input=False)[0] for tree in trained.forest.estimators_], axis=0)
    outside = features.index[(features < trained.lowest) | (features > trained.highest)]
    return float(candidate_thresholds(ascending)[np.argmin(errors)]), _warnings(losses, list(outside))


def _warnings(losses: Floats, outside: list[str]) -> tuple[Caution, ...]:
    reasons = []
    if not SIZES[0] <= losses.size <= SIZES[1]:
        reasons.append(
            f"it saw samples of {SIZES[0]:,} to {SIZES[1]:,} losses, and these are {losses.size:,}"
        )
    elif kinds := dict.fromkeys(_IN_WORDS.get(name.split("_")[0], name) for name in outside):
        reasons.append(f"it saw no sample with such a {' or '.join(kinds)}")
    if (tied := np.unique(losses, return_counts=True)[1].max()) > max(1, _MOST_TIED * losses.size):
        reasons.append(f"it saw no ties, and {tied / losses.size:.0%} of these losses share one value")
    if extremes_cluster(losses):
        reasons.append("it saw independent losses, and these extremes come in clusters")
    if not reasons:
        return ()
    text = (
        f"These data lie outside the forest's training: {'; '.join(reasons)}. "
        "Check its threshold against the automatic one and the plots."
    )
    return (Caution("outside_training", text),)
