"""The backtest as a topic, and what is saved of its run."""

from functools import partial

from tailscope.backtest.comparison import Backtests
from tailscope.backtest.rolling import Backtest
from tailscope_dashboard.catalogue import PAGES, Page
from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.model.topic import Change, Doubt, Record, Topic
from tailscope_dashboard.topics.market.backtest import findings
from tailscope_dashboard.topics.market.backtest.choices import RUN, OwnVarChoices
from tailscope_dashboard.topics.market.specification import BacktestChoices

_SETTLED_HERE = {"failed_backtest", "not_backtested", "red_zone", "gross_breach"}


def _cure(analysis: Analysis, doubt: Doubt) -> Change | Page | None:
    if doubt.caution.code == "outdated_run":
        return Change("Run the backtest again", partial(RUN.start, analysis))
    return PAGES["backtest"] if doubt.caution.code in _SETTLED_HERE else None


BACKTEST = Topic(
    "backtest",
    "Backtest",
    findings.full_section,
    [BacktestChoices, OwnVarChoices],
    [RUN],
    question="Would the forecasts have held in the past?",
    brief=findings.brief_section,
    cure=_cure,
    records=[
        Record(Backtests, 1, "by_model refusals"),
        Record(Backtest, 1, "model window refit_every growing losses var es n_refits n_failed warnings"),
    ],
    opens_on_a_run=True,
)
