"""The choice of where volatility comes from, which the Regimes and Premium pages share."""

from tailscope_dashboard.analysis.record import Analysis
from tailscope_dashboard.analysis.regimes import RegimeChoices, sources
from tailscope_dashboard.components.controls import Controls

_HELP = """
- **The losses** one by one, or their **totals** by period. Amounts such as claims are taken on a log scale.
- A **column** of prices or returns. Add a market series as a second file on the Data page.
- A **market** example whose dates overlap yours.

The Regimes and Premium pages share this choice.
"""


def volatility_source(analysis: Analysis) -> None:
    Controls(analysis, RegimeChoices).select(
        "source", "Volatility from", sources(analysis), help=_HELP, width=245
    )
