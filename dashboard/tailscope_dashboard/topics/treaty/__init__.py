"""Reinsurance layers and programmes."""
