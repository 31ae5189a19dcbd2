"""Saving, the downloads, and a run on new data."""
