"""Doubts about an averaged estimate."""

from tailscope.averaging.pool import Pool, central
from tailscope.cautions import Caution
from tailscope.tails.fit_warnings import CAPPED, FEW_EXCEEDANCES, INFINITE_MEAN, UNBOUNDED_SHORTFALL

_SURPRISING = 0.05


def pool_warnings(every_loss: Pool, events: Pool, accepted: bool) -> list[Caution]:
    """`accepted` says whether the test of fit passed at any threshold."""
    warnings = []
    count = events.counts[0]
    if every_loss.counts[0] * every_loss.independent_share < FEW_EXCEEDANCES / 2:
        count = min(count, max(round(every_loss.counts[0] * every_loss.independent_share), 2))
    if count < FEW_EXCEEDANCES:
        evidence = "losses" if every_loss.independent_share == 1 else "separate events"
        text = (
            f"Only {count} {evidence} are large enough to show the tail, so the estimate is rough and leans "
            "on what is usual for such data. Use a longer record if you can."
        )
        warnings.append(Caution("few_exceedances", text))
    shape = central(every_loss.tails.shape)
    if shape.value >= 1:
        warnings.append(INFINITE_MEAN)
    elif shape.high >= 1:
        warnings.append(UNBOUNDED_SHORTFALL)
    if every_loss.capped:
        warnings.append(CAPPED)
    if not every_loss.capped and _chance_of_largest(events) < _SURPRISING:
        text = (
            "The largest loss lies far beyond what the others lead one to expect. If it is no error, the "
            "estimate may understate the rarest losses: consider it as a scenario of its own."
        )
        warnings.append(Caution("outlying_loss", text))
    if not accepted:
        text = (
            "The Anderson-Darling test rejects the fit at every threshold, so even the range may mislead. "
            "Look in the plots for a cap, heaps at round amounts, or a mix of different risks."
        )
        warnings.append(Caution("poor_fit", text))
    return warnings


def _chance_of_largest(pool: Pool) -> float:
    """That a record of this length holds a loss as large as its largest."""
    return 1 - (1 - central(pool.chance_above(pool.body.loss[0])).value) ** pool.size
