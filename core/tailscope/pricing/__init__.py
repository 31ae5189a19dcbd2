"""Premiums and reinsurance layers."""
