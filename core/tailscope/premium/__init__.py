"""The premium that moves with risk, and the classical principles beside it."""
