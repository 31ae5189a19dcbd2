"""Samplers and their diagnostics. Nothing here knows a model."""
