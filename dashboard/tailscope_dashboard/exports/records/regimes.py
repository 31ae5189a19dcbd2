"""What is saved of the regime classifier."""

from tailscope.regimes.classifier import RegimeClassifier
from tailscope_dashboard.exports.records.record import record

RECORDS = [
    record(
        RegimeClassifier,
        1,
        "probability next_probability agreement baseline_agreement switches switches_caught folds "
        "importance warnings",
    ),
]
