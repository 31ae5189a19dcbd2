"""Diagnostic curves and rules for choosing a threshold."""
