"""When a GEV fit is refused, and the doubts about one that is not."""

import math

import numpy as np

from tailscope.cautions import Caution
from tailscope.checks import Floats, check_varies
from tailscope.errors import InputError
from tailscope.tails.blocks import Blocks
from tailscope.tails.gev_likelihood import Parameters, quantile
from tailscope.tails.gev_search import HIGHEST_SHAPE

MIN_BLOCKS = 8
_FEW_BLOCKS = 25
_MASS_SHARE = 0.1
_ABSURD = 1000  # times the range of the maxima, for the level passed once in 100 blocks
_CURE = "Use the averaged estimate or a fit above a threshold"


def check_maxima(maxima: Floats) -> None:
    if maxima.size < MIN_BLOCKS:
        raise InputError(
            f"There are {maxima.size} complete blocks, and a GEV fit needs {MIN_BLOCKS}. Use shorter blocks."
        )
    check_varies(maxima, "maxima")
    zeros = np.count_nonzero(maxima == 0)
    if maxima.min() == 0 and zeros >= max(3, _MASS_SHARE * maxima.size):
        raise InputError(
            f"{zeros} of the {maxima.size} maxima are zero. A GEV has no place for blocks without a loss, so "
            f"its fit would be degenerate. {_CURE}, which allow for zeros."
        )


def check_not_degenerate(maxima: Floats, fitted: Parameters) -> None:
    """The likelihood can grow without bound by piling its density on the smallest maxima."""
    reach = quantile(0.99, 0.0, fitted.scale, fitted.shape)
    spread = np.ptp(maxima)
    collapsed = fitted.scale < 1e-6 * np.median(maxima[maxima > maxima.min()] - maxima.min())
    if fitted.shape < HIGHEST_SHAPE - 0.01 and reach < _ABSURD * spread and not collapsed:
        return
    tied = np.count_nonzero(maxima == maxima.min())
    cause = (
        f"{tied} of the {maxima.size} maxima share the lowest value"
        if tied > 2
        else f"the {maxima.size} maxima are too few for how widely they differ"
    )
    raise InputError(f"The GEV fit is degenerate, with absurd return levels, because {cause}. {_CURE}.")


def gev_warnings(blocks: Blocks, method: str, shape: float, shape_se: float, possible: bool) -> list[Caution]:
    warnings = []
    if blocks.left_out:
        more = f" and {len(blocks.left_out) - 8} more" if len(blocks.left_out) > 8 else ""
        text = f"Left out as incomplete: {', '.join(blocks.left_out[:8])}{more}."
        warnings.append(Caution("incomplete_blocks", text))
    if blocks.n_empty:
        text = (
            f"{blocks.n_empty:,} of {blocks.n_empty + blocks.maxima.size:,} blocks had no event, and so no "
            "maximum. They count as time in the return levels. A fit above a threshold suits this better."
        )
        warnings.append(Caution("empty_blocks", text))
    if blocks.maxima.size < _FEW_BLOCKS:
        text = f"Only {blocks.maxima.size} maxima: the estimates are rough. Use shorter blocks if you can."
        warnings.append(Caution("few_maxima", text))
    if shape >= 1:
        text = (
            "The shape is 1 or more, so the maxima have no finite mean and long return levels are vast. "
            "Compare the fit above a threshold."
        )
        warnings.append(Caution("infinite_mean", text))
    if method == "mle" and math.isnan(shape_se):
        text = "The likelihood has no regular maximum here. Prefer L-moments or the GPD fit."
        warnings.append(Caution("failed_fit", text))
    if method == "lmoments" and shape > 0.5:
        text = "L-moments understate a tail this heavy. Prefer maximum likelihood."
        warnings.append(Caution("unsuited_method", text))
    if not possible:
        text = "The fit rules out a maximum that was seen. Prefer maximum likelihood."
        warnings.append(Caution("unsuited_method", text))
    return warnings
