"""The tail of one series. Its models lie here, and what its two pages show in their folders."""
