"""The settings and diagnostics that every sampled model shares. It has no page of its own."""
