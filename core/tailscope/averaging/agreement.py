"""How an analyst's own figure stands beside the averaged one."""

import math

from tailscope.cautions import Caution
from tailscope.tails.intervals import Estimate

_FAR_NARROWER = 0.5  # one threshold's range is usually somewhat narrower, which deserves no warning


def doubts_about(own: Estimate, averaged: Estimate, name: str) -> tuple[Caution, ...]:
    """`name` is the figure's, such as "99% VaR"."""
    doubts = []
    if not averaged.low <= own.value <= averaged.high:
        side = "below" if own.value < averaged.low else "above"
        text = (
            f"Your {name} lies {side} the range of the averaged estimate, so it depends on this very "
            "threshold. Check the plots, and give your reason for it."
        )
        doubts.append(Caution("outside_average", text))
    own_width = own.high - own.low
    if math.isfinite(own_width) and own_width < _FAR_NARROWER * (averaged.high - averaged.low):
        text = (
            f"The range of your {name} is less than half as wide as the averaged estimate's. It takes the "
            "threshold as certain, so it probably claims too much."
        )
        doubts.append(Caution("narrow_interval", text))
    return tuple(doubts)
