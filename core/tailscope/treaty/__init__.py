"""Excess-of-loss layers and programmes: their price, and the distribution of a year under them."""
