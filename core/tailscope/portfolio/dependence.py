"""Which holdings have their worst days together."""

import numpy as np
import pandas as pd

from tailscope.checks import check_level
from tailscope.errors import InputError

_FEWEST_DAYS = 5


def tail_dependence(asset_losses: pd.DataFrame, level: float) -> pd.DataFrame:
    """χ for each pair: the chance that one's loss passes its `level` quantile, given that the other's does.

    It is 1 − level for independent holdings, and 1 for those that always suffer together.
    """
    values = asset_losses.to_numpy()
    if len(values) * (1 - check_level(level)) < _FEWEST_DAYS:
        raise InputError(
            f"{len(values):,} returns hold too few extremes at this level to compare the holdings. "
            "Lower the level, or use a longer history."
        )
    extreme = (values > np.quantile(values, level, axis=0)).astype(np.float32)
    together = (extreme.T @ extreme).astype(float)
    counts = np.diag(together)
    # Tied losses leave two holdings with different counts. Their mean keeps χ the same in both directions.
    chances = together / np.maximum((counts[:, None] + counts) / 2, 1)
    return pd.DataFrame(chances, asset_losses.columns, asset_losses.columns)


def alike_together(dependence: pd.DataFrame) -> pd.DataFrame:
    """The same table, ordered so that holdings which suffer together are neighbours."""
    from scipy.cluster.hierarchy import leaves_list, linkage

    if len(dependence) < 3:
        return dependence
    distances = 1 - dependence.to_numpy()[np.triu_indices(len(dependence), 1)]
    order = leaves_list(linkage(distances, "average", optimal_ordering=True))
    return dependence.iloc[order, order]


def closest_pairs(dependence: pd.DataFrame, most: int) -> pd.DataFrame:
    """`first`, `second` and `chance`, from the most dependent pair down."""
    rows, columns = np.triu_indices(len(dependence), 1)
    chances = dependence.to_numpy()[rows, columns]
    top = np.argsort(-chances, kind="stable")[:most]
    names = dependence.index
    return pd.DataFrame({"first": names[rows[top]], "second": names[columns[top]], "chance": chances[top]})
