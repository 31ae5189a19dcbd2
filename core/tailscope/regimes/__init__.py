"""Calm and stressed states."""
