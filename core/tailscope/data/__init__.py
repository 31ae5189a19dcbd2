"""From files to loss series."""
