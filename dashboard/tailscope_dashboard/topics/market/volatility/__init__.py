"""The forecast of the next observation."""
