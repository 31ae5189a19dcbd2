"""The GPD estimators side by side."""

import numpy as np
import pandas as pd

from tailscope.checks import Floats
from tailscope.tails.gpd_estimators import ESTIMATORS, relative_efficiency
from tailscope.tails.gpd_fit import fit_gpd


def compare_estimators(
    losses: Floats, threshold: float, level: float, run_length: int | None
) -> pd.DataFrame:
    """One row for each method. Efficiency is judged at the MLE's shape, and by bootstrap for EPM."""
    fits = {method: fit_gpd(losses, threshold, method, run_length=run_length) for method in ESTIMATORS}
    mle = fits["mle"]
    rows = {
        method: {
            "shape": fit.shape,
            "shape_se": fit.shape_se,
            "scale": fit.scale,
            "scale_se": fit.scale_se,
            "var": fit.value_at_risk(level) if fit.covers(level) else np.nan,
            "es": fit.expected_shortfall(level) if fit.covers(level) else np.nan,
            "efficiency": relative_efficiency(method, mle.shape),
            "warnings": [text for text in fit.warnings if method == "mle" or text not in mle.warnings],
        }
        for method, fit in fits.items()
    }
    if fits["epm"].shape_se > 0:
        rows["epm"]["efficiency"] = (mle.shape_se / fits["epm"].shape_se) ** 2
    return pd.DataFrame.from_dict(rows, orient="index")
