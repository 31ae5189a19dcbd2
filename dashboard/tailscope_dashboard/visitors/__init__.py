"""What the server keeps for each visitor, in memory and on disk, and the routes that reach it."""
