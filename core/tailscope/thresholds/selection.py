"""Rules that suggest a threshold."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from tailscope.averaging.estimate import estimate_tail
from tailscope.cautions import Caution
from tailscope.checks import (
    Floats,
    as_floats,
    check_choice,
    check_count,
    check_level,
    check_number,
    check_varies,
)
from tailscope.errors import InputError
from tailscope.tails.anderson_darling import goodness_of_fit
from tailscope.tails.censoring import as_flags, ignored_by
from tailscope.tails.eqd import default_search, eqd_scores
from tailscope.tails.gpd_fit import MIN_EXCEEDANCES, censored_excesses
from tailscope.tails.hill import log_spacings, positive_descending

METHODS = ("auto", "eqd", "hill", "forest", "quantile")
_BLIND_TO_CENSORING = {"eqd": "EQD", "hill": "The Hill rule", "forest": "The forest"}
# No sign of a trend, and an unmistakable one. Both were tuned on Pareto and Student t samples.
_LEVEL_Z = 1.35
_BROKEN_Z = 4.5


@dataclass(frozen=True, eq=False)
class ThresholdSelection:
    """The result of `select_threshold`.

    Attributes
    ----------
    threshold : float
        In the units of the losses.
    n_exceedances : int
        The losses strictly above it.
    warnings : tuple of Caution
        Worked out when first read. The code "poor_fit" says that the test of fit rejects the tail.
    """

    method: str
    threshold: float
    excesses: Floats = field(repr=False)
    censored: np.ndarray | None = field(default=None, repr=False)
    rule_warnings: tuple[Caution, ...] = field(default=(), repr=False)
    candidates: Floats | None = field(default=None, repr=False)  # "eqd" only, like `scores`
    scores: Floats | None = field(default=None, repr=False)
    stretch: tuple[int, int] | None = None  # "hill" only: the first and last k

    @property
    def n_exceedances(self) -> int:
        return self.excesses.size

    @cached_property
    def warnings(self) -> tuple[Caution, ...]:
        if not goodness_of_fit(self.excesses, self.censored).rejected:
            return self.rule_warnings
        cure = (
            "Check the plots."
            if self.method == "auto"
            else "Try the automatic one, or the averaged estimate."
        )
        text = f"The Anderson-Darling test rejects the fit above this threshold. {cure}"
        return (*self.rule_warnings, Caution("poor_fit", text))


def select_threshold(
    losses: ArrayLike,
    method: str = "eqd",
    candidates: ArrayLike | None = None,
    seed: int = 0,
    *,
    quantile: float = 0.95,
    censored: ArrayLike | None = None,
    lowest_threshold: float | None = None,
) -> ThresholdSelection:
    """Suggest a threshold.

    Parameters
    ----------
    losses : array_like
        Larger is worse. A pandas Series may be labelled by date.
    method : {"eqd", "auto", "hill", "forest", "quantile"}
        "auto", the best for real data, takes the fit that agrees with `estimate_tail` and passes the test
        of fit. "eqd" minimises the expected quantile discrepancy, and often goes too low. "hill" takes k
        from the first stable stretch of the Hill plot, "forest" asks a random forest trained on
        simulations, and "quantile" takes a sample quantile.
    candidates : array_like, optional
        Thresholds in the units of the losses. EQD scores them; the other rules take the one nearest their
        answer.
    seed : int
        For EQD's resamples.
    quantile : float
        The level for "quantile".
    censored : array_like of bool, optional
        True for each loss that stopped at a limit. "auto" allows for it; EQD, Hill and the forest warn.
    lowest_threshold : float, optional
        The answer is not below this, such as a reporting threshold under which the record is incomplete.

    Returns
    -------
    ThresholdSelection

    Examples
    --------
    >>> losses = ts.load_example("danish").losses
    >>> ts.select_threshold(losses, "auto").threshold == ts.estimate_tail(losses).threshold
    True
    >>> ts.select_threshold(losses, "quantile", quantile=0.95).n_exceedances
    109
    """
    check_choice(method, "method", METHODS)
    check_count(seed, "seed", minimum=0)
    values = as_floats(losses)
    check_varies(values)
    flags = as_flags(censored, values.size)
    lowest = -np.inf if lowest_threshold is None else check_number(lowest_threshold, "lowest threshold")
    grid = None if candidates is None else np.unique(np.maximum(as_floats(candidates, "candidates"), lowest))

    scores = stretch = None
    warnings = ignored_by(_BLIND_TO_CENSORING[method], flags) if method in _BLIND_TO_CENSORING else ()
    if method == "auto":
        threshold = estimate_tail(losses, 1, flags, lowest_threshold=lowest_threshold).threshold
    elif method == "eqd":
        if grid is None:
            grid, scores = default_search(losses, seed, lowest)
        else:
            scores = eqd_scores(values, grid, np.random.default_rng(seed))
        threshold = _best_scored(grid, scores)
    elif method == "hill":
        stretch = _stable_stretch(values)
        threshold = threshold_for_count(values, k_from_stretch(*stretch))
    elif method == "forest":
        from tailscope.thresholds.forest import forest_threshold  # scikit-learn is slow to import

        threshold, forest_warnings = forest_threshold(values)
        warnings += forest_warnings
    else:
        threshold = float(np.quantile(values, check_level(quantile, "quantile")))
    threshold = max(threshold, lowest) if grid is None else float(grid[np.argmin(np.abs(grid - threshold))])
    excesses, excess_flags = censored_excesses(values, flags, threshold)
    return ThresholdSelection(
        method=method,
        threshold=threshold,
        excesses=excesses,
        censored=excess_flags,
        rule_warnings=warnings,
        candidates=None if scores is None else grid,
        scores=scores,
        stretch=stretch,
    )


def threshold_for_count(losses: Floats, k: int) -> float:
    """The highest loss that at least k others exceed; ties can make it more than k."""
    kth_largest = np.partition(losses, -min(k, losses.size))[-min(k, losses.size)]
    below = losses[losses < kth_largest]
    return float(below.max() if below.size else kth_largest)


def k_from_stretch(first: int, last: int) -> int:
    """The type 8 quantile at 0.75 of the k values in a stretch."""
    return round(float(np.quantile(np.arange(first, last + 1), 0.75, method="median_unbiased")))


def _best_scored(candidates: Floats, scores: Floats) -> float:
    if np.isinf(scores).all():
        raise InputError(
            f"No candidate threshold has more than {MIN_EXCEEDANCES} varied losses above it. "
            "Use a longer record or lower candidates."
        )
    return float(candidates[np.argmin(scores)])


def _stable_stretch(losses: ArrayLike) -> tuple[int, int]:
    """The first and last k of the Hill plot's first stable stretch, by Tailscope's own rule.

    The Hill plot is the running mean of the log spacings, so it is level while they show no trend. The
    stretch starts at k = 10. It ends at the last k with no sign of a trend (|z| <= 1.35) before the
    first k with an unmistakable one (|z| > 4.5).

    z compares the spacings' centre of mass, sum(i * spacing) / sum(spacing), with the (k + 1) / 2 of level
    ones. For independent exponentials its standard error is about sqrt(k / 12).
    """
    spacings = log_spacings(positive_descending(losses))
    k = np.arange(1.0, spacings.size + 1)
    total = np.cumsum(spacings)
    with np.errstate(all="ignore"):
        trend = np.abs(np.sqrt(3 / k) * (2 * np.cumsum(k * spacings) / total - (k + 1)))
    trend[:MIN_EXCEEDANCES] = 0
    broken = np.flatnonzero(trend > _BROKEN_Z)
    level = np.flatnonzero(trend[: broken[0] if broken.size else None] <= _LEVEL_Z)
    return MIN_EXCEEDANCES, int(level[-1]) + 1
