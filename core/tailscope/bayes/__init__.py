"""Bayesian tail models."""
