"""Claims as they would be today."""
