"""What is saved of fitted tails."""

from tailscope.tails.gpd_fit import GpdFit
from tailscope.tails.intervals import RiskIntervals, TailSet
from tailscope_dashboard.exports.records.record import record

RECORDS = [
    record(RiskIntervals, 1, "fit method confidence tails marginal_tails"),
    record(TailSet, 1, "threshold shape scale rate"),
    record(
        GpdFit,
        1,
        "method threshold shape scale shape_se scale_se n_observations excesses input_warnings "
        "observations_per_year run_length undeclustered censored count_inflation",
    ),
]
