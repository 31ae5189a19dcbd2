"""The prior for the shape, which follows the data where they show an unusual tail."""

import numpy as np

from tailscope.averaging.posterior import ShapePrior, even_uniforms, posterior_draws
from tailscope.checks import Floats

_VAGUE = ShapePrior(0.15, 0.45, 0.45)
_USUAL = ShapePrior()
_USUAL_SHAPES = (-0.25, 0.2)


def prior_for(excesses: Floats, censored: np.ndarray | None, weight: float) -> ShapePrior:
    """From the excesses over the lowest threshold.

    A fixed prior would pull a very heavy or a bounded tail towards the usual ones at every high threshold.
    This one moves only part of the way, since most tails grow more usual further out.
    """
    pilot = float(posterior_draws(excesses, censored, _VAGUE, weight, even_uniforms(128))[0].mean())
    lighter = max(_USUAL_SHAPES[0] - pilot, 0)
    heavier = max(pilot - _USUAL_SHAPES[1], 0)
    centre = _USUAL.centre + 0.55 * heavier - 0.7 * lighter
    return ShapePrior(centre, _USUAL.below + 0.15 * heavier, _USUAL.above + 0.15 * heavier)
