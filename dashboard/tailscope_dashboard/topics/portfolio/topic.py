"""The portfolio as a topic."""

from tailscope_dashboard.catalogue import PAGES, Page
from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.model.numerals import number
from tailscope_dashboard.model.topic import Doubt, Topic
from tailscope_dashboard.topics.portfolio import findings
from tailscope_dashboard.topics.portfolio.choices import PortfolioChoices


def _cure(analysis: Analysis, doubt: Doubt) -> Page | None:
    needs_holdings = doubt.caution.code == "several_series" and analysis.holds_stacked_assets
    return PAGES["portfolio"] if needs_holdings else None


def _change_of_value(saved: Analysis, new: Analysis) -> list[str]:
    if saved.source.book_value == new.source.book_value:
        return []
    before, after = number(saved.source.book_value), number(new.source.book_value)
    return [
        f"The same quantities are worth {after} at the new prices, against {before}, and have new weights."
    ]


PORTFOLIO = Topic(
    "portfolio",
    "Portfolio",
    findings.full_section,
    [PortfolioChoices],
    question="Where does the portfolio's risk come from?",
    brief=findings.brief_section,
    always_for=lambda analysis: analysis.source.holdings is not None,
    cure=_cure,
    rerun_notes=_change_of_value,
)
