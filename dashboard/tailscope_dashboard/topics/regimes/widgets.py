"""What the Regimes and Premium pages share: the source of volatility, and waiting for a fit."""

from tailscope_dashboard.model.analysis import Analysis
from tailscope_dashboard.topics.regimes.choices import EVIDENCE_RUN, RegimeChoices, sources
from tailscope_dashboard.ui.controls import Controls
from tailscope_dashboard.ui.long_run import run_panel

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


def await_evidence(analysis: Analysis) -> bool:
    """False if the user stops it."""
    return run_panel(EVIDENCE_RUN, analysis, "Weigh the evidence for two states", unasked=True) is not None
