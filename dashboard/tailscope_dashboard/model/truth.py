"""What is known to be true of simulated data."""

from tailscope.studies.designs import LOSS
from tailscope.studies.truth import TrueTail
from tailscope_dashboard.model.analysis import Analysis


def true_values(analysis: Analysis) -> dict[str, float]:
    """Nothing for real data, or once the simulated ones are read in a way that changes the losses."""
    series = analysis.series
    as_simulated = (series.column, series.kind, series.tail) == (LOSS, "values", "upper")
    return analysis.source.true_values if as_simulated else {}


def true_tail(analysis: Analysis) -> TrueTail | None:
    """None unless the data are one simulated series."""
    values = true_values(analysis)
    return TrueTail(values) if "shape" in values else None
