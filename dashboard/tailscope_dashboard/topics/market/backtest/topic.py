"""The backtest as a topic, and what is saved of its run."""

from tailscope.backtest.comparison import Backtests
from tailscope.backtest.rolling import Backtest
from tailscope.timeseries.stale import is_live
from tailscope_dashboard.catalogue import PAGES, Page
from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.model.topic import Doubt, Record, Topic
from tailscope_dashboard.topics.market.backtest import findings
from tailscope_dashboard.topics.market.backtest.choices import RUN, OwnVarChoices
from tailscope_dashboard.topics.market.specification import BacktestChoices
from tailscope_dashboard.topics.market.timeline import timeline

_SETTLED_HERE = {"failed_backtest", "not_backtested", "red_zone", "gross_breach"}


def _cure(analysis: Analysis, doubt: Doubt) -> Page | None:
    return PAGES["backtest"] if doubt.caution.code in _SETTLED_HERE else None


def _made_with_stale_rows(analysis: Analysis, release: str) -> list[str]:
    is_earlier = release.startswith(("0.1.", "0.2."))
    if not is_earlier or RUN.name not in analysis.jobs or is_live(timeline(analysis).to_numpy()).all():
        return []
    return [
        "The backtest is shown as it was saved. Since then, models of volatility have come to leave out this "
        "series' stale rows, so it may not describe today's forecast. To bring it up to date, give the same "
        "data file to “Run the same analysis on new data” on the Save page."
    ]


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
    opening_notes=_made_with_stale_rows,
    opens_on_a_run=True,
)
