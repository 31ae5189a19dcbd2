"""The premium that moves with risk."""
