"""Holdings, and the risk of them together."""
