"""The first page: examples, guided routes and recent work."""
