"""Caches, background jobs and worker processes. They know nothing of an analysis."""
