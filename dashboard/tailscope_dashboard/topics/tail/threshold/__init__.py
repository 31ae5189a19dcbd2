"""Choosing a threshold, and the evidence for it."""
