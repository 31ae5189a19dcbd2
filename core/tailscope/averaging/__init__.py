"""The default estimate: an average over thresholds."""
