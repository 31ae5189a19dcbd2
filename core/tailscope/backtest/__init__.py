"""Out-of-sample forecasts and their tests."""
