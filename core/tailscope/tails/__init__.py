"""Static tail models: GPD, GEV and Hill, with their intervals."""
