"""Models of risk that changes with time."""
