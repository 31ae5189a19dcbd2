"""Rules that suggest a threshold."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from tailscope.checks import Floats, as_floats, check_choice, check_count, check_level, check_varies
from tailscope.errors import InputError
from tailscope.tails.gpd_fit import MIN_EXCEEDANCES, excesses_over
from tailscope.thresholds.eqd import default_candidates, eqd_scores
from tailscope.thresholds.stable_stretch import find_stable_stretch, k_from_stretch

METHODS = ("eqd", "hill", "forest", "quantile")


@dataclass(frozen=True, eq=False)
class ThresholdSelection:
    """The result of `select_threshold`."""

    method: str
    threshold: float
    n_exceedances: int
    warnings: tuple[str, ...] = ()
    candidates: Floats | None = field(default=None, repr=False)  # "eqd" only, like `scores`
    scores: Floats | None = field(default=None, repr=False)
    stretch: tuple[int, int] | None = None  # "hill" only: the first and last k


def select_threshold(
    losses: ArrayLike,
    method: str = "eqd",
    candidates: ArrayLike | None = None,
    seed: int = 0,
    *,
    quantile: float = 0.95,
) -> ThresholdSelection:
    """Suggest a threshold.

    "eqd" minimises the expected quantile discrepancy, "hill" takes k from the first stable stretch of
    the Hill plot, "forest" asks a random forest trained on simulations, and "quantile" takes the sample
    `quantile`. `candidates` are thresholds in the losses' units: EQD scores them, and the other rules
    take the one nearest their answer.
    """
    check_choice(method, "method", METHODS)
    check_count(seed, "seed", minimum=0)
    values = as_floats(losses)
    check_varies(values)
    grid = None if candidates is None else np.unique(as_floats(candidates, "candidates"))
    if method == "eqd":
        return _by_eqd(values, np.unique(default_candidates(values)) if grid is None else grid, seed)

    stretch = None
    warnings: tuple[str, ...] = ()
    if method == "hill":
        stretch = find_stable_stretch(values)
        threshold = threshold_for_count(values, k_from_stretch(*stretch))
    elif method == "forest":
        from tailscope.thresholds.forest import forest_threshold  # scikit-learn is slow to import

        threshold, warnings = forest_threshold(values)
    else:
        threshold = float(np.quantile(values, check_level(quantile, "quantile")))
    if grid is not None:
        threshold = float(grid[np.argmin(np.abs(grid - threshold))])
    return ThresholdSelection(
        method, threshold, excesses_over(values, threshold).size, warnings, stretch=stretch
    )


def threshold_for_count(losses: Floats, k: int) -> float:
    """The highest loss that at least k others exceed; ties can make it more than k."""
    kth_largest = np.partition(losses, -min(k, losses.size))[-min(k, losses.size)]
    below = losses[losses < kth_largest]
    return float(below.max() if below.size else kth_largest)


def _by_eqd(losses: Floats, candidates: Floats, seed: int) -> ThresholdSelection:
    scores = eqd_scores(losses, candidates, np.random.default_rng(seed))
    if np.isinf(scores).all():
        raise InputError(
            f"No candidate threshold has more than {MIN_EXCEEDANCES} varied losses above it. "
            "Use a longer record or lower candidates."
        )
    threshold = float(candidates[np.argmin(scores)])
    count = int(np.count_nonzero(losses > threshold))
    return ThresholdSelection("eqd", threshold, count, candidates=candidates, scores=scores)
