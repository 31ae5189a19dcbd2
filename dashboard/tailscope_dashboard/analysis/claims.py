"""The losses that the tail, group and pricing pages work on: as read, or as they would be today."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tailscope_dashboard.analysis.record import Analysis


@dataclass(frozen=True, eq=False)
class Claims:
    losses: pd.Series  # row for row with the series' own
    censored: np.ndarray | None = None  # which stopped at a policy limit
    lowest_threshold: float | None = None  # the highest indexed reporting threshold
    observations_per_year: float | None = None  # next year's, if exposure or late reports change it
    note: str = ""  # a few words on the adjustments in force, for the head of a page


def claims_of(analysis: Analysis) -> Claims:
    return Claims(analysis.series.losses)


def claims_script(analysis: Analysis) -> list[str]:
    """Lines that set `claims` and `censored`."""
    return ["claims = series.losses", "censored = None"]
