"""Plain descriptions of a series, for a first look."""

from statistics import NormalDist

import numpy as np
import pandas as pd

from tailscope.checks import Floats
from tailscope.tails.plotting_positions import ranks_to_draw


def summary_statistics(losses: Floats) -> dict[str, float]:
    standard = pd.Series((losses - losses.mean()) / (losses.std() or 1.0))
    lowest, median, q95, q99, highest = np.quantile(losses, [0, 0.5, 0.95, 0.99, 1])
    return {
        "count": losses.size,
        "mean": losses.mean(),
        "sd": pd.Series(losses).std(),
        "min": lowest,
        "median": median,
        "q95": q95,
        "q99": q99,
        "max": highest,
        "skewness": standard.skew(),
        "excess_kurtosis": standard.kurt(),
    }


def histogram(losses: Floats, bins: int = 80) -> pd.DataFrame:
    """Bin centres with their counts and a Gaussian kernel density, scaled to counts."""
    from scipy.ndimage import gaussian_filter1d

    refine = 8  # the density is smoothed on so many parts of each bin
    fine, edges = np.histogram(losses, bins * refine)
    quartiles = np.quantile(losses, [0.25, 0.75])
    bandwidth = 0.9 * min(losses.std(), np.ptp(quartiles) / 1.34) * losses.size**-0.2  # Silverman's rule
    smooth = gaussian_filter1d(fine.astype(float), max(bandwidth / (edges[1] - edges[0]), refine / 2))
    return pd.DataFrame(
        {
            "loss": edges[refine // 2 :: refine],
            "count": fine.reshape(bins, refine).sum(axis=1),
            "density": smooth.reshape(bins, refine).sum(axis=1),
        }
    )


def normal_quantiles(losses: Floats) -> pd.DataFrame:
    """Ordered losses beside those of a normal distribution with the same mean and spread."""
    n = losses.size
    ranks = ranks_to_draw(n)
    ranks = np.union1d(ranks, n + 1 - ranks)
    normal = np.array([NormalDist().inv_cdf((rank - 0.5) / n) for rank in ranks])
    return pd.DataFrame(
        {"normal": losses.mean() + losses.std() * normal, "observed": np.sort(losses)[ranks - 1]}
    )
