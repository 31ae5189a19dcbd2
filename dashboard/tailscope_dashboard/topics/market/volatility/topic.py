"""The next forecast as a topic."""

from tailscope_dashboard.model.position import PositionChoices
from tailscope_dashboard.model.topic import Topic
from tailscope_dashboard.topics.market.specification import ResidualChoices, VolatilityChoices
from tailscope_dashboard.topics.market.volatility import findings

VOLATILITY = Topic(
    "volatility",
    "Volatility",
    findings.full_section,
    [VolatilityChoices, ResidualChoices, PositionChoices],
    question="How much could be lost next, as things stand?",
    brief=findings.brief_section,
    is_the_point=lambda analysis: analysis.series.record == "market",  # tomorrow's VaR
)
