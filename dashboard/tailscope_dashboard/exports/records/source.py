"""What is saved of the data and how they are read."""

from tailscope.portfolio.holdings import Holdings
from tailscope_dashboard.analysis.source import SecondFile, Source
from tailscope_dashboard.exports.records.record import record

RECORDS = [
    record(Source, 1, "name content options example true_values second_files holdings"),
    record(Holdings, 1, "positions measure"),
    record(SecondFile, 1, "name content"),
]
