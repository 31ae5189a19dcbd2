"""Whether forecasts would have held."""
