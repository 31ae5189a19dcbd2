"""Reading a file, and a first look at it."""
