"""What is saved of backtests."""

from tailscope.backtest.comparison import Backtests
from tailscope.backtest.rolling import Backtest
from tailscope_dashboard.exports.records.record import record

RECORDS = [
    record(Backtests, 1, "by_model refusals"),
    record(Backtest, 1, "model window refit_every growing losses var es n_refits n_failed warnings"),
]
