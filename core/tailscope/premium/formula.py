"""The dynamic premium: P = λ₀ + λ₁ · tail term + λ₂ · variance + λ₃ · [stressed]."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from tailscope.checks import Floats, as_floats, check_choice
from tailscope.claims.distribution import as_claims, check_limit, check_threshold, limited_mean
from tailscope.errors import InputError

TAIL_TERMS = ("excess", "conditional_mean")
LOADINGS = ("base", "tail", "volatility", "stress")  # λ₀ to λ₃
Loadings = tuple[float, float, float, float]


def dynamic_premium(
    shape: ArrayLike,
    scale: ArrayLike,
    variance: ArrayLike,
    stressed: ArrayLike,
    loadings: Sequence[float],
    *,
    threshold: float = 0.0,
    limit: float | None = None,
    tail_term: str = "excess",
) -> Floats:
    """The premium at each time: λ₀ + λ₁ · scale / (1 - shape) + λ₂ · variance + λ₃ · stressed.

    The formula takes its loadings as given, and nothing in it keeps the premium above the expected cost.
    `compare_principles` gives that cost.

    Parameters
    ----------
    shape, scale : float or array_like
        Of the GPD above the threshold: numbers, or one for each time.
    variance : float or array_like
        The conditional variance over its long-run level.
    stressed : bool, float or array_like
        A flag, or a probability.
    loadings : sequence of float
        λ₀ to λ₃: base, tail, volatility and stress.
    threshold : float
        It matters only with a `limit`, or for the conditional mean.
    limit : float, optional
        The most that is paid on one claim.
    tail_term : {"excess", "conditional_mean"}
        The mean excess over the threshold, or that plus the threshold.

    Returns
    -------
    ndarray
        Infinite for a shape of 1 or more with no `limit`.

    Examples
    --------
    >>> ts.dynamic_premium(0.5, 7, [1, 2], [False, True], (3, 0.1, 0.5, 1)).round(2).tolist()
    [4.9, 6.4]
    """
    base, on_tail, on_variance, on_stress = check_loadings(loadings)
    named = {"shapes": shape, "scales": scale, "variances": variance, "stress flags": stressed}
    shapes, scales, variances, flags = columns = [as_floats(values, name) for name, values in named.items()]
    if len({column.size for column in columns} - {1}) > 1:
        sizes = ", ".join(f"{c.size:,} {name}" for name, c in zip(named, columns, strict=True) if c.size > 1)
        raise InputError(f"The lengths differ: {sizes}. Give one number, or one for each time.")
    if scales.min() <= 0:
        raise InputError(f"The scale must be above zero, not {scales.min():g}.")
    if variances.min() < 0:
        raise InputError("A variance is negative. Pass the conditional variance over its long-run level.")
    if flags.min() < 0 or flags.max() > 1:
        raise InputError("Stress flags must lie from 0 (calm) to 1 (stressed). Recode the states.")
    tail = loaded(on_tail, tail_cost(shapes, scales, threshold, limit, tail_term))
    return base + tail + on_variance * variances + on_stress * flags


def loaded(loading: float, tail: Floats) -> Floats:
    """A loading of zero charges nothing, even for an infinite mean."""
    return loading * tail if loading else np.zeros_like(tail)


def tail_cost(shape: ArrayLike, scale: ArrayLike, threshold: float, limit: float | None, term: str) -> Floats:
    """The mean excess, or the mean claim, given that the threshold is passed."""
    check_choice(term, "tail term", TAIL_TERMS)
    cap = check_limit(limit) - check_threshold(threshold)
    if cap <= 0:
        raise InputError(
            f"The policy limit {limit:.6g} is not above the threshold {threshold:.6g}, so it leaves no tail "
            "to price. Raise the limit or lower the threshold."
        )
    return limited_mean(cap, shape, scale) + (threshold if term == "conditional_mean" else 0.0)


def check_loadings(loadings: Sequence[float]) -> Floats:
    values = as_floats(loadings, "loadings")
    if values.size != 4 or values.min() < 0:
        raise InputError("Give four loadings, none negative: base, tail, volatility and stress.")
    return values


def papers_proportions(losses: ArrayLike) -> Loadings:
    """λ₀ at the claims' 75% quantile, and the others in the paper's proportions."""
    claims = as_claims(losses)
    base = float(np.quantile(claims, 0.75) or np.quantile(claims[claims > 0], 0.75))
    return base, 0.8, 0.2 * base, 0.16 * base


def suggested_limit(losses: ArrayLike) -> float:
    """The round number just above the largest claim."""
    largest = float(as_claims(losses).max())
    step = 10.0 ** math.floor(math.log10(largest))
    return float(f"{(largest // step + 1) * step:.12g}")
