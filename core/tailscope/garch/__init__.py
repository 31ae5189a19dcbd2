"""Volatility models, with a GPD for the tail of their residuals."""
