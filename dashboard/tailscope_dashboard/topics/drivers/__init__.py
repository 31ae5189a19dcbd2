"""Which conditions make the tail heavier."""
