"""The GPD estimators side by side."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tailscope.cautions import without
from tailscope.tails.gpd_estimators import ESTIMATORS, relative_efficiency
from tailscope.tails.gpd_fit import fit_gpd

_OF_THE_DATA = ("few_exceedances", "infinite_mean", "capped", "no_standard_errors")  # said once, of the MLE


def compare_estimators(
    losses: ArrayLike,
    threshold: float,
    level: float,
    run_length: int | None,
    censored: ArrayLike | None = None,
) -> pd.DataFrame:
    """One row for each method. Efficiency is judged at the MLE's shape, and by bootstrap for EPM."""
    fits = {
        method: fit_gpd(losses, threshold, method, run_length=run_length, censored=censored)
        for method in ESTIMATORS
    }
    mle = fits["mle"]
    shared = [warning.code for warning in mle.warnings if warning.code in _OF_THE_DATA]
    rows = {
        method: {
            "shape": fit.shape,
            "shape_se": fit.shape_se,
            "scale": fit.scale,
            "scale_se": fit.scale_se,
            "var": fit.value_at_risk(level) if fit.covers(level) else np.nan,
            "es": fit.expected_shortfall(level) if fit.covers(level) else np.nan,
            "efficiency": relative_efficiency(method, mle.shape),
            "warnings": list(without(fit.warnings, "clustered", "trend", *([] if fit is mle else shared))),
        }
        for method, fit in fits.items()
    }
    if fits["epm"].shape_se > 0:
        rows["epm"]["efficiency"] = (mle.shape_se / fits["epm"].shape_se) ** 2
    return pd.DataFrame.from_dict(rows, orient="index")
