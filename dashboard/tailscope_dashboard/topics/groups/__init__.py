"""Tails by group, pooled."""
