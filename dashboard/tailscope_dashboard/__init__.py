"""The Tailscope dashboard."""
